"""The difference between two models that were tested on the same subjects."""

import pandas as pd

from neurofold.evaluation.bootstrap import percentiles
from neurofold.evaluation.metrics import resampled


def paired_interval(
    first: pd.DataFrame, second: pd.DataFrame, metric: str, resamples: int, seed: int
) -> tuple[float, float] | None:
    """The 95% interval of the second's metric less the first's, with the same subjects drawn for both."""
    subjects = sorted(set(first["subject"]) | set(second["subject"]))
    before, after = (resampled(table, subjects, resamples, seed) for table in (first, second))
    return percentiles(after - before).get(metric)
