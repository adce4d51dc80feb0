"""The order of the queue, and its agreement with what readers have already judged."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from typing import get_args

from neurofold.data.cohort import Member
from neurofold.data.decisions.row import Decision, times_of
from neurofold.data.decisions.standing import overlap
from neurofold.review.items import Item, Reason

EVERY = 5
"""One item in so many is of the random sample, for as long as both last."""
PACE = {"disputed": 6, "unsure": 1, "unlabelled": 1, "quality": 1}
"""How many items of each reason come in one round."""
MAX_OPEN = 500
"""Of one reason and kind. The next start brings as many more as were judged."""


def doubted(items: Sequence[Item], sample: Sequence[Item], judged: Collection[str]) -> list[Item]:
    """Each reason's items from the highest score down, at that reason's pace.

    One that was drawn keeps its place in the sample, which a reader who stops early would else bias.
    """
    drawn = {item.key for item in sample}
    ranked: dict[str, dict[str, list[Item]]] = {reason: defaultdict(list) for reason in PACE}
    waiting: dict[tuple[str, str], int] = defaultdict(int)
    for item in sorted((one for one in items if one.reason in PACE), key=_highest_first):
        waiting[item.reason, item.kind] += item.key not in judged
        if item.key not in drawn and waiting[item.reason, item.kind] <= MAX_OPEN:
            ranked[item.reason][item.kind].append(item)
    placed = []
    for reason, by_kind in ranked.items():
        # Marks and detections have scores of their own, and so take turns.
        turns = chain.from_iterable(zip_longest(*(by_kind[kind] for kind in sorted(by_kind))))
        placed += [((rank + 1) / PACE[reason], item) for rank, item in enumerate(filter(None, turns))]
    return [item for _, item in sorted(placed, key=lambda pair: pair[0])]


def _highest_first(item: Item) -> tuple[float, str]:
    return -(item.score or 0), item.key


def mixed(items: Sequence[Item], sample: Sequence[Item]) -> list[Item]:
    """The items, with the sample among them."""
    queue = list(items)
    for number, item in enumerate(sample, 1):
        queue.insert(EVERY * number - 1, item)
    return queue


def recognised(items: Sequence[Item], rows: Sequence[Decision]) -> list[Item]:
    """A new version detects the same event at slightly other times. It takes those that were judged.

    A detection goes where a reader has since added an event, or moved a mark.
    """
    by_recording = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.item.kind != "detection"):
        if row.item.kind == "detection" or row.action in ("add", "move"):
            by_recording[row.item.recording].append(row)
    kept: dict[str, Item] = {}
    for item in sorted(items, key=_highest_first):
        earlier = by_recording[item.recording] if item.kind == "detection" else []
        same = [row.item for row in earlier if _is_of(row, item)]
        if same and item.key not in {one.key for one in same}:
            if same[0].kind != "detection":
                continue
            onset_s, stop_s = times_of(same[0].start_s, same[0].stop_s)
            item = replace(item, onset_s=onset_s, stop_s=stop_s)
        kept.setdefault(item.key, item)
    return list(kept.values())


def _is_of(row: Decision, item: Item) -> bool:
    places = filter(None, (times_of(*row.times), row.event))
    return any(overlap(place, times_of(item.onset_s, item.stop_s)) for place in places)


def asked_before(
    rows: Sequence[Decision], items: Sequence[Item], queue: Sequence[Item], members: Mapping[str, Member]
) -> list[Item]:
    """What some reader judged and this version would not ask, so that a second reader still gets it."""
    known, queued = {item.key: item for item in items}, {item.key for item in queue}
    found = {}
    for row in rows:
        old, member = row.item, members[row.item.recording]
        if old.kind == "added" or old.key in queued:
            continue
        item = known.get(old.key)
        if item is None and old.kind not in ("label", "mark"):  # Those have left the original labels.
            onset_s, stop_s = (None, None) if old.start_s is None else times_of(*row.times)
            item = Item(
                old.kind, member.name, member.subject, old.channel, onset_s, stop_s, old.label or None
            )
        if item:
            reason: Reason = row.reason if row.reason in get_args(Reason) else "unsure"  # type: ignore[assignment]
            found[old.key] = replace(item, reason=reason, why="It was asked in an earlier review.")
    return list(found.values())
