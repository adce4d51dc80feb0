"""Figures from `counts`, with their intervals. As in SzCORE, each subject's are computed, and then averaged.

A subject who cannot tell a figure is left out of it: one without marks has no sensitivity, and an F1 only if
there is a false detection. Fewer than three subjects say nothing of others, so their intervals are over
blocks of their time, and hold for more of the same subjects' time.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from neurofold.evaluation.intervals import MIN_SUBJECTS, Bounds, Estimate, effective

RATE = "false_per_day"
METRICS = ("f1", "sensitivity", "precision", RATE)


def _fractions(counts: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each metric's numerator and denominator."""
    marks, found, false, days = (counts[name] for name in ("marks", "found", "false", "days"))
    above, below = (2 * found, found, found, false), (marks + found + false, marks, found + false, days)
    return pd.concat(above, axis=1, keys=METRICS), pd.concat(below, axis=1, keys=METRICS)


def by_subject(counts: pd.DataFrame) -> pd.DataFrame:
    """Each subject's counts and metrics."""
    sums = counts.groupby("subject", sort=False).sum()
    above, below = _fractions(sums)
    return sums.join(above / below)


def figures(counts: pd.DataFrame) -> dict[str, float | None]:
    """The means over subjects, with None for what no subject can tell."""
    means = by_subject(counts)[list(METRICS)].mean()
    return {name: None if np.isnan(means[name]) else float(means[name]) for name in METRICS}


def over_blocks(counts: pd.DataFrame) -> bool:
    """Whether the intervals are over blocks of time."""
    return len(counts.index.unique("subject")) < MIN_SUBJECTS


def _estimate(counts: pd.DataFrame, metric: str) -> Estimate | None:
    values = by_subject(counts)[metric].dropna()
    if values.empty:
        return None
    if not over_blocks(counts):
        return Estimate(float(values.mean()), (values - values.mean()) / len(values), len(values))
    above, below = (part.loc[values.index, metric] for part in _fractions(counts))
    whole = below.groupby("subject").transform("sum") * len(values)
    influence = (above - below.mul(values, level="subject")) / whole
    return Estimate(float(values.mean()), influence, effective((below / whole).to_numpy()))


def _rate_bounds(counts: pd.DataFrame, rate: Estimate) -> Bounds:
    """Gamma quantiles, as for a weighted sum of Poisson counts, but with the spread that was seen if larger.

    A few subjects have most false alarms, and a small cohort often lacks them. So the upper bound is taken as
    if there were one more, twice as far above the mean as the worst, and one more alarm. Without any alarm
    it is Poisson's exact bound.
    """
    subjects = by_subject(counts)
    weights = 1 / (subjects["days"] * len(subjects))
    seen = np.square(rate.influence).sum() * rate.subjects / max(rate.subjects - 1, 1)
    variance = max(seen, (subjects["false"] * weights**2).sum())
    unseen = weights.max() + 2 * rate.influence.max()

    def quantile(mean: float, spread: float, tail: float) -> float:
        return float(scipy.special.gammaincinv(mean**2 / spread, tail) * spread / mean) if mean else 0.0

    widening = (scipy.special.stdtrit(max(rate.subjects - 1, 1), 0.975) / 1.96) ** 2
    return quantile(rate.value, variance * widening, 0.025), quantile(
        rate.value + unseen, variance + unseen**2, 0.975
    )


def intervals(counts: pd.DataFrame) -> dict[str, Bounds]:
    """The 95% interval of each metric that has a value."""
    found = {name: _estimate(counts, name) for name in METRICS}
    return {
        name: _rate_bounds(counts, one) if name == RATE else one.bounds()
        for name, one in found.items()
        if one
    }


def paired_interval(pairs: Sequence[tuple[pd.DataFrame, pd.DataFrame]], metric: str = "f1") -> Bounds | None:
    """The 95% interval of the second's metric less the first's, averaged over pairs on the same steps.

    Two models that count alike everywhere may still differ on the next subject, so it is never empty.
    """
    values, influences, units = [], [], []
    for pair in pairs:
        first, second = (_estimate(one, metric) for one in pair)
        if first is None or second is None:
            return None
        values.append(second.value - first.value)
        influences.append(second.influence.sub(first.influence, fill_value=0))
        units.append(min(first.subjects, second.subjects))
    value, influence = float(np.mean(values)), pd.concat(influences, axis=1).sum(axis=1) / len(pairs)
    if metric != RATE:
        return Estimate(value, influence, min(units), floor=-1).bounds()
    freedom = max(min(units) - 1, 1)
    one_alarm = (1 / by_subject(pairs[0][0])["days"]).max() / len(by_subject(pairs[0][0]))
    error = np.hypot(np.linalg.norm(influence) * np.sqrt(1 + 1 / freedom), one_alarm)
    reach = float(scipy.special.stdtrit(freedom, 0.975) * error)
    return value - reach, value + reach


def lead_over_chance(counts: pd.DataFrame, by_chance: pd.DataFrame) -> Bounds | None:
    """The 95% interval of F1, less the F1 of `chance_counts`. Without skill it includes 0."""
    f1, chance = _estimate(counts, "f1"), figures(by_chance)["f1"]
    if f1 is None or chance is None:
        return None
    low, high = f1.bounds()
    return low - chance, high - chance
