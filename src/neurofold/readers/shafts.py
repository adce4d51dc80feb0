"""Numbered channels with a sensor's name, such as EMG1 to EMG8, held against a recording's contacts."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

import numpy as np

from neurofold.electrodes.layouts import SHAFT_CONTACTS, series_of
from neurofold.electrodes.name_words import other_signal
from neurofold.readers.channel_facts import ChannelFacts

Verdict = Literal["shaft", "short shaft", "sensors"]
ALIKE, UNLIKE = 2, 10
"""Factors beyond the range of most contacts. Between the two, the samples settle nothing."""


def by_likeness(channels: Sequence[ChannelFacts], contacts: Sequence[int]) -> dict[int, Verdict]:
    """By row, what such channels are, if unit, rate, size and roughness tell. `contacts` are rows too."""
    if len(contacts) < 2:
        return {}
    rows_of, numbers = defaultdict[str, list[int]](list), defaultdict[str, set[int]](set)
    for row, channel in enumerate(channels):
        if (series := series_of(channel.name)) and other_signal(channel.name):
            rows_of[series[0]].append(row)
            numbers[series[0]] |= series[1]
    in_question = {row for rows in rows_of.values() for row in rows}
    # Sensors' names that pass for shafts, such as LOC, are the measure only where there is no other.
    known = [row for row in contacts if row not in in_question] or contacts
    verdicts: dict[int, Verdict] = {}
    for stem, rows in rows_of.items():
        factor = _factor([channels[row] for row in rows], [channels[row] for row in known])
        if factor > UNLIKE:
            verdicts |= dict.fromkeys(rows, "sensors")
        elif factor <= ALIKE and len(numbers[stem]) > 2:  # Two are the ends of one lead.
            verdicts |= dict.fromkeys(
                rows, "shaft" if len(numbers[stem]) >= SHAFT_CONTACTS else "short shaft"
            )
    return verdicts


def _factor(group: Sequence[ChannelFacts], contacts: Sequence[ChannelFacts]) -> float:
    """How far the group's median lies outside most contacts of its unit and rate. Muscle is the rougher."""
    forms = {(one.unit, one.rate_hz) for one in group}
    theirs = [(one.std, one.roughness) for one in contacts if {(one.unit, one.rate_hz)} == forms and one.std]
    own = [(one.std, one.roughness) for one in group if one.std]
    if not (theirs and own):
        return np.inf
    (low, high), middle = np.percentile(theirs, [10, 90], axis=0), np.median(own, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.fmax(low / middle, middle / high).max())
