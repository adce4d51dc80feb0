"""Traces: stretches of EEG as a clinic prints them, and single examples as a network reads them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neurofold.data.preprocessing.axes import rate_of
from neurofold.explain.signals import evenly_spaced
from neurofold.report.charts.places import reading_order
from neurofold.report.charts.plots import INK, colour
from neurofold.report.charts.sheet import WIDTH, Box, heading, margin_for, panel, sheet, shortened
from neurofold.signal.fourier import Fourier
from neurofold.study.schema import Preprocessing

MAX_TRACES = 32


@dataclass(frozen=True)
class Stretch:
    """(channels, samples) at `times_s`, with NaN where the traces break. They lie `spacing` apart."""

    values: np.ndarray
    names: Sequence[str]
    times_s: np.ndarray
    spacing: float
    in_microvolts: bool = True
    marked_channel: str | None = None

    @classmethod
    def of(
        cls, window: np.ndarray, names: Sequence[str], onset_s: float, stop_s: float, spacing: float
    ) -> Self:
        """One segment, or an even choice of its channels if they are too many."""
        shown = reading_order(names)[evenly_spaced(len(window), MAX_TRACES)]
        centred = window[shown] - np.median(window[shown], axis=-1, keepdims=True)
        times_s = np.linspace(onset_s, stop_s, window.shape[-1], endpoint=False)
        return cls(centred, [names[i] for i in shown], times_s, spacing)


def is_waveform(spec: Preprocessing, shape: tuple[int, ...]) -> bool:
    """Whether examples of this shape are still (channels, samples) in time."""
    return len(shape) == 2 and shape[1] == round(spec.window_s * (rate_of(spec) or 0))


def axis_of(spec: Preprocessing, shape: tuple[int, ...]) -> tuple[np.ndarray, str]:
    """The values and the name of the examples' last axis."""
    places = np.arange(shape[-1])
    if is_waveform(spec, shape):
        return places * spec.window_s / shape[-1], "Seconds"
    if rate_of(spec) and any(isinstance(transform, Fourier) for transform in spec.segment):
        return places / spec.window_s, "Hz"
    return places, "Position"


def draw_trace(axes: Axes, places: np.ndarray, example: np.ndarray, shade: str = "black") -> None:
    """The first channel of (channels, samples), without a scale."""
    axes.plot(places, example[0], color=shade, lw=0.45)
    axes.set(yticks=[], xlim=(places[0], places[-1]))
    axes.spines["left"].set_visible(False)


def traces_figure(stretches: Mapping[str, Stretch]) -> Figure:
    """Side by side under their titles, negative up. The figure has one axes for each."""
    top = 22 if any(stretches) else 4
    height = max(17 * (max(len(one.names) for one in stretches.values()) + 1), 100)
    drawn, width = sheet(top + height + 46), WIDTH / len(stretches)
    for number, (title, stretch) in enumerate(stretches.items()):
        heading(drawn, title, left=number * width + 2)
        _draw_stretch(drawn, (number * width, top, width, height), stretch)
    return drawn


def _draw_stretch(drawn: Figure, box: Box, stretch: Stretch) -> None:
    left, top, width, height = box
    labels = [shortened(name, 13) for name in stretch.names]
    margin, last = margin_for(labels), len(labels) - 1
    edge = 1 if last else 0.75
    axes = panel(drawn, (left + margin, top, width - margin - 66, height), ylim=(last + edge, -edge))
    beside = axes.get_yaxis_transform()
    for place, (name, trace) in enumerate(zip(stretch.names, stretch.values, strict=True)):
        heights = np.clip(place + trace / stretch.spacing, -edge, last + edge)
        draw_trace(axes, stretch.times_s, heights[None], colour(1) if name == stretch.marked_channel else INK)
        axes.text(-0.008, place, labels[place], transform=beside, ha="right", va="center", size=9)
    axes.set_xlabel("Seconds from the recording's start")
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    axes.locator_params(axis="x", nbins=int(width // 100))
    if stretch.in_microvolts:
        axes.plot([1.015] * 2, [last - 0.5, last + 0.5], transform=beside, color=INK, lw=1.5, clip_on=False)
        axes.text(1.025, last, f"{stretch.spacing:g} \N{MICRO SIGN}V", transform=beside, va="center", size=9)


def trace_spacing(windows: np.ndarray) -> float:
    """A round number of microvolts between traces, which suits these windows."""
    size = 5 * float(np.median(np.abs(windows - np.median(windows, axis=-1, keepdims=True)))) / 0.6745
    if windows.shape[-2] == 1:  # With no neighbour to run into, its peaks must fit.
        size = max(size, float(np.ptp(windows, axis=-1).max()))
    steps = 10 ** np.floor(np.log10(size or 1)) * np.array([1, 1.5, 2, 3, 5, 7, 10])
    return float(steps[steps >= min(size, steps[-1])][0])


def traces_note(channels: int, averaged: bool) -> str:
    """How to read the traces of `Stretch.of`."""
    reference = ", against the average of all channels" if averaged else ""
    some = f" {MAX_TRACES} of {channels} channels are drawn." if channels > MAX_TRACES else ""
    return f"Filtered as for the model{reference}, negative up.{some}"
