"""What the sections on pooled time share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neurofold.data.cohort import Cohort
from neurofold.evaluation.metrics import roc
from neurofold.evaluation.periods import pool_periods
from neurofold.report.results import Results
from neurofold.report.wording import number


def pooled(results: Results, predictions: pd.DataFrame, length_s: float) -> pd.DataFrame:
    """Each fold's predictions by period."""
    return pooled_in(results.cohort, predictions, length_s)


def pooled_in(cohort: Cohort, predictions: pd.DataFrame, length_s: float) -> pd.DataFrame:
    """The same for any cohort. Recordings that share no clock are pooled each by itself."""
    clocked = all(member.labels.clock_s is not None for member in cohort.members)
    by = ["fold"] if clocked else ["fold", "recording"]
    return pool_periods(cohort.study.evaluation.pooling, predictions, length_s, by)


def duration(length_s: float) -> str:
    """A pooling length in words."""
    return f"{length_s / 60:g} min" if length_s >= 60 else f"{length_s:g} s"


def with_spread(values: pd.Series) -> str:
    """A mean and a standard deviation, of the values that are defined."""
    if values.count() < 2:
        return number(values.mean() if values.count() else None)
    return f"{values.mean():.2f} \N{PLUS-MINUS SIGN} {values.std():.2f}"


def draw_rocs(
    axes: Axes, table: pd.DataFrame, by: Sequence[str], positive: int, shade: str, name: str
) -> None:
    """A thin ROC curve for each group, and their mean. `name` is that of the positive class."""
    found = [roc(rows, positive) for _, rows in table.groupby(list(by), observed=True)]
    curves = [curve for curve in found if curve]
    grid = np.linspace(0, 1, 201)
    for curve in curves:
        axes.plot(curve.false_positive_rate, curve.true_positive_rate, color=shade, lw=0.6, alpha=0.4)
    if curves:
        mean = np.mean([np.interp(grid, c.false_positive_rate, c.true_positive_rate) for c in curves], axis=0)
        axes.plot(np.r_[0, grid], np.r_[0, mean], color=shade, lw=2.2, label=f" positive: {name.strip()}")
        axes.legend(frameon=False, fontsize=9, loc="lower right")
    axes.plot([0, 1], [0, 1], ":", color="black", lw=0.8)
    axes.set(xlabel="1 - specificity", ylabel="Sensitivity", aspect="equal")
