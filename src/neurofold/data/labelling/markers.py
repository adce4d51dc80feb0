"""Events against background, from the markers of one or several raters."""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from neurofold.data.labelling.events import UNNAMED, EventOptions, EventReader, Events, Rater
from neurofold.data.labelling.mark_options import Name
from neurofold.data.labelling.marks import failure
from neurofold.data.labelling.raters import agreed
from neurofold.data.manifests.entry import Manifest
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, NoLabelsError, Notice, suggest
from neurofold.readers.recording import Recording, Spectra
from neurofold.study.schema import Study
from neurofold.study.spec import implements
from neurofold.targets.labels import LabelledSpan, Labels, Marker


class MarkerLabels(EventOptions):
    """A segment that holds a marker is an event, and every other one is background."""

    name: Literal["markers"] = "markers"
    questions: ClassVar[str] = "neurofold.review.queue.events:of_markers"
    use: tuple[Rater, ...] | None = Field(None, min_length=1)
    """The raters whose markers count; null means all."""
    combine: Literal["union", "majority", "intersection"] = "union"
    """Whether any, most or all of those raters must have marked an event."""
    tolerance_s: NonNegativeFloat = 0.008
    """Markers of different raters that lie within this time are of one event."""
    event: Name = "spike"
    """The class of the marked segments."""
    background: Name = "background"
    """The class of the others."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        texts = [text.casefold() for own in self.raters.values() for text in own]
        if len(set(texts)) < len(texts):
            raise ValueError("each text may stand only once under `raters`")
        if self.event == self.background:
            raise ValueError("`event` and `background` must differ")
        return self

    @property
    def reads_annotations(self) -> bool:
        """Whether the survey should call `from_annotations`, which spares reading the files for each run."""
        return self.source != "tables"

    def from_annotations(self, source: Recording | Spectra) -> dict[str, Any]:
        """What `label` needs of a recording's annotations."""
        return EventReader(self, Manifest("", "", ())).from_annotations(source)

    def prose(self) -> str:
        by = {"union": "any rater", "majority": "most raters", "intersection": "all raters"}[self.combine]
        of = f" (of the {len(self.use)} used)" if self.use else ""
        agreed = "" if self.combine == "union" else f" within {self.tolerance_s:g} s"
        event, other = (self.rename.get(name, name) for name in (self.event, self.background))
        return f"'{event}' if they held an event marked by {by}{of}{agreed}, and else '{other}'"


@implements(MarkerLabels)
def label(spec: MarkerLabels, study: Study, manifest: Manifest, facts: dict[str, Facts]) -> dict[str, Labels]:
    """Every rater is taken to have read every file. Notes: `raters` (onsets) and `snr` (onset, ratio)."""
    # A table that nobody named must not change a study whose markers are found without it.
    for searching in (False, True):
        reader = EventReader(spec, manifest, facts, study.data.date_order, searching=searching)
        found, labels = {}, {}
        for entry in manifest.entries:
            try:
                found[entry.name] = reader.read(entry, facts[entry.name].duration_s)
            except InputError as error:
                labels[entry.name] = Labels(problem=failure(entry, error))
        if raters := sorted({rater for events in found.values() for rater in events.onsets_s}):
            break
    notices = _notices(reader, found, raters)
    if not labels:
        _require_markers(spec, manifest, raters, notices)
    used = sorted(set(spec.use or [*raters, *spec.raters]))
    needed = {"union": 1, "majority": len(used) // 2 + 1, "intersection": len(used)}[spec.combine]
    for name, events in found.items():
        onsets_s = agreed({rater: events.onsets_s[rater] for rater in used}, needed, spec.tolerance_s)
        labels[name] = Labels(
            spans=(LabelledSpan(label=spec.background),),
            markers=tuple(Marker(label=spec.event, onset_s=onset_s) for onset_s in onsets_s),
            notices=notices,
            notes={
                "raters": {rater: sorted(set(events.onsets_s[rater])) for rater in raters},
                "snr": sorted(map(list, events.snr.items())),
            },
        )
    if not any(one.markers or one.problem for one in labels.values()):
        cause = f"no event was marked by {needed} raters within {spec.tolerance_s:g} s"
        raise InputError(manifest.source, cause, "Raise labels.tolerance_s, or set labels.combine=union.")
    return labels


def _require_markers(
    spec: MarkerLabels, manifest: Manifest, raters: list[str], notices: tuple[Notice, ...]
) -> None:
    remarks = "".join(f" {notice.message}" for notice in notices)
    if not raters:
        texts = [text for own in spec.raters.values() for text in own] or spec.markers
        cause = f"no recording has a marker called {' or '.join(map(repr, texts))}"
        raise NoLabelsError(
            manifest.source, cause, f"List your texts in labels.markers or labels.raters.{remarks}"
        )
    for rater in spec.use or spec.raters:
        if rater not in raters:
            key = "labels.use" if spec.use else "labels.raters"
            raise InputError(key, f"no marker is by the rater '{rater}'", suggest(rater, raters) + remarks)


def _notices(reader: EventReader, found: dict[str, Events], raters: list[str]) -> tuple[Notice, ...]:
    notices = []
    if similar := sum(events.similar for events in found.values()):
        message = (
            f"{similar:,} texts contain a marker's name without being equal to it, and were not counted."
        )
        notices.append(Notice("similar-markers", message))
    if outside := sum(events.outside for events in found.values()):
        message = (
            f"{outside:,} markers lie outside their recording, in a gap or at n/a, and were not counted."
        )
        notices.append(Notice("markers-outside", message))
    notices += reader.marks.notices()
    if durations_s := [length for events in found.values() for length in events.dropped_durations_s]:
        message = (
            f"{len(durations_s):,} events last up to {max(durations_s):g} s, but only their onsets are used: "
            "the segments in the rest of each count as background. "
            "To find events from their start to their end, use the preset `events` or `seizures`."
        )
        notices.append(Notice("durations-dropped", message))
    if any(events.untyped for events in found.values()):
        message = "A table of events has no column of texts, so each of its rows counts as a marker."
        notices.append(Notice("untyped-events", message))
    notices += reader.marks.unclaimed()
    if UNNAMED in raters and len(raters) > 1:
        message = (
            f"Some markers name their rater and some do not; the latter count as one rater, '{UNNAMED}'."
        )
        notices.append(Notice("unnamed-rater", message))
    return tuple(notices)
