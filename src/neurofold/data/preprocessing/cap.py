"""A file's electrodes, as the sources of channels that it lacks."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from neurofold.electrodes.montage import Electrode, Montage
from neurofold.electrodes.projection import estimate
from neurofold.electrodes.reduction import Point
from neurofold.readers.channel_facts import ChannelFacts
from neurofold.readers.roles import Named, Role

Weights = dict[int, float]
"""A sum of a file's channels, by row."""
CLEAN_SHARE = 0.01
"""An electrode that the study does not use is a source only if it loses less, and so costs no segment,"""
LOUD = 5
"""and if its amplitude is at most this many times the cap's median."""


@dataclass(frozen=True)
class Cap:
    """The sound channels of a file that lie at known places. They all have one rate."""

    rows: tuple[int, ...]
    points: tuple[Point, ...]
    """Of those rows, which are the single electrodes."""
    by_name: dict[str, int]
    pairs: dict[tuple[str, str], int]
    alike: frozenset[int]
    """All rows with their rate, sound or not."""

    @classmethod
    def of(cls, channels: Sequence[Named], roles: Sequence[Role], used: Collection[int]) -> "Cap":
        """`used` are the rows that the study takes as they are."""
        electrodes = electrodes_of(roles)
        placed = [row for row, role in enumerate(roles) if electrodes[row].position and not role.reason]
        rates = [getattr(channel, "rate_hz", 0) for channel in channels]
        usual_hz = Counter(sorted(rates[row] for row in placed)).most_common(1)
        alike = frozenset(row for row, rate_hz in enumerate(rates) if usual_hz and rate_hz == usual_hz[0][0])
        times = Counter(roles[row].key for row in placed)
        good = [row for row in placed if row in alike and not roles[row].fault and times[roles[row].key] == 1]
        singles = [row for row in good if not electrodes[row].pair]
        sizes = [getattr(channel, "std", 0) for channel in channels]
        limit = LOUD * np.median([sizes[row] for row in singles] or [0])
        steady = [row for row in singles if row in used or is_clean(channels[row])]
        # Where most are clipped at times, as in a restless patient, those times are lost and the rest serves.
        rows = [
            row
            for row in (steady if len(steady) > len(singles) / 2 else singles)
            if row in used or sizes[row] <= limit
        ]
        return cls(
            tuple(rows),
            tuple(point for row in rows if (point := electrodes[row].position)),
            {roles[row].label: row for row in singles if roles[row].site == "scalp"},
            {pair: row for row in good if (pair := electrodes[row].pair)},
            alike,
        )

    def has(self, electrode: Electrode) -> bool:
        """Whether the file holds this scalp electrode, and it is sound."""
        return electrode.kind == "scalp" and electrode.name in self.by_name

    def at(self, electrode: Electrode) -> Weights:
        """The electrode itself if the file has it, and otherwise its estimate."""
        if self.has(electrode):
            return {self.by_name[electrode.name]: 1.0}
        assert electrode.position
        found = estimate(self.points, electrode.position).weights
        return {self.rows[place]: weight for place, weight in found.items()}

    def unexplained(self, place: Point) -> Weights:
        """What the others miss of the nearest electrode, scaled to the expected error at this place."""
        there = estimate(self.points, place)
        nearest = next(iter(there.weights))
        rows, points = list(self.rows), list(self.points)
        row, point = rows.pop(nearest), points.pop(nearest)
        own = estimate(tuple(points), point)
        scale = (max(there.error, 0) / max(own.error, 1e-3)) ** 0.5
        return {row: scale} | {rows[other]: -scale * weight for other, weight in own.weights.items()}

    def pair(self, first: str, second: str) -> Weights | None:
        """Their exact difference: from the two electrodes, or along the shortest chain of pairs."""
        if first in self.by_name and second in self.by_name:
            return {self.by_name[first]: 1.0, self.by_name[second]: -1.0}
        steps = defaultdict(list)
        for (one, other), row in sorted(self.pairs.items()):
            steps[one].append((other, {row: 1.0}))
            steps[other].append((one, {row: -1.0}))
        chains: dict[str, Weights] = {first: {}}
        reached = [first]
        for name in reached:
            for other, step in steps[name]:
                if other not in chains:
                    chains[other] = chains[name] | step
                    reached.append(other)
        return chains.get(second)


def electrodes_of(roles: Sequence[Role]) -> list[Electrode]:
    """Each channel with its place, be that from its name, a table, or the cap that its pins make up."""
    named = Montage.of(tuple(role.label for role in roles), tuple(role.site for role in roles)).electrodes
    return [
        Electrode(role.label, role.site, role.given_position) if role.given_position else one
        for role, one in zip(roles, named, strict=True)
    ]


def combined(first: Weights, *terms: tuple[float, Weights]) -> Weights:
    """The sum of the first and these multiples of others, without the rows that cancel."""
    total = defaultdict(float, first)
    for factor, weights in terms:
        for row, weight in weights.items():
            total[row] += factor * weight
    return {row: weight for row, weight in total.items() if abs(weight) > 1e-9}


def is_clean(channel: Named) -> bool:
    """Whether next to none of it is flat or missing, as far as is known."""
    return not isinstance(channel, ChannelFacts) or channel.flat_share + channel.missing_share < CLEAN_SHARE
