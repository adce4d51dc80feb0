"""Welch's power spectrum. SciPy's takes milliseconds to set up, far longer than a short trace needs."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view


def squared(spectra: np.ndarray) -> np.ndarray:
    """The squared magnitude, without the slow root that `np.abs` takes."""
    return np.square(spectra.real) + np.square(spectra.imag)


def welch(traces: np.ndarray, length: int, *, centred: bool = False) -> np.ndarray:
    """The one-sided density at a rate of 1, from half-overlapping Hann frames, each `centred` if asked."""
    frames = sliding_window_view(traces, length, axis=-1)[..., :: length - length // 2, :]
    if centred:
        frames = frames - frames.mean(axis=-1, keepdims=True)
    taper = np.hanning(length + 1)[:-1] if length > 1 else np.ones(1)
    spectra = scipy.fft.rfft(frames * (taper / np.sqrt(taper @ taper)).astype(traces.dtype))
    power = squared(spectra).mean(axis=-2)
    power[..., 1 : (length + 1) // 2] *= 2
    return power
