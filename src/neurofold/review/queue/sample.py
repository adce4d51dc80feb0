"""The random sample. It depends on the cohort alone, so its share of errors is that of all the labels."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np

from neurofold._internal.hashing import seed_of
from neurofold.data.cohort import Member
from neurofold.review.items import Item
from neurofold.review.queue.questions import Questions

FEWEST, MOST = 10, 50
WHY = "It was drawn at random, to measure how often the labels are wrong."


def sample_of(found: Questions, members: Sequence[Member], size: int | None) -> list[Item]:
    """So many labels or marks, and in turn as many stretches. A larger sample begins with a smaller one."""
    given = [item for item in found.items if item.kind != "detection"]
    given = [item for item in given if item.label] or given
    # A key is a hash, so its order is a random one that new recordings and corrections leave as it is.
    drawn = sorted(given, key=lambda item: item.key)[: _size(len(given), size)]
    stretches = _stretches(members, found.stretch_s, size) if found.stretch_s else []
    mixed = chain.from_iterable(zip_longest(drawn, stretches))
    return [replace(item, reason="random", why=_why(item)) for item in mixed if item]


def _why(item: Item) -> str:
    return f"{WHY} {item.why}".strip()


def _size(count: int, size: int | None) -> int:
    """By default a tenth, and of a small cohort at most a quarter."""
    return min(max(math.ceil(count / 10), FEWEST), math.ceil(count / 4), MOST) if size is None else size


def _stretches(members: Sequence[Member], length_s: float, size: int | None) -> list[Item]:
    """All recorded time is cut into stretches, and each has the same chance."""
    tables = [np.empty((4, 0))]
    for number, member in enumerate(members):
        lots = np.random.default_rng(seed_of(member.name))
        for part in member.facts.stretches:
            onsets_s = part.onset_s + np.arange(0, part.duration_s - 0.01, length_s)
            stops_s = np.minimum(onsets_s + length_s, part.onset_s + part.duration_s)
            owners = np.full(len(onsets_s), number)
            tables.append(np.array([lots.random(len(onsets_s)), owners, onsets_s, stops_s]))
    table = np.hstack(tables).T
    items = []
    for _, number, onset_s, stop_s in table[np.argsort(table[:, 0])[: _size(len(table), size)]].tolist():
        member = members[int(number)]
        items.append(Item("background", member.name, member.subject, None, onset_s, stop_s))
    return items
