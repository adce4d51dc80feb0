"""Charts as inline SVG, for pages that must be quick: Matplotlib takes longer even to import."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup

from neurofold.report.section import Drawing

WIDTH = 900
INK, FAINT, RULE = "#1c2530", "#55616e", "#dde2e7"
LETTER = 6.6
"""The width that a letter of a label is given."""


def tag(name: str, content: str = "", /, **attributes: object) -> Markup:
    """An element. Its content, unless that is markup, and its attributes are escaped."""
    listed = Markup().join(
        Markup(' {}="{}"').format(
            key.replace("_", "-"), f"{value:.5g}" if isinstance(value, float) else value
        )
        for key, value in attributes.items()
    )
    return Markup("<{0}{1}>{2}</{0}>").format(name, listed, content)


def shortened(text: str, letters: int) -> str:
    """Names tend to differ at both ends, so the middle goes."""
    half = (letters - 1) // 2
    return text if len(text) <= letters else f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[-half:]}"


def round_ticks(low: float, high: float, most: int = 7) -> np.ndarray:
    """Multiples of 1, 2 or 5 times a power of ten, within a range."""
    low, high = sorted((low, high))
    least = (high - low) / most or 1.0
    step = min(s for s in 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10]) if s >= least)
    return np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step + 0.0


def limits(*values: np.ndarray) -> tuple[float, float]:
    """A range that holds these, with a margin."""
    low, high = min(float(np.min(v)) for v in values), max(float(np.max(v)) for v in values)
    margin = 0.05 * (high - low) or 1.0
    return low - margin, high + margin


@dataclass
class Canvas:
    """A picture as wide as the page. Places are in pixels from its top left."""

    height: float
    parts: list[Markup] = field(default_factory=list)

    def add(self, name: str, content: str = "", /, **attributes: object) -> None:
        """Any element."""
        self.parts.append(tag(name, content, **attributes))

    def text(self, x: float, y: float, text: str, anchor: str = "middle", **style: object) -> None:
        """A label, centred on `y`."""
        self.add("text", text, x=x, y=y, dy=".35em", text_anchor=anchor, **({"fill": FAINT} | style))

    def rule(self, x1: float, y1: float, x2: float, y2: float, stroke: str = RULE, **style: object) -> None:
        """A straight line."""
        self.add("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=stroke, **style)

    def legend(self, x: float, y: float, items: Iterable[tuple[str, str]]) -> None:
        """Names and their colours. It goes below all else, since further rows make the picture higher."""
        left = x
        for name, shade in items:
            width = 36 + LETTER * len(name := shortened(name, 60))
            if x > left and x + width > WIDTH:
                x, y = left, y + 18
            self.rule(x, y, x + 16, y, shade, stroke_width=4)
            self.text(x + 22, y, name, "start", fill=INK)
            x += width
        self.height = max(self.height, y + 12)

    def drawing(self, caption: str) -> Drawing:
        """It, as a part of a page."""
        return Drawing(Markup().join(self.parts), WIDTH, round(self.height), caption)


@dataclass(frozen=True)
class Axes:
    """A box (left, top, width, height) of a canvas, with the values at its edges: y's from the bottom up."""

    canvas: Canvas
    box: tuple[float, float, float, float]
    xlim: tuple[float, float]
    ylim: tuple[float, float]
    scale: Callable[[np.ndarray], np.ndarray] = np.asarray
    """What x goes through before it is placed."""

    def x(self, values: np.ndarray | float) -> np.ndarray:
        """Pixels."""
        low, high = self.scale(np.array(self.xlim, float))
        return self.box[0] + (self.scale(np.asarray(values, float)) - low) / (high - low or 1) * self.box[2]

    def y(self, values: np.ndarray | float) -> np.ndarray:
        """Pixels."""
        low, high = self.ylim
        return self.box[1] + (high - np.asarray(values, float)) / (high - low or 1) * self.box[3]

    def x_axis(self, label: str, ticks: Sequence[float] | np.ndarray | None = None) -> None:
        """Below the box."""
        left, top, width, height = self.box
        self.canvas.rule(left, top + height, left + width, top + height, FAINT)
        for tick in round_ticks(*self.xlim, int(width // 60) + 1) if ticks is None else ticks:
            self.canvas.rule(x := float(self.x(tick)), top + height, x, top + height + 4, FAINT)
            self.canvas.text(x, top + height + 13, f"{tick:.8g}")
        self.canvas.text(left + width / 2, top + height + 30, label)

    def y_axis(self, label: str) -> None:
        """To its left, with rules across it."""
        left, top, width, height = self.box
        for tick in round_ticks(*self.ylim, int(height // 35) + 1):
            self.canvas.rule(left, y := float(self.y(tick)), left + width, y)
            self.canvas.text(left - 6, y, f"{tick:.8g}", "end")
        x, y = left - 44, top + height / 2
        self.canvas.text(x, y, label, transform=f"rotate(-90 {x:.1f} {y:.1f})")

    def line(self, x: np.ndarray, y: np.ndarray, shade: str, width: float = 1.6) -> None:
        """It breaks at NaN, and keeps within the box."""
        style = {"fill": "none", "stroke_linejoin": "round", "stroke_linecap": "round"}
        self._path(self.x(x), self.y(y), stroke=shade, stroke_width=10 * width, **style)

    def band(self, x: np.ndarray, low: np.ndarray, high: np.ndarray, shade: str) -> None:
        """The area between two lines."""
        self._path(self.x(np.r_[x, x[::-1]]), self.y(np.r_[low, high[::-1]]), fill=shade, opacity=0.17)

    def span(self, first: float, last: float, shade: str, opacity: float = 0.25, least: float = 1.5) -> None:
        """A strip from top to bottom, at least so many pixels wide."""
        left, right = sorted(map(float, self.x(np.array([first, last]))))
        place = {"x": left, "y": self.box[1], "width": max(right - left, least), "height": self.box[3]}
        self.canvas.add("rect", **place, fill=shade, opacity=opacity)

    def level(self, y: float) -> None:
        """A dashed line across."""
        at = float(self.y(y))
        self.canvas.rule(self.box[0], at, self.box[0] + self.box[2], at, INK, stroke_dasharray="4 4")

    def diagonal(self) -> None:
        """A dashed line from (0, 0) to (1, 1)."""
        (left, right), (bottom, top) = (place(np.arange(2)).tolist() for place in (self.x, self.y))
        self.canvas.rule(left, bottom, right, top, INK, stroke_dasharray="4 4")

    def crosses(self, x: np.ndarray, y: np.ndarray, shade: str, radius: float = 2.5) -> None:
        """Points that differ from `dots` without colour too."""
        size = 2 * radius
        strokes = "".join(
            f"M{across - radius:.1f} {down - radius:.1f}l{size} {size}m0-{size}l-{size} {size}"
            for across, down in zip(self.x(x).tolist(), self.y(y).tolist(), strict=True)
        )
        self.canvas.add("path", d=strokes, stroke=shade, stroke_width=1.6)

    def dots(self, x: np.ndarray, y: np.ndarray, shade: str, radius: float = 2.5) -> None:
        """Points."""
        for across, down in zip(self.x(x).tolist(), self.y(y).tolist(), strict=True):
            self.canvas.add("circle", cx=across, cy=down, r=radius, fill=shade, opacity=0.75)

    def _path(self, x: np.ndarray, y: np.ndarray, **style: object) -> None:
        # Steps in whole tenths of a pixel take half the room of places.
        points, runs = np.column_stack([x, y.clip(self.box[1], self.box[1] + self.box[3])]) * 10, []
        for run in np.split(points, np.flatnonzero(~np.isfinite(points).all(axis=1))):
            if len(run := run[np.isfinite(run).all(axis=1)].round().astype(int)):
                steps = " ".join(map(str, np.diff(run, axis=0).ravel().tolist())) or "0 0"
                runs.append(f"M{run[0, 0]} {run[0, 1]}l{steps.replace(' -', '-')}")
        self.canvas.add("path", d="".join(runs), transform="scale(.1)", **style)
