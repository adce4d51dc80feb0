"""One look for all figures. They are drawn without pyplot, so they need no display and share no state."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#555555")
"""Okabe and Ito's palette, which readers with any colour vision can tell apart."""
GREY, INK, RULE = "#9aa3ad", "#1c2530", "#dde2e7"
CHANCE: dict[str, Any] = {"color": INK, "ls": "--", "lw": 0.8}
"""The line of chance, or of a threshold."""
DPI = 150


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


def text_width(text: str, size: float) -> float:
    """In points."""
    return 0.6 * size * len(text)


def png(drawn: Figure, simulated: bool = False) -> bytes:
    """The figure as an image; one of simulated data says so, in case it is copied out of its page."""
    from matplotlib.layout_engine import ConstrainedLayoutEngine
    from matplotlib.text import Text

    for text in drawn.findobj(Text):
        # A label such as `$5 to $10` is the user's text, not a formula.
        if "$" in text.get_text() and "mathdefault" not in text.get_text():
            text.set_parse_math(False)
    if simulated:
        if isinstance(engine := drawn.get_layout_engine(), ConstrainedLayoutEngine):
            engine.set(rect=(0, 0, 1, 1 - 0.15 / drawn.get_figheight()))
        drawn.text(0.995, 0.998, "simulated data", ha="right", va="top", fontsize=8, color="#a15c00")
    image = io.BytesIO()
    drawn.savefig(image, format="png", dpi=DPI, metadata={"Software": None})
    return image.getvalue()
