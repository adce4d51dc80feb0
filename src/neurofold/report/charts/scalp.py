"""Values by channel: on the head, as seen from above with the nose up, or else as a grid."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from neurofold.report.charts.places import NAMED_PLACES, interpolated, places_of
from neurofold.report.charts.plots import INK
from neurofold.report.charts.sheet import WIDTH, Box, colour_scale, margin_for, panel, sheet, shortened

SHADES, FIELD_PIXELS, NAMED_ROWS = "RdBu_r", 64, 64
ONE_ROW, COLUMNS = 5, 3
"""The most heads that share one row, and how many a row has where they are more."""


def scalp_maps(table: pd.DataFrame, unit: str, limit: float | None = None) -> Figure:
    """A map for each column of a table indexed by channel, on one scale from -limit to +limit.

    Channels that are too few for a map, or not all of known position, are drawn as a grid.
    """
    limit = limit or float(np.abs(table.to_numpy()).max()) or 1.0
    count = table.shape[1]
    if places_of(table.index) is None:
        bottom = 30 + grid_height(len(table))
        drawn = sheet(bottom + 56)
        axes, image = draw_grid(drawn, 24, table.to_numpy(float), list(table.index), limit)
        axes.set_xticks(range(count), table.columns)
        axes.tick_params(labeltop=True, labelbottom=False)
    else:
        columns, radius = (count, 80) if count <= ONE_ROW else (COLUMNS, 105)
        row_height = 2 * radius + 42
        bottom = math.ceil(count / columns) * row_height
        drawn = sheet(bottom + 56)
        for number, (title, values) in enumerate(table.items()):
            row, column = divmod(number, columns)
            centre = (column + 0.5) * WIDTH / columns, row * row_height + radius + 34
            axes, image = draw_head(drawn, centre, radius, values, limit)
            axes.text(0, 1 + 17 / radius, str(title), ha="center", size=10)
    colour_scale(drawn, image, WIDTH / 2, bottom + 4, unit)
    return drawn


def draw_head(
    drawn: Figure,
    centre: tuple[float, float],
    radius: float,
    values: pd.Series,
    limit: float,
    ringed: Collection[str] = (),
) -> tuple[Axes, AxesImage]:
    """Axes on which the head has a radius of 1. The channels need `places_of`."""
    places = places_of(values.index)
    assert places is not None
    axes = panel(drawn, (centre[0] - radius, centre[1] - radius, 2 * radius, 2 * radius))
    axes.set_axis_off()
    field = interpolated(places, values.to_numpy(float), FIELD_PIXELS)
    image = axes.imshow(
        field,
        SHADES,
        vmin=-limit,
        vmax=limit,
        extent=(-1, 1, -1, 1),
        origin="lower",
        interpolation="bilinear",
    )
    image.set_clip_path(axes.add_patch(Circle((0, 0), 1, fill=False, color=INK, lw=0.8, clip_on=False)))
    rings = values.index.isin(list(ringed))
    named = rings | ((len(places) <= NAMED_PLACES) & (values.index.str.len() * 17 < radius))
    lines: dict[str, Any] = {"color": INK, "clip_on": False, "scalex": False, "scaley": False}
    axes.plot([-0.1, 0, 0.1], [1, 1.1, 1], lw=0.8, **lines)
    axes.plot(*places[rings].T, "o", ms=16, mfc="none", mew=1.4, **lines)
    axes.plot(*places[~named].T, ".", ms=2, **lines)
    letter_pixels, written = min(radius / 10.5, 10), list[Box]()
    line, halo = letter_pixels / radius, [withStroke(linewidth=1.5, foreground="white", alpha=0.7)]
    for (right, front), name in zip(places[named], values.index[named], strict=True):
        written.append(_clear_of(written, (right, front, 0.64 * line * len(name), 1.1 * line)))
        x, y = written[-1][:2]
        axes.text(x, y, name, ha="center", va="center", size=0.72 * letter_pixels, path_effects=halo)
    return axes, image


def _clear_of(others: list[Box], box: Box) -> Box:
    """A name's box around its centre, moved up or down by at most a line if it then covers no other."""
    x, y, width, height = box
    for step in 0, 0.25, -0.25, 0.5, -0.5, 0.75, -0.75, 1, -1:
        moved = y - step * height
        if all(abs(x - a) >= (width + wide) / 2 or abs(moved - b) >= height for a, b, wide, _ in others):
            return x, moved, width, height
    return box


def grid_height(rows: int) -> float:
    """In pixels."""
    return 24 * rows if rows <= 4 else 13 * rows / math.ceil(rows / NAMED_ROWS)


def draw_grid(
    drawn: Figure, top: float, values: np.ndarray, names: Sequence[str], limit: float
) -> tuple[Axes, AxesImage]:
    """(channels, columns) across the figure. Of many channels only some are named, and NaN is left clear."""
    labels, step = [shortened(name, 20) for name in names], math.ceil(len(names) / NAMED_ROWS)
    left = margin_for(labels)
    axes = panel(drawn, (left, top, WIDTH - left - 2, grid_height(len(names))), xticks=[], frame_on=False)
    image = axes.imshow(values, SHADES, vmin=-limit, vmax=limit, aspect="auto", interpolation="nearest")
    axes.set_yticks(range(0, len(names), step), labels[::step], size=9)
    axes.tick_params(length=0)
    return axes, image
