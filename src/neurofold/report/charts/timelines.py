"""When things happened: a lane for each subject or recording, with its events as ticks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from neurofold.report.charts.course import time_unit
from neurofold.report.charts.plots import RULE
from neurofold.report.charts.sheet import WIDTH, margin_for, panel, sheet, shortened

COLUMNS = 500
"""Time is drawn in so many columns, so that a second shows among weeks, and any number of events is quick."""
ROW, GAP = 8, 7
"""In pixels."""


@dataclass(frozen=True)
class Lane:
    """Each array is (n, 2): onsets and stops, in seconds from the figure's left edge."""

    name: str
    recorded: ArrayLike
    events: Mapping[str, ArrayLike]
    """By their names in the legend."""


def timelines_figure(lanes: Sequence[Lane], rows: Sequence[Mapping[str, str]], since: str) -> Figure:
    """Every lane has the same `rows`, each with the colours of the events in it. Later ones lie on top.

    `since` ends the axis's label, "Hours since ...".
    """
    labels, pitch = [shortened(lane.name, 24) for lane in lanes], max(ROW * len(rows), 2 * ROW) + GAP
    height, margin = pitch * len(lanes), margin_for(labels)
    legend = {name: shade for row in rows for name, shade in row.items()}
    drawn = sheet(height + 50, [*legend.items(), ("Scored time", RULE)])
    end_s = max(float(np.max(np.asarray(lane.recorded, float), initial=1)) for lane in lanes)
    unit, unit_s = time_unit(end_s)
    axes = panel(drawn, (margin, 4, WIDTH - margin - 16, height), xlim=(0, end_s / unit_s), ylim=(height, 0))
    thickness = (pitch - GAP) / len(rows)
    for place, lane in enumerate(lanes):
        _bars(axes, lane.recorded, end_s, (place * pitch, pitch - GAP), RULE)
        for number, row in enumerate(rows):
            for name, shade in row.items():
                _bars(axes, lane.events[name], end_s, (place * pitch + number * thickness, thickness), shade)
    axes.set_yticks(np.arange(len(lanes)) * pitch + (pitch - GAP) / 2, labels)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.set_xlabel(f"{unit} since {since}")
    return drawn


def _bars(axes: Axes, spans_s: ArrayLike, end_s: float, band: tuple[float, float], shade: str) -> None:
    onsets, stops = np.asarray(spans_s, float).reshape(-1, 2).T / end_s * COLUMNS
    first = np.floor(onsets).clip(0, COLUMNS - 1).astype(int)
    after = np.rint(stops).clip(first + 1, COLUMNS).astype(int)
    open_ = np.cumsum(np.bincount(first, minlength=COLUMNS + 1) - np.bincount(after, minlength=COLUMNS + 1))
    edges = np.flatnonzero(np.diff(open_ > 0, prepend=False)).reshape(-1, 2) * axes.get_xlim()[1] / COLUMNS
    if len(edges):
        axes.broken_barh([(left, right - left) for left, right in edges], band, color=shade, lw=0)
