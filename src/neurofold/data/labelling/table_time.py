"""Whether a table's onsets include a recording's pauses. Converters and viewers differ, and no table says."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from neurofold.data.validation.facts import Facts
from neurofold.readers.pauses import is_recorded, on_clock

TableTime = Literal["clock", "samples"]
ROUNDING_S = 1e-3
"""Tables round their times. Some also count samples from 1."""


def moved(facts: Facts, times_s: np.ndarray, *, ends: bool = False) -> np.ndarray:
    """The true times of a table's times that count samples."""
    return on_clock(facts.stretches, times_s, min(0.5 / _rate_hz(facts), ROUNDING_S), ends=ends)


def table_time(
    facts: Facts, onsets_s: np.ndarray, samples: np.ndarray, own_onsets_s: Callable[[], np.ndarray]
) -> tuple[TableTime, bool]:
    """What these onsets count, and whether that is a guess.

    `samples` is the table's column of that name, and `own_onsets_s` gives the markers in the file itself.
    """
    shifted_s, rate_hz = moved(facts, onsets_s), _rate_hz(facts)
    slack_s = 1.5 / rate_hz + ROUNDING_S
    if not (np.abs(shifted_s - onsets_s) > ROUNDING_S).any():
        return "samples", False
    own_s = np.sort(own_onsets_s())
    by_clock, by_samples = (
        np.count_nonzero(own_s.searchsorted(times_s - slack_s) < own_s.searchsorted(times_s + slack_s))
        for times_s in (onsets_s, shifted_s)
    )
    if by_clock != by_samples:
        return "clock" if by_clock > by_samples else "samples", False
    fit_clock, fit_samples = (is_recorded(facts.stretches, times_s) for times_s in (onsets_s, shifted_s))
    too_late = (fit_clock & ~fit_samples & (shifted_s >= facts.duration_s)).any()
    stated = np.isfinite(samples + onsets_s) & (np.abs(shifted_s - onsets_s) > slack_s)
    if stated.any():
        counted_s, told_s = samples[stated] / rate_hz, onsets_s[stated]
        if np.allclose(moved(facts, counted_s), told_s, rtol=0, atol=slack_s):
            return "clock", False
        # MNE ignores the gaps of EDF+D, so its numbers of samples may be no more than true onset times rate.
        if np.allclose(counted_s, told_s, rtol=0, atol=slack_s) and (facts.counts_samples or not too_late):
            return "samples", not facts.counts_samples
    only_clock_fits = too_late and (fit_clock >= fit_samples).all()
    return "samples" if facts.counts_samples and not only_clock_fits else "clock", True


def _rate_hz(facts: Facts) -> float:
    return max(channel.rate_hz for channel in facts.channels)
