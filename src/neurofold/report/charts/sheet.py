"""Figures whose parts have fixed places, which is several times quicker than a layout that is worked out.

Places are in pixels from the top left. A pixel is a hundredth of an inch.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from neurofold.report.charts.plots import INK, RULE, style, text_width

WIDTH, PIXELS_PER_INCH, LEGEND_ROW = 900, 100, 19
Box = tuple[float, float, float, float]
"""Left, top, width and height."""


def sheet(height: float, legend: Iterable[tuple[str, str]] = ()) -> Figure:
    """An empty figure as wide as the page. A legend of names and colours goes below that height."""
    entries = [(shortened(name, 60), shade) for name, shade in legend]
    if not entries:
        empty = Figure((WIDTH / PIXELS_PER_INCH, height / PIXELS_PER_INCH))
        empty.set_layout_engine("none")
        return empty
    names = [name for name, _ in entries]
    columns = max(int(WIDTH // (margin_for(names) + 40)), 1)
    drawn = sheet(height + 10 + LEGEND_ROW * math.ceil(len(entries) / columns))
    lines = [Line2D([], [], color=shade, lw=3) for _, shade in entries]
    drawn.legend(lines, names, loc="lower center", ncols=columns, frameon=False, fontsize=9, borderpad=0)
    return drawn


def panel(drawn: Figure, box: Box, **properties: Any) -> Axes:
    """Axes in a box, whose labels lie outside it."""
    left, top, width, height = box
    across, down = drawn.get_size_inches() * PIXELS_PER_INCH
    axes = drawn.add_axes((left / across, 1 - (top + height) / down, width / across, height / down))
    style(axes)
    axes.set(**properties)
    return axes


def wide_panel(drawn: Figure, top: float, height: float, **properties: Any) -> Axes:
    """Axes across the whole figure, with a rule at each tick of y."""
    axes = panel(drawn, (70, top, WIDTH - 90, height), axisbelow=True, **properties)
    axes.grid(axis="y", color=RULE)
    return axes


def heading(drawn: Figure, text: str, left: float = 2) -> None:
    """A line of text along the top."""
    drawn.text(left / WIDTH, 1 - 14 / (drawn.get_figheight() * PIXELS_PER_INCH), text, color=INK, size=10)


def colour_scale(drawn: Figure, image: ScalarMappable, centre: float, top: float, unit: str) -> None:
    """The colours of an image whose scale is centred on 0. It needs 52 pixels of height."""
    limit = float(image.get_clim()[1])
    bar = drawn.colorbar(image, panel(drawn, (centre - 90, top, 180, 9)), orientation="horizontal")
    bar.set_ticks([-limit, 0, limit], labels=[f"\N{MINUS SIGN}{limit:.2g}", "0", f"+{limit:.2g}"])
    bar.set_label(unit, size=9)
    bar.outline.set_visible(False)


def margin_for(labels: Sequence[str]) -> float:
    """The pixels that the longest of these labels of an axis takes, with its tick."""
    return 14 + max((text_width(label, 9) for label in labels), default=0) * PIXELS_PER_INCH / 72


def shortened(text: str, letters: int) -> str:
    """Names tend to differ at both ends, so the middle goes."""
    half = (letters - 1) // 2
    return text if len(text) <= letters else f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[-half:]}"
