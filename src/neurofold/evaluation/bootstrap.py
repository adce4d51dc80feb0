"""The bootstrap over whole subjects, for a figure that has no formula. It is too sure of a small cohort."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from neurofold.evaluation.intervals import MIN_SUBJECTS
from neurofold.evaluation.metrics import Scorer

MAX_RESAMPLED_ROWS = 50_000


def bootstrap(
    figures: Callable[[np.ndarray], Mapping[str, float]],
    owners: np.ndarray,
    subjects: int,
    resamples: int,
    seed: int,
) -> pd.DataFrame:
    """A row of figures per resample, from each row's weight. `owners` numbers the rows' subjects from 0."""
    if subjects < MIN_SUBJECTS:
        return pd.DataFrame()
    rng, chances = np.random.default_rng(seed), np.full(subjects, 1 / subjects)
    draws = (rng.multinomial(subjects, chances)[owners].astype(float) for _ in range(resamples))
    return pd.DataFrame([figures(weights) if weights.any() else {} for weights in draws])


def percentiles(resamples: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """The central 95% of each figure that any resample could tell."""
    bounds = resamples.quantile([0.025, 0.975]).dropna(axis=1)
    return {str(name): (float(low), float(high)) for name, (low, high) in bounds.items()}


def resampled(table: pd.DataFrame, subjects: list[str], resamples: int, seed: int) -> pd.DataFrame:
    """The metrics of each resample."""
    if len(table) > MAX_RESAMPLED_ROWS:
        table = table.sample(MAX_RESAMPLED_ROWS, random_state=seed % 2**32)
    scorer, owners = Scorer(table), pd.Index(subjects).get_indexer(table["subject"].astype(str))
    return bootstrap(scorer.overall, owners, len(subjects), resamples, seed)
