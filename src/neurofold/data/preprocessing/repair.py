"""Standing in for a few bad or missing scalp electrodes, in training and prediction alike."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from neurofold.electrodes.interpolation import spline_weights
from neurofold.electrodes.names import canonical, exists
from neurofold.readers.channel_facts import ChannelFacts
from neurofold.readers.recording import Channel
from neurofold.readers.roles import Named, Role

MIN_SOURCES = 4
CLEAN_SHARE = 0.01
"""An electrode that the study does not use is a source only if it loses less, and so costs no segment."""


@dataclass(frozen=True)
class Repair:
    """The electrodes to estimate, each with its cause, and the file's rows to estimate them from."""

    causes: dict[str, str] = field(default_factory=dict)
    sources: tuple[int, ...] = ()
    obstacle: str = ""
    """Why the recording's bad electrodes cannot be estimated, although the study would have it."""


def plan_repair(
    wanted: Sequence[tuple[str, list[int]]], channels: Sequence[Named], roles: Sequence[Role], limit: int
) -> Repair:
    """`wanted` has each of the study's channels with the file's rows of that name."""
    if not limit:
        return Repair()
    cap = [row for row, role in enumerate(roles) if role.site == "scalp" and not role.repeats]
    numbered = {role.key for role in roles if role.site in {"contact", "pin"}}
    causes = {}
    for name, rows in wanted:
        if not rows and cap and exists(name) and name.casefold() not in numbered:
            causes[canonical(name)] = "missing"
        elif len(rows) == 1 and rows[0] in cap:
            role = roles[rows[0]]
            if role.fault and exists(role.label):
                causes[role.label] = role.fault
    if not causes:
        return Repair()
    listed = ", ".join(causes)
    if len(causes) > limit:
        return Repair(
            obstacle=f"has more bad or missing electrodes ({listed}) than preprocessing.interpolate"
        )
    used = {row for _, rows in wanted for row in rows}
    times = Counter(roles[row].key for row in cap)
    good = [
        row
        for row in cap
        if not (roles[row].reason or roles[row].fault)
        and exists(roles[row].label)
        and times[roles[row].key] == 1
        and (row in used or _is_clean(channels[row]))
    ]
    rates = Counter(getattr(channels[row], "rate_hz", 0) for row in good)
    good = [row for row in good if getattr(channels[row], "rate_hz", 0) == max(rates, key=rates.__getitem__)]
    if len(good) < max(MIN_SOURCES, len(causes) + 1):
        return Repair(obstacle=f"has only {len(good)} good scalp electrodes to interpolate {listed} from")
    return Repair(causes, tuple(good))


def _is_clean(channel: Named) -> bool:
    return not isinstance(channel, ChannelFacts) or channel.flat_share + channel.missing_share < CLEAN_SHARE


def estimates(repair: Repair, channels: Sequence[Channel], roles: Sequence[Role]) -> dict[str, Channel]:
    """A channel for each electrode of the repair. Its samples are missing wherever a source's are."""
    if not repair.causes:
        return {}
    sources = [channels[row] for row in repair.sources]
    weights = spline_weights(tuple(roles[row].label for row in repair.sources), tuple(repair.causes))

    def estimate(name: str, row: np.ndarray) -> Channel:
        def read(start: int, stop: int) -> np.ndarray:
            terms = (weight * source.read(start, stop) for weight, source in zip(row, sources, strict=True))
            return np.asarray(sum(terms), np.float32)

        return Channel(name, sources[0].rate_hz, sources[0].samples, sources[0].unit, read)

    return {name: estimate(name, row) for name, row in zip(repair.causes, weights, strict=True)}
