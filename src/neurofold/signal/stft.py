"""The short-time Fourier transform, as an image."""

from typing import Any, Literal

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, PositiveFloat

from neurofold.errors import InputError
from neurofold.signal.bands import require_rate
from neurofold.study.kinds import (
    SegmentTransform,
)
from neurofold.study.spec import implements

FLOOR_UV = 1e-3
MIN_FRAME = 8


class Stft(SegmentTransform):
    """The log amplitude of Hann frames: (channels, samples) becomes (channels, frequencies, frames)."""

    name: Literal["stft"] = "stft"
    frame_s: PositiveFloat = 1
    """The length of a frame."""
    overlap: float = Field(0.8, ge=0, lt=1)
    """The share of a frame that the next one repeats."""
    max_hz: PositiveFloat | None = None
    """The highest frequency kept; null means half the rate."""

    def prose_in(self, study: Any) -> str:
        top_hz = min(self.max_hz or np.inf, study.preprocessing.rate_hz / 2)
        frames = f"Hann frames of {self.frame_s:g} s that overlap by {self.overlap:.0%}"
        return f"a short-time Fourier transform ({frames}; log amplitude up to {top_hz:g} Hz)"


def frame_length(name: str, frame_s: float, segments: np.ndarray, rate_hz: float) -> int:
    """The samples in a frame, which must fit the segments."""
    if segments.ndim != 3:
        cause = f"takes (channels, samples), and the transform before it gives {segments.shape[1:]}"
        raise InputError(name, cause, "Use only one of them in preprocessing.segment.")
    frame = round(frame_s * rate_hz)
    if not MIN_FRAME <= frame <= segments.shape[-1]:
        cause = f"a frame must hold {MIN_FRAME} to {segments.shape[-1]} samples, and {frame_s:g} s is {frame}"
        raise InputError(name, cause, "Change its frame_s, or preprocessing.window_s.")
    return frame


def frames(x: np.ndarray, length: int, hop: int) -> np.ndarray:
    """(..., frames, length): whole frames under a periodic Hann window, scaled so that it sums to 1."""
    window = (1 - np.cos(2 * np.pi * np.arange(length) / length)) / length
    return sliding_window_view(x, length, axis=-1)[..., ::hop, :] * window.astype(x.dtype)


@implements(Stft)
def stft(spec: Stft, segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(segments, channels, frequencies, frames): the natural log of the amplitude in uV."""
    rate_hz = require_rate(spec.name, rate_hz)
    length = frame_length(spec.name, spec.frame_s, segments, rate_hz)
    spectra = scipy.fft.rfft(frames(segments, length, max(round(length * (1 - spec.overlap)), 1)))
    kept = scipy.fft.rfftfreq(length, 1 / rate_hz) <= (spec.max_hz or rate_hz)
    return np.log(np.abs(spectra[..., kept]) + FLOOR_UV).swapaxes(-1, -2)
