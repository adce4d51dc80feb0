"""Figures from `counts`, with their intervals. As in SzCORE, each subject's are computed, and then averaged.

A subject who cannot tell a figure is left out of it: one without marks has no sensitivity, and an F1 only if
there is a false detection. Fewer than three subjects say nothing of others, so their intervals are over
blocks of their time, and hold for more of the same subjects' time.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from neurofold.evaluation.intervals import MIN_SUBJECTS, Bounds, Estimate, effective, gamma_bounds

RATE = "false_per_day"
METRICS = ("f1", "sensitivity", "precision", RATE)


def _fraction(counts: pd.DataFrame, metric: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's part of the numerator and of the denominator."""
    marks, found, false, days = (counts[name].to_numpy(float) for name in ("marks", "found", "false", "days"))
    parts = (2 * found, marks + found + false), (found, marks), (found, found + false), (false, days)
    return parts[METRICS.index(metric)]


def by_subject(counts: pd.DataFrame) -> pd.DataFrame:
    """Each subject's counts and metrics."""
    sums = counts.groupby("subject", sort=False).sum()
    with np.errstate(invalid="ignore"):
        return sums.assign(**{name: np.divide(*_fraction(sums, name)) for name in METRICS})


def figures(counts: pd.DataFrame) -> dict[str, float | None]:
    """The means over subjects, with None for what no subject can tell."""
    found = {name: _estimate(counts, name) for name in METRICS}
    return {name: one.value if one else None for name, one in found.items()}


def _estimate(counts: pd.DataFrame, metric: str) -> Estimate | None:
    owners, names = pd.factorize(counts.index.get_level_values("subject"))
    above, below = _fraction(counts, metric)
    wholes = np.bincount(owners, below)
    told = wholes > 0
    if not told.any():
        return None
    values = np.bincount(owners, above) / np.where(told, wholes, 1)
    mean, size = float(values[told].mean()), int(told.sum())
    if len(names) >= MIN_SUBJECTS:
        return Estimate(mean, pd.Series((values - mean) * told / size, names), size)
    weights = (told / np.where(told, wholes, 1) / size)[owners]
    influence = pd.Series((above - below * values[owners]) * weights, counts.index)
    return Estimate(mean, influence, effective(below * weights))


def _alarm_weights(counts: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """By subject: the false alarms, and how far one more would move the mean rate."""
    owners = pd.factorize(counts.index.get_level_values("subject"))[0]
    false, days = (np.bincount(owners, part) for part in _fraction(counts, RATE))
    return false, 1 / (days * len(days))


def _rate_bounds(counts: pd.DataFrame, rate: Estimate) -> Bounds:
    """Gamma quantiles, as for a weighted sum of Poisson counts, but with the spread that was seen if larger.

    A few subjects have most false alarms, and a small cohort often lacks them. So the upper bound is taken as
    if there were one more, three times as far above the mean as the worst, and one more alarm. Without any
    alarm it is Poisson's exact bound.
    """
    false, weights = _alarm_weights(counts)
    seen = np.square(rate.influence).sum() * rate.subjects / max(rate.subjects - 1, 1)
    return gamma_bounds(rate.value, max(seen, false @ weights**2), weights.max() + 3 * rate.influence.max())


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
    error = np.hypot(
        np.linalg.norm(influence) * np.sqrt(1 + 1 / freedom), _alarm_weights(pairs[0][0])[1].max()
    )
    reach = float(scipy.special.stdtrit(freedom, 0.975) * error)
    return value - reach, value + reach


def lead_over_chance(counts: pd.DataFrame, by_chance: pd.DataFrame) -> Bounds | None:
    """The 95% interval of F1, less the F1 of `chance_counts`. Without skill it includes 0."""
    f1, chance = _estimate(counts, "f1"), _estimate(by_chance, "f1")
    if f1 is None or chance is None:
        return None
    low, high = f1.bounds()
    return low - chance.value, high - chance.value
