"""Making the study's channels of those that a file has, in training and prediction alike.

An estimated electrode, a derived pair and a channel under another reference are all weighted sums.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from neurofold.data.preprocessing.cap import Cap, Weights, combined, is_clean
from neurofold.electrodes.caps import HOW_TO_PLACE, is_numbered
from neurofold.electrodes.interpolation import spline_weights
from neurofold.electrodes.montage import Electrode
from neurofold.electrodes.names import exists
from neurofold.electrodes.projection import uncovered
from neurofold.electrodes.reduction import Point
from neurofold.readers.roles import Named, Role
from neurofold.study.schema import Preprocessing

MIN_SOURCES, MAIN_WEIGHT = 4, 0.1
MISSING = "missing"
Wanted = Sequence[tuple[Electrode, list[int]]]
"""Each of the study's channels, with the file's rows that are it."""


@dataclass(frozen=True)
class Repair:
    """The study's channels that the file does not hold as they are needed."""

    weights: dict[str, Weights] = field(default_factory=dict)
    causes: dict[str, str] = field(default_factory=dict)
    """Of those that are estimates. The others are exact."""
    obstacle: str = ""
    """Why the recording's bad or missing electrodes cannot be estimated."""
    by_spline: bool = False
    """Whether `preprocessing.interpolate` made them, whose method stored models rely on."""
    reference: tuple[str, ...] = ()
    """The electrodes that its reference is changed to."""
    noise: dict[str, dict[Point, Weights]] = field(default_factory=dict)
    """For a channel's estimated electrodes, by place: a sum with the spectrum of what the estimate misses."""

    @property
    def sources(self) -> list[int]:
        """The file's rows that any of them takes."""
        sums = [*self.weights.values(), *(own for noise in self.noise.values() for own in noise.values())]
        return sorted({row for weights in sums for row in weights})


def plan_repair(
    wanted: Wanted, channels: Sequence[Named], roles: Sequence[Role], spec: Preprocessing
) -> Repair:
    """For the channels that are missing, and as many bad ones as the study would have estimated."""
    absent = [electrode for electrode, rows in wanted if not rows and _has_place(electrode)]
    present = [roles[rows[0]] for _, rows in wanted if len(rows) == 1 and spec.interpolate]
    bad = {one.label: one.fault for one in present if one.fault and one.site == "scalp" and exists(one.label)}
    if not absent and not bad:
        return Repair()
    if len(bad) > spec.interpolate:
        return Repair(obstacle=f"has more bad electrodes ({', '.join(bad)}) than preprocessing.interpolate")
    used = {row for _, rows in wanted for row in rows}
    lost = [one for one, _ in wanted if one in absent or one.name in bad]
    causes = {one.name: bad.get(one.name, MISSING) for one in lost}
    is_few = len(lost) <= spec.interpolate and all(one.kind == "scalp" and exists(one.name) for one in lost)
    if is_few and (splined := _splined(causes, used, channels, roles)):
        return splined
    if any(one.kind == "scalp" for one in lost) and _lacks_positions(roles):
        return Repair(obstacle=HOW_TO_PLACE)
    electrodes = {name for one, _ in wanted for name in one.pair or [one.name]}
    return _projected(lost, causes, len(electrodes), used, Cap.of(channels, roles, used), spec.per_channel)


def _lacks_positions(roles: Sequence[Role]) -> bool:
    """Whether it is a cap of numbered pins. A guess at the layout serves only among the pins themselves."""
    eeg = [role for role in roles if not role.reason]
    placed = sum(role.site == "scalp" or role.position is not None for role in eeg)
    numbered = sum(role.site != "scalp" and is_numbered(role.label) for role in eeg)
    return placed < MIN_SOURCES <= numbered


def _has_place(electrode: Electrode) -> bool:
    return all(map(exists, electrode.pair)) if electrode.pair else electrode.position is not None


def _splined(
    causes: dict[str, str], used: set[int], channels: Sequence[Named], roles: Sequence[Role]
) -> Repair | None:
    cap = [row for row, role in enumerate(roles) if role.site == "scalp" and not role.repeats]
    times = Counter(roles[row].key for row in cap)
    good = [
        row
        for row in cap
        if not (roles[row].reason or roles[row].fault)
        and exists(roles[row].label)
        and times[roles[row].key] == 1
        and (row in used or is_clean(channels[row]))
    ]
    rates = Counter(getattr(channels[row], "rate_hz", 0) for row in good)
    good = [row for row in good if getattr(channels[row], "rate_hz", 0) == max(rates, key=rates.__getitem__)]
    if len(good) < max(MIN_SOURCES, len(causes) + 1):
        return None
    matrix = spline_weights(tuple(roles[row].label for row in good), tuple(causes))
    weights = {name: dict(zip(good, row, strict=True)) for name, row in zip(causes, matrix, strict=True)}
    return Repair(weights, causes, by_spline=True)


def _projected(
    lost: list[Electrode], causes: dict[str, str], electrodes: int, used: set[int], cap: Cap, exactly: bool
) -> Repair:
    """With `exactly` nothing is estimated: a channel that is scored by itself must have been recorded."""
    weights = {one.name: found for one in lost if one.pair and (found := cap.pair(*one.pair))}
    rest = [one for one in lost if one.name not in weights]
    if not rest or exactly or not cap.rows:
        return Repair(weights)
    if len(cap.rows) < MIN_SOURCES:
        return Repair(weights, obstacle=f"has only {len(cap.rows)} good scalp electrodes to estimate from")
    ends = {
        one.name: [Electrode.of(name, "scalp") for name in one.pair] if one.pair else [one] for one in rest
    }
    absent = {end.position for pair in ends.values() for end in pair if end.position and not cap.has(end)}
    if regions := uncovered(cap.points, sorted(absent), electrodes):
        where = f"it has too few good electrodes over the {', '.join(regions)} scalp"
        return Repair(weights, obstacle=f"covers too little of the head to estimate them: {where}")
    noise: dict[str, dict[Point, Weights]] = {}
    for name, pair in ends.items():
        signed = list(zip((1, -1), pair, strict=False))
        weights[name] = combined({}, *((sign, cap.at(end)) for sign, end in signed))
        noise[name] = {
            end.position: combined({}, (sign, cap.unexplained(end.position)))
            for sign, end in signed
            if end.position in absent
        }
    # Sums of fewer sources than there are electrodes lose rank, as no real recording does.
    main = used | {
        row for own in weights.values() for row, weight in own.items() if abs(weight) > MAIN_WEIGHT
    }
    estimated = {one.name: causes[one.name] for one in rest}
    return Repair(weights, estimated, noise=noise if len(main) < electrodes else {})


def rereferenced(
    repair: Repair,
    taken: Mapping[str, int | None],
    channels: Sequence[Named],
    roles: Sequence[Role],
    to: Sequence[str],
) -> Repair:
    """With all the study's channels, which lie in the rows `taken`, measured against the mean of `to`.

    It is unchanged if the file neither has those electrodes nor enough others around them.
    """
    cap = Cap.of(channels, roles, {row for row in taken.values() if row is not None})
    wanted = [Electrode.of(name, "scalp") for name in to]
    absent = [one.position for one in wanted if one.position and not cap.has(one)]
    if absent and (len(cap.rows) < MIN_SOURCES or uncovered(cap.points, absent, len(taken))):
        return repair
    if any(row not in cap.alike for row in [*taken.values(), *repair.sources] if row is not None):
        return repair
    terms = [(-1 / len(wanted), cap.at(one)) for one in wanted]
    weights = {
        name: combined(repair.weights[name] if row is None else {row: 1}, *terms)
        for name, row in taken.items()
    }
    return replace(repair, weights=weights, reference=tuple(to), by_spline=False)
