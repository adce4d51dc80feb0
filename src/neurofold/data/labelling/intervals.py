"""Marked intervals, and the time that was read and has none."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np

from neurofold._internal.text import first_few
from neurofold.data.labelling.interval_spans import BACKGROUND, EVENT, Marked, spans_of
from neurofold.data.labelling.mark_options import MarkOptions, Name, folded
from neurofold.data.labelling.mark_texts import Edge, edge_of, family, is_background, matches, paired
from neurofold.data.labelling.marks import Mark, MarkReader, annotated, failure
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, NoLabelsError, Notice
from neurofold.readers.recording import Recording, Spectra
from neurofold.study.schema import Study
from neurofold.study.spec import implements
from neurofold.targets.labels import Labels

READ = ("bckg", BACKGROUND)
"""An annotation that says that the recording was read. A technician's `normal` or `baseline` does not."""
NO_EVENTS = {"bad", "edge", "recording"}
"""MNE's marks of bad signal and of joins, and the `Recording starts` of EDF+."""
REMARKS = {
    "marks-outside": "marks lie outside their recording, in a gap or at n/a, and were not counted",
    "marks-clipped": "marks reach beyond their recording, and were cut to it",
    "marks-overlap": "marks overlap the one before, and were joined to it",
    "marks-without-end": "marks have no duration and no partner as a start or an end, so the time "
    "around them is not used",
    "other-marks": "intervals have a text that is not in labels.markers, and count as background",
    "annotations-unused": "recordings have events in their annotations and none in their table, which was "
    "used (see labels.source)",
    "marks-of-whole-file": "recordings are some channels of a file, and took all events in its annotations, "
    "which may be another subject's (give each a table)",
    "not-reviewed": "recordings have no marks, and nothing says that they were read, so they are not used",
}
HOW_REVIEWED = (
    " If they are free of events, give each an empty table or a `bckg` row, write `yes` in a manifest "
    "column `reviewed`, or set labels.unmarked=background."
)


class IntervalLabels(MarkOptions):
    """Each mark is an event from its start to its end, and the rest of a recording that was read is not."""

    name: Literal["intervals"] = "intervals"
    questions: ClassVar[str] = "neurofold.review.queue.events:of_intervals"
    phrase: ClassVar[str] = "by the marked intervals"
    needs_classes: ClassVar[bool] = False
    uses_durations: ClassVar[bool] = True
    markers: tuple[Name, ...] = ()
    """The texts that mark an event, in any case; `*` stands for any text. Empty takes the one that occurs."""
    starts: tuple[Name, ...] = ()
    """Texts that start an event, besides a marker with a word such as `start` or `onset`."""
    ends: tuple[Name, ...] = ()
    """Texts that end an event, besides a marker with a word such as `end` or `offset`."""
    unmarked: Literal["unknown", "background"] = "unknown"
    """What a recording without marks is, if nothing says that it was read."""

    def is_marker(self, text: str) -> bool:
        return any(matches(one, self.markers) for one in (text, edge_of(text)[1]))

    @property
    def _named(self) -> str:
        """A text that is a marker, to stand for any of them."""
        return next((one.replace("*", "") for one in self.markers if one.strip("*")), EVENT)

    def edge(self, text: str) -> tuple[Edge | None, str]:
        """Whether a text starts or ends something, and what. The study's own texts are of an event."""
        if matches(text, self.ends):
            return "end", self._named
        if matches(text, self.starts):
            return "start", self._named
        side, rest = edge_of(text)
        # `Seizure onset` is ended by `sz off` too.
        return side, self._named if self.is_marker(text) else rest

    @property
    def reads_annotations(self) -> bool:
        """Whether the survey should call `from_annotations`. Only texts that the study names are stored."""
        return self.source != "tables" and bool(self.markers)

    def from_annotations(self, source: Recording | Spectra) -> dict[str, Any]:
        """The annotations as (onset, duration, text) in plain values, with None for NaN."""
        notes = source.annotations if isinstance(source, Recording) else ()
        marks = []
        for mark in paired((Mark(note.onset_s, note.duration_s, note.text) for note in notes), self.edge):
            text = mark.text or ""
            if self.markers:  # Any other text may name the patient.
                text = self._named if self.is_marker(text) else BACKGROUND if folded(text) in READ else ""
            times = [float(time) if np.isfinite(time) else None for time in (mark.onset_s, mark.duration_s)]
            if text or (times[1] and not is_background(mark.text or "")):
                marks.append((*times, text))
        return {"marks": marks}


@implements(IntervalLabels)
def label(
    spec: IntervalLabels, study: Study, manifest: Manifest, facts: dict[str, Facts]
) -> dict[str, Labels]:
    """Spans called `event` and `background`, in order. Time without a span is unknown."""
    reader = MarkReader(spec, manifest, facts, study.data.date_order)
    found, labels = [], {}
    for entry in manifest.entries:
        try:
            found.append(_read(spec, reader, entry))
        except InputError as error:
            labels[entry.name] = Labels(problem=failure(entry, error))
    _choose_events(spec, found, manifest.source)
    lengths_s = [mark.duration_s for one in found for mark in one.events if mark.duration_s > 0]
    longest_s = max(lengths_s, default=0)
    remarks: dict[str, list[str]] = defaultdict(list)
    spans = {}
    for one in found:
        name = one.entry.name
        if one.overruled and not one.events:
            remarks["annotations-unused"].append(name)
        if one.entry.hints.channels and any(mark.source is None for mark in one.events):
            remarks["marks-of-whole-file"].append(name)
        try:
            spans[name] = spans_of(one, facts[name], longest_s, remarks)
        except InputError as error:
            labels[name] = Labels(problem=failure(one.entry, error))
    notices = (*reader.notices(), *reader.unclaimed(), *_notices(remarks, found))
    # Recordings that were read and have no event can still show a finished model's false alarms.
    in_doubt = not any(spans.values()) or "other-marks" in remarks or "marks-without-end" in remarks
    if in_doubt and not labels and not any(span.label == EVENT for own in spans.values() for span in own):
        raise _no_events(spec, manifest, notices)
    return labels | {name: Labels(spans=own, notices=notices) for name, own in spans.items()}


def _read(spec: IntervalLabels, reader: MarkReader, entry: Entry) -> Marked:
    def in_file() -> list[Mark]:
        kept = annotated(entry, reader.facts[entry.name], spec.from_annotations)["marks"]
        return [Mark(np.nan if at_s is None else at_s, for_s or np.nan, text) for at_s, for_s, text in kept]

    rows = reader.read(
        entry, lambda: np.array([m.onset_s for m in in_file() if spec.is_marker(m.text or "")])
    )
    assumed = spec.unmarked == BACKGROUND
    if rows is None:
        marks = in_file()
        return Marked(entry, marks, assumed or any(folded(m.text or "") in READ for m in marks))
    # A row without a time or a text only lists the recording.
    marks = paired((mark for mark in rows if mark.text or not np.isnan(mark.onset_s)), spec.edge)
    overruled = spec.reads_annotations and any(spec.is_marker(mark.text or "") for mark in in_file())
    return Marked(entry, marks, assumed or bool(rows) or reader.is_own(entry), overruled)


def _choose_events(spec: IntervalLabels, found: list[Marked], source: str) -> None:
    """Move the marks that are events out of `others`, and drop those of background."""
    for one in found:
        one.others = [
            mark
            for mark in one.others
            if spec.is_marker(mark.text or "")
            or not (is_background(mark.text or "") or (family(mark.text) in NO_EVENTS and mark.text))
        ]
    is_event = spec.is_marker
    if not spec.markers:
        kinds = {family(m.text) for one in found for m in one.others if m.duration_s > 0 and m.text}
        if len(kinds) > 1:
            cause = f"the marks are of {len(kinds)} kinds{_shared_texts(found)}"
            remedy = "Name those to find, as in --set 'labels.markers=[spindle]'; '*' takes all."
            raise InputError(source, cause, remedy)
        # Where nothing lasts, a table's marks are events that lack their ends, and no sign of background.
        points = {family(mark.text) for one in found for mark in one.others if mark.source}
        is_event = partial(_is_of, kinds or points)
    for one in found:
        chosen = [mark.text is None or is_event(mark.text) for mark in one.others]
        one.events = [mark for mark, yes in zip(one.others, chosen, strict=True) if yes]
        one.others = [m for m, yes in zip(one.others, chosen, strict=True) if not yes and m.duration_s > 0]


def _is_of(kinds: set[str], text: str) -> bool:
    return family(text) in kinds


def _shared_texts(found: list[Marked]) -> str:
    """The commonest among the `others`, for a message. One that two subjects share names no patient."""
    pairs = {
        (one.entry.subject or one.entry.name, m.text) for one in found for m in one.others if m.duration_s > 0
    }
    counts = Counter(sorted(folded(text)[:40] for _, text in pairs if text))
    shared = [repr(text) for text, count in counts.most_common() if count > 1]
    return f", such as {first_few(shared, 6)}" if shared else ""


def _notices(remarks: dict[str, list[str]], found: list[Marked]) -> Iterator[Notice]:
    for code, places in remarks.items():
        texts = _shared_texts(found) if code == "other-marks" else ""
        advice = HOW_REVIEWED if code == "not-reviewed" else ""
        yield Notice(code, f"{len(places):,} {REMARKS[code]}{texts}: {first_few(places, 8)}.{advice}")
    sources = (mark.source for one in found for mark in one.events if mark.text is None)
    if untyped := sorted({source.name for source in sources if source}):
        message = (
            f"Each row of {first_few(untyped, 3)} counts as an event, since no column has a usual name for "
            "texts. If one has them, name it in labels.column."
        )
        yield Notice("untyped-events", message)


def _no_events(spec: IntervalLabels, manifest: Manifest, notices: tuple[Notice, ...]) -> InputError:
    called = f" called {' or '.join(map(repr, spec.markers))}" if spec.markers else ""
    remedy = (
        "Put a table with the columns onset and duration beside each recording, as NAME_events.tsv, or list "
        "your texts in labels.markers, or in labels.starts and labels.ends."
    )
    remarks = [notice.message for notice in notices if notice.code != "not-reviewed"]
    return NoLabelsError(
        manifest.source, f"no recording has a marked interval{called}", " ".join([remedy, *remarks])
    )
