"""The difference between two models that were tested on the same subjects."""

import numpy as np
import pandas as pd

from neurofold.evaluation.intervals import Bounds, Estimate, estimates
from neurofold.evaluation.pooling import probabilities_in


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
    found = _difference(first, second, metric) if resamples else None
    if found is None:
        return None
    difference, width = found
    scores = [probabilities_in(table).to_numpy() for table in (first, second)]
    # Models that agree in every answer may differ on the next subject, but not if every score is the same.
    if not difference.value and np.array_equal(*scores) and len(np.unique(scores[0], axis=0)) > 2:
        return 0.0, 0.0
    low, high = difference.bounds(confidence)
    return width * low, width * high
