"""Which decisions stand: each reader's last, and those on which the readers agree."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from neurofold.data.decisions.row import Decision, times_of

NEAR_S = 0.1
"""Events without a duration that lie this close are one."""


def by_reader(rows: Iterable[Decision]) -> dict[str, dict[str, Decision]]:
    """Each reader's last decision on each item, by the item's key. A skip hides no earlier decision."""
    made: dict[tuple[str, str], list[Decision]] = defaultdict(list)
    for row in rows:
        own = made[row.reader, row.item.key]
        if row.action == "undo":
            del own[-1:]
        else:
            own.append(row)
    found: dict[str, dict[str, Decision]] = defaultdict(dict)
    for (reader, key), own in made.items():
        if own:
            found[reader][key] = next((row for row in reversed(own) if row.action != "skip"), own[-1])
    return dict(found)


@dataclass(frozen=True)
class Case:
    """One thing that was judged, with the last decision of each reader who judged it."""

    decisions: tuple[Decision, ...]

    @property
    def is_disputed(self) -> bool:
        """Whether its readers disagree, so that the original stands."""
        events = [event for row in self.decisions if (event := row.event)]
        apart = any(not overlap(first, second) for first in events for second in events)
        return apart or len({verdict(row) for row in self.decisions}) > 1

    @property
    def agreed(self) -> Decision | None:
        """What the readers say together. An event's start and stop are the medians of theirs."""
        if self.is_disputed:
            return None
        last = self.decisions[-1]
        events = [event for row in self.decisions if (event := row.event)]
        if len(set(events)) < 2:
            return last
        start_s, stop_s = np.median(events, axis=0).tolist()
        return replace(last, action="move", new_start_s=start_s, new_stop_s=stop_s)


def together(rows: Iterable[Decision]) -> list[Case]:
    """The cases. New events that overlap are one, whether a model detected them or a reader added them."""
    standing = [row for own in by_reader(rows).values() for row in own.values() if row.action != "skip"]
    groups: dict[object, list[Decision]] = defaultdict(list)
    for row in standing:
        is_new = row.item.kind in ("detection", "added")
        groups[(row.item.recording,) if is_new else row.item.key].append(row)
    read: dict[str, list[Decision]] = defaultdict(list)
    for row in standing:
        if (row.item.kind, row.action) == ("background", "accept"):
            read[row.item.recording].append(row)
    parts = [part for group in groups.values() for part in _overlapping(group)]
    cases = [_case(part, read[part[0].item.recording]) for part in parts]
    return sorted(cases, key=lambda case: case.decisions[-1].time)


def _case(rows: Sequence[Decision], stretches: Sequence[Decision]) -> Case:
    """Who accepted a stretch, and added no event in it, denies one that another reader added there."""
    # To reject a detection, and add the event as it should be, is to say that there is one.
    ranked = sorted(rows, key=lambda row: (row.item.kind == "added" and bool(row.event), row.time))
    last = {row.reader: row for row in ranked}
    for row in ranked:
        for stretch in stretches if row.item.kind == "added" and row.event else ():
            first_s, last_s = times_of(*stretch.times)
            if first_s <= _place(row)[0] and _place(row)[1] <= last_s:
                last.setdefault(stretch.reader, replace(stretch, item=row.item, action="reject"))
    return Case(tuple(sorted(last.values(), key=lambda row: row.time)))


def verdict(row: Decision) -> str:
    """What a decision comes to. Two readers agree if theirs are equal."""
    if row.item.kind == "label" and row.action != "reject":
        return f"label {row.new_label if row.action == 'relabel' else row.item.label}"
    if row.item.kind in ("label", "quality"):
        return "left out" if row.action == "reject" else "usable"
    if row.item.kind == "background":
        return "no event" if row.action == "accept" else "left out"
    return "event" if row.event else "no event"


def overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Whether two events are the same one."""
    gap_s = max(first[0], second[0]) - min(first[1], second[1])
    return gap_s <= NEAR_S if first[0] == first[1] or second[0] == second[1] else gap_s < 0


def _overlapping(rows: Sequence[Decision]) -> list[list[Decision]]:
    if rows[0].item.kind not in ("detection", "added"):
        return [list(rows)]
    parts: list[list[Decision]] = []
    for row in sorted(rows, key=_place):
        if parts and any(overlap(_place(row), _place(other)) for other in parts[-1]):
            parts[-1].append(row)
        else:
            parts.append([row])
    return parts


def _place(row: Decision) -> tuple[float, float]:
    return row.event or times_of(*row.times)
