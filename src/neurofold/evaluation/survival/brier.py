"""The Brier score over time, weighted by the inverse chance of being followed that long (Graf's)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from neurofold.evaluation.intervals import MIN_SUBJECTS, Bounds
from neurofold.evaluation.survival.curves import curves_in, outcomes, risk_table
from neurofold.evaluation.survival.landmarks import by_time_alone


@dataclass(frozen=True)
class Errors:
    """Weighted squared errors, (rows, times), whose means are Brier scores."""

    times: np.ndarray
    model: np.ndarray
    kaplan_meier: np.ndarray
    """Of giving everyone the curve of these very rows, given the time since their origin if they have one."""

    def integrated(self, errors: np.ndarray) -> np.ndarray:
        """Each row's mean from the first time to the last."""
        if len(self.times) == 1:
            return errors[:, 0]
        return (errors[:, 1:] + errors[:, :-1]) / 2 @ np.diff(self.times) / np.ptp(self.times)


def squared_errors(table: pd.DataFrame) -> Errors | None:
    """At those of the answers' times beyond which anyone was followed. None if there is no such time."""
    (time, event), (times, chances) = outcomes(table), curves_in(table)
    known = times < time.max(initial=0)
    if not known.any():
        return None
    times, chances = times[known], chances[:, known]
    steps, at_risk, events = risk_table(time, event)
    censored = risk_table(time, ~event)[2]
    followed = np.r_[1, np.cumprod(1 - censored / np.maximum(at_risk - events, 1))]
    free = time[:, None] > times
    # An event is seen if follow-up lasts until just before it, which matters where times are rounded.
    of_events = event / followed[np.searchsorted(steps, time)]
    weights = np.where(free, 1 / followed[np.searchsorted(steps, times, side="right")], of_events[:, None])
    everyone = by_time_alone(table, times)
    return Errors(times, weights * (free - chances) ** 2, weights * (free - everyone) ** 2)


def mean_bounds(values: np.ndarray, subjects: pd.Series) -> Bounds | None:
    """The 95% interval of the rows' mean, by the jackknife over subjects."""
    owners = pd.factorize(subjects)[0]
    sums, sizes = np.bincount(owners, values), np.bincount(owners)
    if len(sizes) < MIN_SUBJECTS:
        return None
    without = (sums.sum() - sums) / (sizes.sum() - sizes)
    reach = stdtrit(len(sizes) - 1, 0.975) * np.sqrt((len(sizes) - 1) * without.var())
    return float(values.mean() - reach), float(values.mean() + reach)


def score_bounds(errors: np.ndarray, subjects: pd.Series) -> Bounds | None:
    """The same for a Brier score, on the scale of logarithms, since squared errors are skewed."""
    bounds, mean = mean_bounds(errors, subjects), errors.mean()
    if bounds is None or not mean:
        return None
    low, high = mean * np.exp(np.array(bounds) / mean - 1)
    return float(low), float(min(high, 1))
