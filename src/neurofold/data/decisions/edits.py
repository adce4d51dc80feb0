"""The edits of one recording's labels that a decision comes to."""

from collections.abc import Iterable
from math import inf

from neurofold.data.decisions.row import Decision, Item, times_of
from neurofold.data.decisions.standing import overlap
from neurofold.data.labelling.interval_spans import EVENT
from neurofold.targets.labels import LabelledSpan, Labels, Marker

ROUNDING_S = 0.0011
"""The table has whole milliseconds."""


class Draft:
    """A recording's labels while they are corrected. A span that lasts to the end stops at infinity."""

    def __init__(self, labels: Labels, duration_s: float, background: str, lasting: bool) -> None:
        """`lasting` says whether events are spans, or else markers."""
        self._labels, self._duration_s, self._lasting = labels, duration_s, lasting
        self._background, self._is_relabelled = background, False
        self._spans, self._markers = list(labels.spans), list(labels.markers)

    def labels(self) -> Labels:
        """As they are now. Only a new label mends the problem that there was none."""
        problem = None if self._is_relabelled else self._labels.problem
        update = {"spans": tuple(self._spans), "markers": tuple(self._markers), "problem": problem}
        return self._labels.model_copy(update=update)

    def labels_at(self, item: Item) -> set[str]:
        """Those of the spans that an item of the kind `label` is about."""
        first_s, last_s = self._bounds(item.start_s, item.stop_s)
        return {span.label for span in self._spans if _meets(span, item.channel, first_s, last_s)}

    def has_mark(self, item: Item) -> bool:
        """Whether that very event is marked."""
        return bool(self._marks(item))

    def correct(self, row: Decision, label: str) -> str | None:
        """Carry out all of a decision but `add_event`. `label` is the one it gives. Gives what changed."""
        item, before = row.item, (self._spans, self._markers)
        bounds = self._bounds(item.start_s, item.stop_s)
        if item.kind == "label" and row.corrects:
            self._relabel(item.channel, *bounds, label)
            self._is_relabelled |= bool(label) and item.channel is None
            change = "labels_changed" if label else "labels_removed"
        elif item.kind == "mark" and row.corrects:
            marks = self._marks(item)
            self._markers = [marker for marker in self._markers if marker not in marks]
            for span in self._spans:
                if span in marks:
                    self._paint(span.start_s, _stop_s(span), self._background, over=(EVENT,))
            change = "events_moved" if row.event else "events_removed"
        elif item.kind == "background" and row.corrects:
            self._spans = [
                piece
                for s in self._spans
                for piece in (_outside(s, *bounds) if s.label == self._background else [s])
            ]
            change = "stretches_left_out"
        elif item.kind == "background":
            self._paint(*bounds, self._background, over=())
            change = "stretches_read"
        else:
            return None
        return change if (self._spans, self._markers) != before else None

    def add_event(self, row: Decision, label: str) -> bool:
        """Mark the event that a decision says there is. False if it was marked already."""
        before = self._spans, self._markers
        start_s, stop_s = row.event or (0, 0)
        if self._lasting:
            self._paint(*self._bounds(start_s, stop_s), EVENT, over=(self._background,))
        elif row.item.kind == "mark" or not any(
            overlap((start_s, stop_s), (marker.onset_s, marker.onset_s)) for marker in self._labels.markers
        ):
            marker = Marker(label=label, onset_s=(start_s + stop_s) / 2)
            self._markers = sorted({*self._markers, marker}, key=lambda one: one.onset_s)
        return (self._spans, self._markers) != before

    def _marks(self, item: Item) -> list[LabelledSpan | Marker]:
        start_s, stop_s = times_of(item.start_s, item.stop_s)
        if not self._lasting:
            return [marker for marker in self._markers if abs(marker.onset_s - start_s) < ROUNDING_S]
        return [
            span
            for span in self._spans
            if span.label == EVENT
            and max(abs(span.start_s - start_s), abs(_stop_s(span) - stop_s)) < ROUNDING_S
        ]

    def _bounds(self, start_s: float | None, stop_s: float | None) -> tuple[float, float]:
        """At the spans' own edges where they differ by rounding, so that no sliver is left."""
        edges = [edge for span in self._spans for edge in (span.start_s, _stop_s(span))]
        end_s = self._duration_s if self._lasting else inf
        last_s = end_s if stop_s is None or stop_s > self._duration_s - ROUNDING_S else stop_s
        first_s, last_s = (
            next((edge for edge in edges if abs(edge - time_s) < ROUNDING_S), time_s)
            for time_s in (start_s or 0, last_s)
        )
        return first_s, last_s

    def _relabel(self, channel: str | None, first_s: float, last_s: float, label: str) -> None:
        met = [span for span in self._spans if _meets(span, channel, first_s, last_s)]
        spans = []
        for span in self._spans:
            spans += _outside(span, first_s, last_s) if span in met else [span]
            if span in met and label:
                spans.append(
                    _span(label, max(first_s, span.start_s), min(last_s, _stop_s(span)), span.channel)
                )
        self._spans = [*spans, _span(label, first_s, last_s, channel)] if label and not met else spans

    def _paint(self, first_s: float, last_s: float, label: str, over: tuple[str, ...]) -> None:
        """Label the time that has no label, or one of `over`. Spans of one label that meet are joined."""
        if first_s >= last_s:
            return
        spans, new = [], [_span(label, first_s, last_s)]
        for span in self._spans:
            if span.label in over:
                spans += _outside(span, first_s, last_s)
            else:
                spans.append(span)
                new = [piece for one in new for piece in _outside(one, span.start_s, _stop_s(span))]
        self._spans = _joined([*spans, *new])


def _span(label: str, start_s: float, stop_s: float, channel: str | None = None) -> LabelledSpan:
    return LabelledSpan(
        label=label, start_s=start_s, stop_s=None if stop_s == inf else stop_s, channel=channel
    )


def _stop_s(span: LabelledSpan) -> float:
    return inf if span.stop_s is None else span.stop_s


def _meets(span: LabelledSpan, channel: str | None, first_s: float, last_s: float) -> bool:
    return channel in (None, span.channel) and span.start_s < last_s and first_s < _stop_s(span)


def _outside(span: LabelledSpan, first_s: float, last_s: float) -> list[LabelledSpan]:
    if not _meets(span, None, first_s, last_s):
        return [span]
    pieces = [(span.start_s, first_s), (last_s, _stop_s(span))]
    return [
        _span(span.label, start_s, stop_s, span.channel) for start_s, stop_s in pieces if start_s < stop_s
    ]


def _joined(spans: Iterable[LabelledSpan]) -> list[LabelledSpan]:
    joined: list[LabelledSpan] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if joined and (joined[-1].label, joined[-1].stop_s) == (span.label, span.start_s):
            joined[-1] = _span(span.label, joined[-1].start_s, _stop_s(span))
        else:
            joined.append(span)
    return joined
