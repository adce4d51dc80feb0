"""One subject's events over all of its files, and its row for a timeline."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.labelling.timeline import CLOCK_SLACK_S
from neurofold.data.labelling.windows import DAY_S, FOLLOWED_UNTIL
from neurofold.evaluation.events.rule import Rule, detections
from neurofold.evaluation.events.steps import SLACK_S
from neurofold.prediction.diagnose import Diagnosis
from neurofold.readers.tables.times import DateOrder, in_utc, written_datetimes
from neurofold.report.outputs.subjects import by_subject, start_of, starts_of

UNDATED = "Some files state no start, so all are laid end to end in order of name, and no event is joined."
OVERLAPPING = "Some files cover the same time, which then counts twice. Check their subjects and starts."


@dataclass(frozen=True)
class Event:
    """It has a part in each of these `recordings`."""

    onset_s: float
    stop_s: float
    probability: float
    channels: tuple[str, ...]
    recordings: tuple[str, ...]


@dataclass(frozen=True)
class Subject:
    """Times are in seconds from `start`, that of its first file. `files` has each one's, in order."""

    name: str
    start: datetime | None
    files: list[tuple[float, Diagnosis]]
    events: list[Event]
    note: str

    @property
    def recorded(self) -> np.ndarray:
        """(stretches, 2): the time that has signal."""
        return np.vstack([at_s + recorded(one) for at_s, one in self.files])

    @property
    def days(self) -> float:
        """Of recorded time, without the gaps."""
        return float(np.diff(self.recorded).sum() / DAY_S)

    def time(self, after_s: float) -> str | None:
        """On its clock, if that is known."""
        return (self.start + timedelta(seconds=after_s)).isoformat(" ", "seconds") if self.start else None

    def rows(self) -> list[dict[str, Any]]:
        """One for each event."""
        return [
            {
                "subject": self.name,
                "start": self.time(event.onset_s),
                "onset": round(event.onset_s, 4),
                "duration": round(event.stop_s - event.onset_s, 4),
                "probability": round(event.probability, 4),
                "channels": ",".join(event.channels),
                "recordings": ",".join(event.recordings),
            }
            for event in self.events
        ]

    def row(self, date_order: DateOrder | None) -> dict[str, Any]:
        """For timeline.csv. The stimulation is the manifest's, and the first seizure is one that follows."""
        stated = next(filter(None, (one.entry.columns.get("stimulation") for _, one in self.files)), "")
        later = self.events
        with suppress(ValueError):  # It is passed on as written, and whatever reads it will name the fault.
            (stimulation,) = written_datetimes([stated], date_order)
            if stimulation and self.start:
                stated = stimulation.isoformat(" ", "seconds")
                start = self.start if stimulation.tzinfo else self.start.replace(tzinfo=None)
                stimulation = stimulation if start.tzinfo else stimulation.replace(tzinfo=None)
                after_s = (in_utc(stimulation) - in_utc(start)).total_seconds()
                later = [event for event in self.events if event.onset_s >= after_s + 1]
        durations_s = pd.Series([event.stop_s - event.onset_s for event in self.events], dtype=float)
        return {
            "subject": self.name,
            "stimulation": stated,
            # A blank would say that there was none.
            "first_seizure": (self.time(later[0].onset_s) or "undated") if later else None,
            "first_onset_s": round(later[0].onset_s, 4) if later else None,
            FOLLOWED_UNTIL: self.time(float(self.recorded.max())),
            "events": len(self.events),
            "recorded_days": round(self.days, 6),
            "events_per_day": round(len(self.events) / self.days, 3),
            **{f"{how}_duration_s": round(durations_s.agg(how), 3) for how in ("median", "max", "sum")},
            "note": self.note,
        }


def recorded(diagnosis: Diagnosis) -> np.ndarray:
    """(stretches, 2): the time that has signal, in seconds from the recording's start."""
    assert diagnosis.facts is not None
    edges = [(one.onset_s, one.onset_s + one.duration_s) for one in diagnosis.facts.stretches]
    edges += [(one["onset"], one["onset"] + one["duration"]) for one in diagnosis.values["without_signal"]]
    stretches = np.sort(edges, axis=None).reshape(-1, 2)
    return stretches[stretches[:, 1] - stretches[:, 0] > SLACK_S]


def subjects_of(diagnoses: Sequence[Diagnosis], rule: Rule) -> list[Subject]:
    """With the events that the rule would find if a subject's files were one."""
    return [_subject(name, own, rule) for name, own in by_subject(diagnoses).items()]


def _subject(name: str, diagnoses: list[Diagnosis], rule: Rule) -> Subject:
    starts_s, dated = starts_of(diagnoses)
    files = sorted(zip(np.subtract(starts_s, min(starts_s)).tolist(), diagnoses, strict=True), key=_first)
    # Events are joined within a chain of files that follow each other.
    chains, note = [_own_events(*files[0])], "" if dated else UNDATED
    for (before_s, before), (at_s, one) in pairwise(files):
        gap_s = at_s - before_s - recorded(before).max()
        if not dated or gap_s < -CLOCK_SLACK_S:
            chains.append([])
            note = note or OVERLAPPING
        elif gap_s <= CLOCK_SLACK_S:
            chains[-1] += _across(before_s, before, at_s, one, rule)
        chains[-1] += _own_events(at_s, one)
    events = [event for chain in chains for event in _joined(chain, max(rule.merge_s, rule.apart_s))]
    start = start_of(files[0][1]) if dated else None
    return Subject(name, start, files, sorted(events, key=lambda event: event.onset_s), note)


def _first(pair: tuple[float, Diagnosis]) -> float:
    return pair[0]


def _own_events(at_s: float, diagnosis: Diagnosis) -> list[Event]:
    return [
        Event(
            at_s + one["onset"],
            at_s + one["onset"] + one["duration"],
            one["probability"],
            tuple(one["channels"]),
            (diagnosis.entry.name,),
        )
        for one in diagnosis.values["events"]
    ]


def _across(before_s: float, before: Diagnosis, at_s: float, after: Diagnosis, rule: Rule) -> list[Event]:
    """The event that spans a border, if any. Each of its parts may be too short to count by itself."""
    border_s = float(before.segments["stop_s"].max())
    head = after.segments.assign(**{key: after.segments[key] + border_s for key in ("onset_s", "stop_s")})
    names = before.entry.name, after.entry.name
    return [
        Event(before_s + onset_s, at_s + onset_s + duration_s - border_s, probability, (), names)
        for onset_s, duration_s, probability in detections([before.segments, head], rule).to_numpy().tolist()
        if onset_s + SLACK_S < border_s < onset_s + duration_s - SLACK_S
    ]


def _joined(events: list[Event], gap_s: float) -> list[Event]:
    joined: list[Event] = []
    for event in sorted(events, key=lambda one: one.onset_s):
        if not joined or event.onset_s - joined[-1].stop_s >= gap_s - SLACK_S:
            joined.append(event)
            continue
        last = joined[-1]
        joined[-1] = Event(
            last.onset_s,
            max(last.stop_s, event.stop_s),
            max(last.probability, event.probability),
            tuple(dict.fromkeys(last.channels + event.channels)),
            tuple(dict.fromkeys(last.recordings + event.recordings)),
        )
    return joined
