"""One recording's course."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neurofold.evaluation.number_scoring import HIGH, LOW, PREDICTED, TRUE
from neurofold.report.charts.course import time_unit
from neurofold.report.charts.plots import colour


def draw_values(axes: Axes, steps: pd.DataFrame, name: str) -> None:
    """The predicted values with their interval, and the true ones if it has any. No line crosses a gap."""
    unit, unit_s = time_unit(steps["stop_s"].max())
    onsets_s, stops_s = steps["onset_s"].to_numpy(float), steps["stop_s"].to_numpy(float)
    gaps = np.flatnonzero(onsets_s[1:] > stops_s[:-1] + 1e-3) + 1

    def broken(column: str) -> np.ndarray:
        """Each step's value twice, for its start and its end."""
        return np.insert(steps[column].to_numpy(float).repeat(2), 2 * gaps, np.nan)

    times = np.insert(np.column_stack([onsets_s, stops_s]).ravel(), 2 * gaps, np.nan) / unit_s
    axes.fill_between(times, broken(LOW), broken(HIGH), color=colour(0), alpha=0.2, lw=0)
    if TRUE in steps:
        axes.plot(times, broken(TRUE), color="black", lw=0.7, label="True")
    axes.plot(times, broken(PREDICTED), color=colour(0), lw=1, label="Predicted")
    axes.set(xlabel=unit, ylabel=name)
