"""From a recording's marks to its spans of events and of background."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from neurofold.data.labelling.marks import Mark, refuse_late
from neurofold.data.manifests.entry import Entry
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError
from neurofold.readers.pauses import is_recorded
from neurofold.targets.labels import TOLERANCE_S, LabelledSpan

EVENT, BACKGROUND = "event", "background"
REVIEWED = dict.fromkeys(("yes", "y", "true", "1", "1.0", "x"), True)
REVIEWED |= dict.fromkeys(("no", "n", "false", "0", "0.0"), False)
SLACK_S = 1.0
"""Marks are often written in whole seconds, so one may pass the recording's end by this much."""


@dataclass
class Marked:
    """A recording's marks: those of `events`, and `others`. `reviewed` says that somebody read it.

    `overruled` says that they come from a table, though its annotations have events.
    """

    entry: Entry
    others: list[Mark]
    reviewed: bool
    overruled: bool = False
    events: list[Mark] = field(default_factory=list)


def spans_of(
    marked: Marked, facts: Facts, longest_s: float, remarks: dict[str, list[str]]
) -> tuple[LabelledSpan, ...]:
    """`longest_s` is the longest event of the cohort: how far one without a duration may reach.

    `remarks` gains the places of what is worth a warning, under its code.
    """
    name, end_s = marked.entry.name, facts.duration_s
    refuse_late(marked.events, end_s, allowed=1)
    events, points, lost = [], [], False
    reach_s: dict[tuple[str, ...], float] = {}
    for mark in sorted(marked.events, key=lambda mark: np.nan_to_num(mark.onset_s)):
        start_s, stop_s = mark.onset_s, mark.onset_s + mark.duration_s
        if mark.duration_s < 0:
            raise InputError(name, f"the mark of {mark.place(name)} ends before it starts", "Correct it.")
        meets = any(start_s < s.onset_s + s.duration_s and s.onset_s < stop_s for s in facts.stretches)
        if not (meets or is_recorded(facts.stretches, np.array([start_s]))[0]):
            remarks["marks-outside"].append(mark.place(name))
            lost = True
        elif np.isnan(stop_s):
            points.append(mark)
        else:
            if (start_s < -SLACK_S or stop_s > end_s + SLACK_S) and not (mark.source and mark.source.by_time):
                remarks["marks-clipped"].append(mark.place(name))
            # Each rater marks the same event, and TUH marks it on each channel.
            track = (
                mark.rater,
                *(mark.cells.get(column, "") for column in ("channel", "channels", "ch_names")),
            )
            if start_s < reach_s.get(track, -np.inf) - TOLERANCE_S:
                remarks["marks-overlap"].append(mark.place(name))
            reach_s[track] = max(stop_s, reach_s.get(track, stop_s))
            events.append((max(start_s, 0), min(stop_s, end_s)))
    points = [mark for mark in points if not any(start <= mark.onset_s <= stop for start, stop in events)]
    for code, marks in (("marks-without-end", points), ("other-marks", marked.others)):
        if marks:
            remarks[code] += [mark.place(name) for mark in marks]
    reviewed = _stated_review(marked.entry)
    if reviewed is None:
        # A recording whose only mark went astray is known to have an event somewhere.
        reviewed = bool(events) or (not lost and marked.reviewed)
        if not (reviewed or lost or points):
            remarks["not-reviewed"].append(name)
    unknown = [(mark.onset_s - longest_s, mark.onset_s + longest_s) for mark in points]
    return tuple(_laid_out(events, unknown if reviewed else [(0, end_s)], end_s))


def _stated_review(entry: Entry) -> bool | None:
    cell = entry.columns.get("reviewed", "").lower()
    if cell and cell not in REVIEWED:
        raise InputError(entry.name, f"has {cell[:40]!r} in the column `reviewed`", "Write yes or no.")
    return REVIEWED.get(cell)


def _laid_out(
    events: list[tuple[float, float]], unknown: list[tuple[float, float]], end_s: float
) -> Iterator[LabelledSpan]:
    """The events, joined where they meet, and as background all else that is not unknown."""
    at_s, unknown = 0.0, _joined(unknown)
    for start_s, stop_s in [*_joined(events), (end_s, end_s)]:
        holes = [edge for hole in unknown for edge in np.clip(hole, at_s, start_s).tolist()]
        for first_s, last_s in list(pairwise([at_s, *holes, start_s]))[::2]:
            if first_s < last_s:
                yield LabelledSpan(label=BACKGROUND, start_s=first_s, stop_s=last_s)
        if start_s < stop_s:
            yield LabelledSpan(label=EVENT, start_s=start_s, stop_s=stop_s)
        at_s = stop_s


def _joined(intervals: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start_s, stop_s in sorted(intervals):
        if joined and start_s <= joined[-1][1] + TOLERANCE_S:
            joined[-1] = joined[-1][0], max(stop_s, joined[-1][1])
        else:
            joined.append((start_s, stop_s))
    return joined
