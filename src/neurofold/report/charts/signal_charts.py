"""Traces and spectra as inline SVG. The report and the page of an answer both show them."""

from collections.abc import Mapping, Sequence

import numpy as np

from neurofold.explain.parts import BANDS_HZ
from neurofold.explain.signals import evenly_spaced
from neurofold.report.charts.places import reading_order
from neurofold.report.charts.plots import GREY
from neurofold.report.charts.ppm import METABOLITES
from neurofold.report.charts.svg import INK, LETTER, Axes, Canvas, limits, shortened

MAX_TRACES, NOTCH_BINS, MAX_RANGE_DB = 32, 7, 60
TICKS_HZ = (1, 4, 8, 13, 20, 30, 45, 60, 80, 120, 200, 300, 500, 1000, 2000, 5000, 10_000)
POWER = "Power (dB of 1 \N{MICRO SIGN}V\N{SUPERSCRIPT TWO}/Hz)"
Box = tuple[float, float, float, float]


def spectrum_axes(
    canvas: Canvas,
    box: Box,
    axis: np.ndarray,
    ylim: tuple[float, float],
    *,
    mrs: bool,
    label: str | None = None,
) -> Axes:
    """Axes in ppm with the metabolites marked, or in Hz with the bands, on a square-root scale."""
    axes = Axes(canvas, box, (axis[0], axis[-1]), ylim, np.asarray if mrs else np.sqrt)
    low, high = axis.min(), axis.max()
    for number, (name, edges) in enumerate((METABOLITES if mrs else BANDS_HZ).items()):
        if min(edges) < high and max(edges) > low:
            first, last = np.clip(edges, low, high)
            if mrs or number % 2:
                axes.span(first, last, GREY, 0.35 if first == last else 0.13)
            canvas.text(float(axes.x(np.array([first, last])).mean()), box[1] - 8, name, font_size=10.5)
    if mrs:
        axes.x_axis("Chemical shift (ppm)")
    else:
        ticks: list[float] = []
        for tick in (tick for tick in TICKS_HZ if low <= tick <= high):
            if not ticks or axes.x(tick) - axes.x(ticks[-1]) > 22:
                ticks.append(tick)
        axes.x_axis("Frequency (Hz)", ticks)
    axes.y_axis(("Intensity" if mrs else POWER) if label is None else label)
    return axes


def power_limits(*decibels: np.ndarray) -> tuple[float, float]:
    """A range for spectra (..., bins) that spends no room on the depth of a filter's notch or stop band."""
    curves = np.vstack(decibels)
    padded = np.pad(curves, ((0, 0), (NOTCH_BINS // 2,) * 2), "edge")
    lowest = np.lib.stride_tricks.sliding_window_view(padded, NOTCH_BINS, axis=1).max(axis=-1).min() - 2
    return limits(np.array([max(lowest, curves.min(), curves.max() - MAX_RANGE_DB), curves.max()]))


def draw_ranges(axes: Axes, axis: np.ndarray, ranges: Mapping[str, np.ndarray]) -> None:
    """For each colour (3, points): the lower edge of a band, a line within it, and its upper edge."""
    for shade, (low, _, high) in ranges.items():
        axes.band(axis, low, high, shade)
    for shade, (_, middle, _) in ranges.items():
        axes.line(axis, middle, shade)


def trace_spacing(windows: np.ndarray) -> float:
    """A round number of microvolts between traces, which suits these windows."""
    size = 5 * float(np.median(np.abs(windows - np.median(windows, axis=-1, keepdims=True)))) / 0.6745
    if windows.shape[-2] == 1:  # With no neighbour to run into, its peaks must fit.
        size = max(size, float(np.ptp(windows, axis=-1).max()))
    steps = 10 ** np.floor(np.log10(size or 1)) * np.array([1, 1.5, 2, 3, 5, 7, 10])
    return float(steps[steps >= min(size, steps[-1])][0])


def traces_height(channels: int) -> float:
    """What `draw_traces` needs."""
    return 56 + max(17 * (min(channels, MAX_TRACES) + 1), 100)


def draw_traces(
    canvas: Canvas,
    box: Box,
    window: np.ndarray,
    names: Sequence[str],
    span_s: Sequence[float],
    spacing: float,
) -> None:
    """(channels, samples) as a clinic prints them: negative up, with a bar for the scale."""
    shown = reading_order(names)[evenly_spaced(len(window), MAX_TRACES)]
    labels = [shortened(names[i], 13) for i in shown]
    margin = 14 + LETTER * max(map(len, labels))
    inner = (box[0] + margin, box[1] + 18, box[2] - margin - 62, box[3] - 56)
    edge = 1 if len(shown) > 1 else 0.75
    axes = Axes(canvas, inner, (span_s[0], span_s[1]), (len(shown) - 1 + edge, -edge))
    times = np.linspace(span_s[0], span_s[1], window.shape[-1], endpoint=False)
    for place, (trace, label) in enumerate(zip(window[shown], labels, strict=True)):
        values = np.clip(place + (trace - np.median(trace)) / spacing, -edge, len(shown) - 1 + edge)
        kept = _extremes(values, int(inner[2]))
        axes.line(times[kept], values[kept], INK, 0.7)
        canvas.text(inner[0] - 6, float(axes.y(place)), label, "end", font_size=11)
    axes.x_axis("Seconds from the recording's start")
    x, (top, bottom) = inner[0] + inner[2] + 8, map(float, axes.y(np.array([-0.5, 0.5]) + len(shown) - 1))
    canvas.rule(x, top, x, bottom, INK, stroke_width=2)
    canvas.text(x + 5, (top + bottom) / 2, f"{spacing:g} \N{MICRO SIGN}V", "start", font_size=11)


def traces_note(channels: int, averaged: bool) -> str:
    """How to read `draw_traces`."""
    some = f" {MAX_TRACES} of {channels} channels are drawn." * (channels > MAX_TRACES)
    return (
        f"Filtered as for the model{', against the average of all channels' * averaged}, negative up.{some}"
    )


def _extremes(values: np.ndarray, pixels: int) -> np.ndarray:
    """The positions of each pixel's lowest and highest value, so that no spike is lost."""
    if (step := len(values) // pixels) <= 2:
        return np.arange(len(values))
    blocks = np.pad(values, (0, -len(values) % step), "edge").reshape(-1, step)
    starts = np.arange(len(blocks)) * step
    return np.union1d(starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1))
