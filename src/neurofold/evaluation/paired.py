"""The difference between two models that were tested on the same subjects, with one seed or several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from neurofold.evaluation.intervals import Bounds, Estimate, estimates
from neurofold.evaluation.pooling import probabilities_in

Pairs = Sequence[tuple[pd.DataFrame, pd.DataFrame]]
"""For each seed, the first model's predictions and the second's."""


def _difference(first: pd.DataFrame, second: pd.DataFrame, metric: str) -> tuple[Estimate, float] | None:
    """The difference as a share of the metric's range, and that range."""
    before, after = (estimates(table).get(metric) for table in (first, second))
    if before is None or after is None:
        return None
    width = 1 - after.floor
    influence = after.influence.sub(before.influence, fill_value=0) / width
    subjects = min(before.subjects, after.subjects)
    return Estimate((after.value - before.value) / width, influence, subjects, after.unseen, -1), width


def paired_difference(first: pd.DataFrame, second: pd.DataFrame, metric: str) -> tuple[float, float] | None:
    """The second's metric less the first's, and its standard error over subjects, which suits many."""
    if (found := _difference(first, second, metric)) is None:
        return None
    difference, width = found
    return width * difference.value, width * float(np.linalg.norm(difference.influence))


def paired_interval(
    first: pd.DataFrame,
    second: pd.DataFrame,
    metric: str,
    resamples: int = 1,
    seed: int = 0,
    confidence: float = 0.95,
) -> Bounds | None:
    """The interval of the second's metric less the first's. Subjects are paired; their rows need not be."""
    return mean_paired_interval([(first, second)], metric, confidence) if resamples else None


def mean_paired_interval(pairs: Pairs, metric: str, confidence: float = 0.95) -> Bounds | None:
    """The same for the mean difference of several pairs. A subject counts once, however many test it."""
    found = list(filter(None, (_difference(first, second, metric) for first, second in pairs)))
    if len(found) < len(pairs):
        return None
    each, width = [difference for difference, _ in found], found[0][1]
    mean = replace(
        each[0],
        value=float(np.mean([one.value for one in each])),
        influence=pd.concat([one.influence for one in each], axis=1).sum(axis=1) / len(each),
        subjects=min(one.subjects for one in each),
    )
    if not mean.value and all(_same_scores(first, second) for first, second in pairs):
        return 0.0, 0.0
    low, high = mean.bounds(confidence)
    return width * low, width * high


def _same_scores(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Models that agree in every answer may differ on the next subject, but not if all their scores agree."""
    # The same scores give other answers at another threshold.
    scores = [
        np.column_stack([probabilities_in(table), table.filter(["answer"])]) for table in (first, second)
    ]
    return np.array_equal(scores[0], scores[1]) and len(np.unique(scores[0], axis=0)) > 2


def with_seeds(bounds: Bounds, values: Sequence[float], limits: Bounds) -> Bounds:
    """Widen the 95% interval over subjects of a mean of `values`, one for each seed, to allow for the seeds.

    Each side's reach is added in squares to that of Student's interval over the seeds. Welch's pooled degrees
    of freedom would trust two or three seeds that happen to agree.
    """
    if len(values) < 2:
        return bounds
    mean = np.mean(values)
    reach = stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values))
    low, high = mean - np.hypot(mean - bounds[0], reach), mean + np.hypot(bounds[1] - mean, reach)
    return float(max(low, limits[0])), float(min(high, limits[1]))
