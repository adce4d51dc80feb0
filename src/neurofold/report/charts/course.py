"""Class scores over time, as a table and a plot. The report and `predict` both show them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neurofold.data.labelling.windows import clock_text
from neurofold.evaluation.periods import pool_periods
from neurofold.evaluation.pooling import TRUTH, probabilities_in
from neurofold.report.charts.plots import colour
from neurofold.study.kinds import Pooling

UNITS = {"Days": 86_400, "Hours": 3600, "Minutes": 60}


def course(spec: Pooling, segments: pd.DataFrame, length_s: float) -> pd.DataFrame:
    """One subject's periods in order of time, whatever their labels."""
    unlabelled = segments.drop(columns=segments.filter(regex=f"^{TRUTH}").columns).assign(label=-1)
    return pool_periods(spec, unlabelled, length_s, []).sort_values("time_s")


def course_table(periods: pd.DataFrame, classes: Sequence[str], dated: bool) -> pd.DataFrame:
    """The periods as the user gets them. Without dates, `start` is blank."""
    scores = probabilities_in(periods)
    highest = [classes[i] for i in scores.to_numpy().argmax(axis=1)]
    return pd.DataFrame(
        {
            "subject": periods["subject"].astype(str),
            "start": periods["time_s"].map(clock_text) if dated else "",
            "hours": (periods["time_s"] - periods["time_s"].min()) / 3600,
            "segments": periods["segments"],
            "label": highest,
        }
        | {f"p_{name}": scores[f"p{i}"] for i, name in enumerate(classes)}
        | {"predicted_class": highest}
    )


def time_unit(span_s: float) -> tuple[str, int]:
    """The name and the seconds of a unit that suits so long a plot."""
    return next((unit for unit in UNITS.items() if span_s >= 3 * unit[1]), ("Minutes", 60))


def draw_course(
    axes: Axes, periods: pd.DataFrame, classes: Sequence[str], length_s: float, zero_s: float, unit_s: float
) -> None:
    """A point for each period and class. Lines join neighbours, and are only dotted across a gap."""
    times = (periods["time_s"].to_numpy() + length_s / 2 - zero_s) / unit_s
    gaps = np.flatnonzero(np.diff(periods["time_s"]) > 1.5 * length_s) + 1
    for i, name in enumerate(classes):
        scores = periods[f"p{i}"].to_numpy()
        axes.plot(times, scores, ":", color=colour(i), lw=0.7)
        broken = np.insert(times, gaps, np.nan), np.insert(scores, gaps, np.nan)
        axes.plot(*broken, "o-", color=colour(i), lw=0.9, ms=4 if len(times) < 100 else 1.2, label=f" {name}")
    axes.set(ylim=(-0.04, 1.04), ylabel="Score")
