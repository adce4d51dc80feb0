"""Showing single examples, whether the network reads their waveform or their Fourier transform."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from neurofold.data.preprocessing.axes import rate_of
from neurofold.signal.fourier import Fourier
from neurofold.study.schema import Preprocessing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
