"""A subject's risk and time left over time, as a table and a plot. The report and `predict` show them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neurofold.data.labelling.windows import clock_text
from neurofold.evaluation.survival.curves import MEDIAN, RISK, SURVIVAL, curves_in
from neurofold.report.charts.plots import colour, figure

BEYOND = "A triangle is a median beyond the end of the model's curve."


def course_table(answers: pd.DataFrame, dated: bool) -> pd.DataFrame:
    """One subject's answers by period, as the user gets them. Without dates, `start` is blank."""
    placed = {
        "subject": answers["subject"].astype(str),
        "start": answers["time_s"].map(clock_text) if dated else "",
        "hours": (answers["time_s"] - answers["time_s"].min()) / 3600,
        "segments": answers["segments"],
        "risk": answers[RISK],
        MEDIAN: answers[MEDIAN],
    }
    return pd.DataFrame(placed).join(answers.filter(regex=f"^{SURVIVAL}"))


def course_panels(subjects: int, within: float, name: str, **options: Any) -> tuple[Figure, np.ndarray]:
    """A figure for the time that has this `name`, and its axes as (subjects, 2)."""
    drawn, panels = figure(subjects, 2, sharey="col", **options)
    panels[0].set_title(f"Chance of at most {within:g} {name}", fontsize=9, loc="right")
    panels[1].set_title(f"Median {name}", fontsize=9, loc="right")
    return drawn, panels.reshape(-1, 2)


def draw_risk(panels: Sequence[Axes], at: pd.Series, answers: pd.DataFrame, within: float) -> None:
    """On the left the chance of the event within so long, if the curve reaches that far; then the median."""
    (left, right), (times, chances) = panels, curves_in(answers)
    size = 4 if len(answers) < 100 else 1.2
    soon = [1 - np.interp(within, np.r_[0, times], np.r_[1, curve], right=np.nan) for curve in chances]
    left.plot(at, soon, "o:", color=colour(1), lw=0.7, ms=size)
    left.set(ylim=(-0.04, 1.04))
    right.plot(at, answers[MEDIAN], "o:", color=colour(0), lw=0.7, ms=size)
    beyond = at[answers[MEDIAN].isna()]
    right.plot(beyond, np.full(len(beyond), times[-1]), "^", color=colour(0), mfc="none", ms=size + 1)
    right.update_datalim([(at.iloc[0], 0)])
