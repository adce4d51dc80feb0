"""A sequential test of whether an event, such as a wrong answer, has become more frequent than in testing.

It is an e-detector. For each case at which a rise may have begun, and each size of rise, it takes the
likelihood ratio against no rise, and averages them with weights that sum to at most 1 in a year. Without a
rise that average is bounded by a martingale of mean 1, so it reaches 1 / alpha in at most alpha of all years,
however often it is looked at.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betaincinv

ALPHA = 0.05
"""The most years, as a share, in which one kind of alarm is raised without cause."""
RISES = np.array([0.1, 0.25, 0.5, 0.9])
"""The alternatives: the share of the cases without the event that have it after the change."""
WEEKS, WEEKLY_CASES = 53, 20
"""Half of a week's weight goes to this many cases, and the rest to however many follow."""
CAUTION = 2
"""Raises the threshold for late labels: they join the sequence in its middle, so each look sees another."""
RECOVERY = 1000
"""The likelihood ratio in favour of the rate before an alarm, at which that alarm ends."""


@dataclass(frozen=True)
class Reference:
    """What testing showed of an event's rate: a beta distribution, in cases with and without the event."""

    events: float
    others: float

    @classmethod
    def observed(cls, share: float, cases: float) -> "Reference":
        """From a share of so many independent cases, and a uniform prior."""
        return cls(share * cases + 1, (1 - share) * cases + 1)

    @property
    def rate(self) -> float:
        """Its mean."""
        return self.events / (self.events + self.others)

    def expected(self, events: np.ndarray, alpha: float) -> np.ndarray:
        """(..., cases): each case's chance of the event if nothing has changed, given the earlier cases.

        They mend a figure that testing had too low by luck, but only as far as testing allows: a rate beyond
        that is a finding, even if it was so from the first day. Nor is more asked than testing promised.
        """
        earlier = np.cumsum(events, axis=-1) - events
        learned = (self.events + earlier) / (self.events + self.others + np.arange(events.shape[-1]))
        highest = betaincinv(self.events, self.others, 1 - alpha)
        return np.minimum(learned, highest).clip(min=self.rate)


@dataclass(frozen=True)
class Episode:
    """Positions among the cases: where the rise most likely began, where it was found, and where it ended."""

    began: int
    raised: int
    ended: int | None


def weights_of(times: pd.Series) -> np.ndarray:
    """Each case's prior chance that a change begins with it. It depends on its own calendar week alone."""
    weeks = times.dt.tz_localize(None).dt.to_period("W")
    place = weeks.groupby(weeks).cumcount().to_numpy() + WEEKLY_CASES
    return WEEKLY_CASES / (place * (place + 1.0)) / WEEKS


def is_raised(
    events: np.ndarray, weights: np.ndarray, reference: Reference, alpha: float = ALPHA
) -> np.ndarray:
    """(..., cases): whether the evidence after each case suffices. The events are in the order of time."""
    sums, starts = _log_ratios(events, weights, reference, alpha)
    evidence = np.logaddexp.reduce(sums + np.logaddexp.accumulate(starts, axis=-1), axis=0)
    return evidence >= np.log(len(RISES) * CAUTION / alpha)


def episodes(
    events: np.ndarray, weights: np.ndarray, reference: Reference, alpha: float = ALPHA
) -> list[Episode]:
    """Every alarm in (cases,). After one has ended, the test starts afresh."""
    found, start = list[Episode](), 0
    while len(crossings := np.flatnonzero(is_raised(events[start:], weights[start:], reference, alpha))):
        raised = start + int(crossings[0])
        so_far = slice(start, raised + 1)
        sums, starts = _log_ratios(events[so_far], weights[so_far], reference, alpha)
        onset = int((sums[:, -1:] + starts).max(axis=0).argmax())
        before = reference.expected(events[so_far], alpha)[onset]
        recovered = _recovery(events[raised + 1 :], before)
        if recovered is None:
            return [*found, Episode(start + onset, raised, None)]
        found.append(Episode(start + onset, raised, raised + 1 + recovered))
        start = raised + 2 + recovered
    return found


def _log_ratio(events: np.ndarray, rate: np.ndarray | float, against: np.ndarray | float) -> np.ndarray:
    return np.log(np.where(events, rate / against, (1 - rate) / (1 - against)))


def _log_ratios(
    events: np.ndarray, weights: np.ndarray, reference: Reference, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """Two of (rises, ..., cases). The first at t plus the second at s is the evidence from s through t."""
    expected = reference.expected(events, alpha)
    rates = reference.rate + (1 - reference.rate) * RISES
    steps = np.stack([_log_ratio(events, expected.clip(min=rate), expected) for rate in rates])
    sums = np.cumsum(steps, axis=-1)
    return sums, np.log(weights) - (sums - steps)


def _recovery(events: np.ndarray, before: float) -> int | None:
    """Page's CUSUM, the other way round: the case at which the rate is shown to be back."""
    sums = np.cumsum(_log_ratio(events, before, before + (1 - before) * RISES[1]))
    reached = np.flatnonzero(sums - np.minimum.accumulate(sums).clip(max=0) >= np.log(RECOVERY))
    return int(reached[0]) if len(reached) else None
