"""One look for all figures. They are drawn without pyplot, so they need no display and share no state."""

import io
from threading import Lock
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from neurofold.report.charts.lettering import set_as_typed

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#555555")
"""Okabe and Ito's palette, which readers with any colour vision can tell apart."""
GREY, INK, RULE = "#9aa3ad", "#1c2530", "#dde2e7"
CHANCE: dict[str, Any] = {"color": INK, "ls": "--", "lw": 0.8}
"""The line of chance, or of a threshold."""
DPI = 150
RENDERING = Lock()
"""Matplotlib shares its caches of text and its parser of formulas among threads."""


def colour(number: int) -> str:
    """The colour of a class, or of any numbered series."""
    return COLOURS[number % len(COLOURS)]


def figure(
    rows: int = 1, columns: int = 1, *, height: float = 3.2, width: float = 9, **options: Any
) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes as a flat array. `height` is per row, in inches."""
    made = Figure((width, height * rows), layout="constrained")
    axes = made.subplots(rows, columns, squeeze=False, **options).ravel()
    for one in axes:
        style(one)
    return made, axes


def style(axes: Axes) -> None:
    """Give new axes the common look."""
    axes.set_prop_cycle(color=COLOURS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.xaxis.label.set_fontsize(9)
    axes.yaxis.label.set_fontsize(9)


def draw_range(axes: Axes, x: np.ndarray, values: np.ndarray, shade: str, label: str | None = None) -> None:
    """(3, points): the lower edge of a band, a line within it, and its upper edge. They break at NaN."""
    low, middle, high = values
    axes.fill_between(x, low, high, color=shade, alpha=0.18, lw=0)
    axes.plot(x, middle, color=shade, lw=1.2, label=label)


def text_width(text: str, size: float) -> float:
    """In points."""
    return 0.6 * size * len(text)


def mark_simulated(drawn: Figure) -> None:
    """Have the figure say so itself, in case it is copied out of its page."""
    engine = drawn.get_layout_engine()
    if isinstance(engine, ConstrainedLayoutEngine):
        engine.set(rect=(0, 0.15 / drawn.get_figheight(), 1, 1 - 0.15 / drawn.get_figheight()))
    drawn.text(0.998, 0.002, "simulated data", ha="right", va="bottom", fontsize=9, color="#a15c00")


def png(drawn: Figure, simulated: bool = False) -> bytes:
    """The figure as an image."""
    if simulated:
        mark_simulated(drawn)
    with RENDERING:
        set_as_typed(drawn)
        drawn.set_dpi(DPI)
        pixels, size = FigureCanvasAgg(drawn).print_to_buffer()
    image, file = Image.frombytes("RGBA", size, pixels).convert("RGB"), io.BytesIO()
    # A palette, which `savefig` cannot write, more than halves a drawing of lines. It would give a map on a
    # colour scale false contours. Pillow's other methods lose pale shades.
    if not drawn.findobj(QuadMesh):
        image = image.quantize(method=Image.Quantize.MAXCOVERAGE)
    image.save(file, "png")
    return file.getvalue()
