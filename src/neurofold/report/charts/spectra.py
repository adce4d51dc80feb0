"""Power spectra of EEG and MR spectra, for the report and for the page of an answer."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neurofold.explain.parts import BANDS_HZ
from neurofold.report.charts.plots import GREY, RULE, draw_range
from neurofold.report.charts.ppm import mark
from neurofold.report.charts.sheet import WIDTH, heading, panel, sheet

NOTCH_BINS, MAX_RANGE_DB, NAME_PIXELS = 7, 60, 40
TICKS_HZ = (1, 4, 8, 13, 20, 30, 45, 60, 80, 120, 200, 300, 500, 1000, 2000, 5000, 10_000)
POWER = "Power (dB of 1 \N{MICRO SIGN}V\N{SUPERSCRIPT TWO}/Hz)"


@dataclass(frozen=True)
class Curve:
    """`values` is (points,) for a line, or (3, points) for a band's lower edge, a line and its upper edge."""

    name: str
    shade: str
    values: np.ndarray
    line_width: float = 1.1


def spectra_figure(
    axis: np.ndarray, panels: Mapping[str, Sequence[Curve]], *, mrs: bool, height: float = 230
) -> Figure:
    """Panels side by side under their titles, in ppm or in Hz. The first one's curves make the legend."""
    legend = [(curve.name, curve.shade) for curve in next(iter(panels.values()))]
    top = 42 if any(panels) else 22
    drawn, width = sheet(top + height + 44, legend), WIDTH / len(panels)
    every = np.vstack([curve.values for curves in panels.values() for curve in curves])
    for number, (title, curves) in enumerate(panels.items()):
        left = number * width + 70
        heading(drawn, title, left=left)
        axes = panel(drawn, (left, top, width - 85, height), axisbelow=True)
        axes.grid(axis="y", color=RULE)
        for curve in curves:
            if curve.values.ndim == 1:
                axes.plot(axis, curve.values, color=curve.shade, lw=curve.line_width)
            else:
                draw_range(axes, axis, curve.values, curve.shade)
        if mrs:
            mark(axes, axis)
            axes.set_ylabel("Intensity")
        else:
            _mark_bands(axes, axis, width - 85)
            axes.set(ylabel=POWER, ylim=power_limits(every))
    return drawn


def power_limits(decibels: np.ndarray) -> tuple[float, float]:
    """A range for (spectra, bins) that spends no room on the depth of a filter's notch or stop band."""
    padded = np.pad(decibels, ((0, 0), (NOTCH_BINS // 2,) * 2), "edge")
    lowest = np.lib.stride_tricks.sliding_window_view(padded, NOTCH_BINS, axis=1).max(axis=-1).min() - 2
    high = decibels.max()
    low = max(lowest, decibels.min(), high - MAX_RANGE_DB)
    margin = 0.05 * (high - low) or 1.0
    return low - margin, high + margin


def _mark_bands(axes: Axes, hz: np.ndarray, pixels: float) -> None:
    """Make this an axis in Hz with the bands named. Its square-root scale gives slow rhythms more room."""
    low, high = hz.min(), hz.max()
    axes.set_xscale("function", functions=(_root, np.square))
    above, per_pixel = axes.get_xaxis_transform(), (np.sqrt(high) - np.sqrt(low)) / pixels
    is_narrow = np.ptp(np.sqrt(BANDS_HZ["alpha"])) < NAME_PIXELS * per_pixel
    for number, (name, edges) in enumerate(BANDS_HZ.items()):
        if min(edges) < high and max(edges) > low:
            shown = np.clip(edges, low, high)
            if number % 2:
                axes.axvspan(*shown, color=GREY, alpha=0.13, lw=0)
            text = unicodedata.lookup(f"GREEK SMALL LETTER {name.upper()}") if is_narrow else name
            axes.text(np.sqrt(shown).mean() ** 2, 1.02, text, transform=above, ha="center", size=9)
    least_step = 22 * per_pixel
    ticks: list[int] = []
    for tick in TICKS_HZ:
        if low <= tick <= high and (not ticks or np.sqrt(tick) - np.sqrt(ticks[-1]) > least_step):
            ticks.append(tick)
    axes.set(xticks=ticks, xlim=(low, high), xlabel="Frequency (Hz)")


def _root(hz: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(hz, 0))
