"""Values drawn on the head, as seen from above with the nose up."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from neurofold.report.charts.places import NAMED_PLACES, interpolated, places_of
from neurofold.report.charts.plots import figure

COLUMNS = 3


def scalp_maps(table: pd.DataFrame, unit: str) -> Figure:
    """A map for each column of a table indexed by channel, on one scale around 0.

    Channels that are too few for a map, or not all of known position, are drawn as a grid.
    """
    limit = float(np.abs(table.to_numpy()).max()) or 1.0
    if (places := places_of(table.index)) is not None:
        rows = -(-table.shape[1] // COLUMNS)
        drawn, axes = figure(rows, COLUMNS, height=2.7)
        for one in axes:
            one.set_axis_off()
        for one, (title, values) in zip(axes, table.items(), strict=False):
            image = _draw_head(one, places, values, limit)
            one.set_title(str(title), fontsize=10)
    else:
        drawn, axes = figure(height=1.2 + 0.2 * len(table))
        image = axes[0].imshow(table, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
        axes[0].set_xticks(range(table.shape[1]), table.columns)
        axes[0].set_yticks(range(len(table)), table.index)
    drawn.colorbar(image, ax=list(axes), label=unit, shrink=0.7)
    return drawn


def _draw_head(axes: Axes, places: np.ndarray, values: pd.Series, limit: float) -> AxesImage:
    field = interpolated(places, values.to_numpy(), 90)
    image = axes.imshow(field, "RdBu_r", vmin=-limit, vmax=limit, extent=(-1, 1, -1, 1), origin="lower")
    image.set_clip_path(axes.add_patch(Circle((0, 0), 1, fill=False)))
    axes.plot([-0.12, 0, 0.12], [0.99, 1.12, 0.99], color="black", lw=1)
    axes.plot(*places.T, ".", color="black", ms=2)
    halo = [withStroke(linewidth=1.5, foreground="white")]
    for (x, y), name in zip(places, values.index, strict=True):
        if len(places) <= NAMED_PLACES:
            axes.text(x, y + 0.03, name, ha="center", va="bottom", fontsize=6.5, path_effects=halo)
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.05, 1.15))
    return image
