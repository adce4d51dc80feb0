"""Labels from where each recording lies on its animal's timeline."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from statistics import median
from typing import Literal

from pydantic import Field

from neurofold._internal.text import first_few
from neurofold.data.labelling.windows import (
    DAY_S,
    EVENTS,
    Event,
    Events,
    EventTimes,
    Interval,
    Window,
    claims,
    clock_s,
    clock_text,
    interval_of,
    read_event_times,
)
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import beside
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, Notice
from neurofold.readers.tables.times import as_written, in_utc
from neurofold.study.kinds import Labelling
from neurofold.study.schema import Study
from neurofold.study.spec import implements
from neurofold.targets.labels import LabelledSpan, Labels

CLOCK_SLACK_S = 2
"""Headers give the start in whole seconds, so consecutive files can seem to overlap a little."""


class TimelineLabels(Labelling):
    """Classes are windows of time around each animal's events. An animal without events is a control."""

    name: Literal["timeline"] = "timeline"
    table: str = "timeline.csv"
    """The table of subject, stimulation and first_seizure, relative to the manifest."""
    windows: tuple[Window, ...] = Field(
        (
            Window(name="baseline", from_days=-3, to_days=0),
            Window(name="epileptogenesis", from_days=6, to_days=9, latent=True),
        ),
        min_length=2,
    )
    """The windows. Time that two classes claim belongs to neither."""
    control_days: dict[Event, float] = Field(default_factory=dict)
    """Days from a control's first recording to its stand-in events; by default the other animals' median."""

    def prose(self) -> str:
        parts = []
        for window in self.windows:
            name, event = self.rename.get(window.name, window.name), window.event.replace("_", " ")
            if self.classes and name not in self.classes:
                continue
            days = f"from {window.from_days:g} to {window.to_days:g} days after"
            if window.to_days <= 0:
                days = f"from {abs(window.from_days):g} to {abs(window.to_days):g} days before"
            latent = " (only between the stimulation and the first seizure)" if window.latent else ""
            parts.append(f"'{name}' {days} the {event}{latent}")
        return f"by time: {'; '.join(parts)}. Time that two classes shared got neither"


@dataclass(frozen=True, order=True)
class Placed:
    """A recording on its animal's clock. `covered` leaves its gaps out."""

    start_s: float
    name: str
    covered: tuple[Interval, ...]

    def meets(self, start_s: float, stop_s: float) -> bool:
        """Whether it has signal within this time."""
        return any(first < stop_s and start_s < last for first, last in self.covered)


@dataclass(frozen=True)
class Timeline:
    """Each animal's events, and its recordings in order of time. `unplaced` state no start."""

    location: str
    events: dict[str, Events]
    animals: dict[str, list[Placed]]
    unplaced: dict[str, Labels]
    doubts: tuple[Notice, ...]

    def labelled(
        self, study: Study, label_animal: Callable[[str], dict[str, Labels] | str]
    ) -> dict[str, Labels]:
        """Every recording's labels, from a function that gives an animal's, or says why it has none."""
        labels, faults = dict(self.unplaced), []
        for animal, recordings in self.animals.items():
            own = label_animal(animal) if animal in self.events else f"{animal} has no row in the timeline"
            if isinstance(own, str):
                faults.append(own)
                own = {recording.name: Labels(problem=own) for recording in recordings}
            labels |= own
        # One line for each animal, where validation would give one for each of its thousand files.
        if faults and study.validation.on_failure == "stop":
            remedy = (
                "Check the names and times, or leave these animals out with validation.on_failure=exclude."
            )
            raise InputError.listing(self.location, faults, remedy)
        if self.animals and not any("stimulation" in self.events.get(animal, {}) for animal in self.animals):
            raise InputError(
                self.location, "gives no recorded animal a stimulation", "Fill in `stimulation`."
            )
        return {
            name: one.model_copy(update={"notices": (*one.notices, *self.doubts)})
            for name, one in labels.items()
        }

    def without_labels(self, animal: str, where: str) -> str:
        """The fault of a stimulated animal that has no recording there."""
        recordings = self.animals[animal]
        return (
            f"{animal} has no recording {where}: it was stimulated at "
            f"{clock_text(self.events[animal]['stimulation'])}, and its recordings start from "
            f"{clock_text(recordings[0].start_s)} to {clock_text(recordings[-1].start_s)}"
        )


def read_timeline(
    table: str, study: Study, manifest: Manifest, facts: dict[str, Facts], further: Sequence[str] = ()
) -> Timeline:
    """Put the table's events, with any `further` columns of times, and the recordings on one clock."""
    if not all(entry.subject for entry in manifest.entries):
        remedy = "Add a `subject` column that names each recording's animal as the timeline does."
        raise InputError(manifest.source, "names no animals", remedy)
    location = beside(manifest.folder, table)
    written, doubts = read_event_times(location, study.data.date_order, further)
    starts = {entry.name: _start(entry, facts[entry.name]) for entry in manifest.entries}
    mixed = _with_mixed_clocks(written, manifest.entries, starts)
    doubts += _clock_notices(mixed)

    def on_clock(animal: str, time: datetime) -> float:
        # A time without an offset is most likely local, and can then be compared only with local times.
        return clock_s(time if animal in mixed else in_utc(time))

    timeline = {a: {event: on_clock(a, time) for event, time in own.items()} for a, own in written.items()}
    unplaced: dict[str, Labels] = {}
    animals: dict[str, list[Placed]] = defaultdict(list)
    for entry in manifest.entries:
        found = facts[entry.name]
        if (start := starts[entry.name]) is None:
            problem = f"states no start time, so it has no place on the timeline of {entry.subject}"
            unplaced[entry.name] = Labels(problem=f"{problem} (give it in the manifest's `start` column)")
            continue
        at = on_clock(str(entry.subject), start)
        covered = tuple((at + s.onset_s, at + s.onset_s + s.duration_s) for s in found.stretches)
        animals[str(entry.subject)].append(Placed(at, entry.name, covered))
    in_order = {animal: sorted(recordings) for animal, recordings in sorted(animals.items())}
    return Timeline(location, timeline, in_order, unplaced, doubts)


@implements(TimelineLabels)
def label(
    spec: TimelineLabels, study: Study, manifest: Manifest, facts: dict[str, Facts]
) -> dict[str, Labels]:
    """Give each recording the parts of its animal's windows that it covers."""
    timeline = read_timeline(spec.table, study, manifest, facts)
    delays = _control_delays(spec, timeline.events, timeline.animals)

    def label_animal(animal: str) -> dict[str, Labels] | str:
        recordings, stated = timeline.animals[animal], timeline.events[animal]
        events = stated or {event: recordings[0].start_s + s for event, s in delays.items()}
        own = _label_animal(spec, animal, recordings, events, control=not stated)
        if stated and not any(one.spans for one in own.values()):
            return timeline.without_labels(animal, "in any window")
        return own

    return timeline.labelled(study, label_animal)


def _start(entry: Entry, facts: Facts) -> datetime | None:
    source = entry if entry.start else facts
    return source.start and as_written(source.start, source.utc_offset_s)


def _with_mixed_clocks(
    timeline: EventTimes, entries: Sequence[Entry], starts: dict[str, datetime | None]
) -> set[str]:
    """The animals of whose times only some state an offset from UTC."""
    zoned: dict[str, set[bool]] = defaultdict(set)
    for entry in entries:
        times = [starts[entry.name], *timeline.get(str(entry.subject), {}).values()]
        zoned[str(entry.subject)] |= {time.tzinfo is not None for time in times if time}
    return {animal for animal, kinds in zoned.items() if len(kinds) > 1}


def _clock_notices(mixed: set[str]) -> tuple[Notice, ...]:
    message = (
        f"Only some of the events and recordings of {first_few(sorted(mixed), 5)} state an offset from UTC. "
        "All their times are taken as written, on one local clock. If they are not, give offsets throughout, "
        "in the timeline and in the manifest's `start` column."
    )
    return (Notice("utc-offset", message),) if mixed else ()


def _control_delays(
    spec: TimelineLabels, timeline: dict[str, Events], animals: dict[str, list[Placed]]
) -> Events:
    """From a control's first recording to its stand-in events: its electrode is then as old as any."""
    delays: Events = {}
    for event in EVENTS:
        usual = [
            timeline[a][event] - min(r).start_s for a, r in animals.items() if event in timeline.get(a, {})
        ]
        if usual:
            delays[event] = median(usual)
    return delays | {event: days * DAY_S for event, days in spec.control_days.items()}


def _label_animal(
    spec: TimelineLabels, animal: str, recordings: Sequence[Placed], events: Events, control: bool
) -> dict[str, Labels]:
    placed = {window: interval_of(window, events) for window in spec.windows}
    intervals = {window: interval for window, interval in placed.items() if interval}
    pieces = claims(intervals, spec.rename)
    sole = [(names[0], start, stop) for (start, stop), names in pieces if len(names) == 1]
    spans = {
        recording.name: tuple(
            LabelledSpan(
                label=name, start_s=max(start - recording.start_s, 0), stop_s=stop - recording.start_s
            )
            for name, start, stop in sole
            if recording.meets(start, stop)
        )
        for recording in recordings
    }
    present = {spec.rename.get(span.label, span.label) for found in spans.values() for span in found}
    who = f"The control {animal}" if control else animal
    notices = [
        *(_absent(who, w, events) for w in spec.windows if spec.rename.get(w.name, w.name) not in present),
        *_overlaps(who, pieces),
        *_cuts(who, intervals),
        *doubled(animal, recordings),
    ]
    return {
        recording.name: Labels(
            spans=spans[recording.name],
            clock_s=recording.start_s,
            control=control,
            notes={"events": events, "windows": sole},
            notices=tuple(notices),
        )
        for recording in recordings
    }


def _absent(who: str, window: Window, events: Events) -> Notice:
    if window.event not in events:
        why = f"the timeline gives it no {window.event.replace('_', ' ')}"
    elif (interval := interval_of(window, events)) is None:
        why = "the window lies outside the time from its stimulation to its first seizure"
    else:
        why = "no recording of that class alone lies between {} and {}".format(*map(clock_text, interval))
    return Notice("missing-window", f"{who} has no '{window.name}' window: {why}.")


def _overlaps(who: str, pieces: list[tuple[Interval, list[str]]]) -> Iterator[Notice]:
    for (start, stop), names in pieces:
        if len(names) > 1:
            yield Notice(
                "overlapping-windows",
                f"{who} has overlapping windows: {' and '.join(map(repr, names))} share "
                f"{(stop - start) / 3600:.3g} hours from {clock_text(start)}, which get no label.",
            )


def _cuts(who: str, intervals: dict[Window, Interval]) -> Iterator[Notice]:
    for window, (start, stop) in intervals.items():
        if stop - start < (window.to_days - window.from_days) * DAY_S - 1:
            yield Notice(
                "short-window",
                f"{who} has, as its '{window.name}' window, only {(stop - start) / 3600:.3g} hours: the "
                "rest lies before its stimulation or after its first seizure.",
            )


def doubled(animal: str, recordings: Sequence[Placed]) -> Iterator[Notice]:
    """A warning if two of an animal's recordings cover the same time."""
    stretches = sorted((*interval, r.name) for r in recordings for interval in r.covered)
    pairs = [(a[2], b[2]) for a, b in pairwise(stretches) if b[0] < a[1] - CLOCK_SLACK_S]
    if pairs:
        yield Notice(
            "overlapping-recordings",
            f"{animal} has recordings that cover the same time, such as {' and '.join(pairs[0])}. "
            "Check their start times, which decide their labels.",
        )
