"""How the channels of a span vary together: by band, and over short lags."""

import numpy as np

from neurofold.electrodes.reduction import Reduction
from neurofold.errors import InputError
from neurofold.features.extractors.base import TINY, Extractor, frame_spectra
from neurofold.signal.bands import reachable, require_rate
from neurofold.signal.welch import squared

EDGES_HZ = (1, 4, 8, 10, 13, 20, 30, 45)
LAGGED_SIZE, MIN_LAGS, MAX_LAGS = 120, 3, 16


def cross_spectra(x: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(spans, groups, bands + lags, channels, channels), for `band_matrices` and `lagged_matrices`.

    `x` is (spans, segments, groups, channels, samples), with a group of channels for each matrix.
    """
    rate_hz = require_rate("model", rate_hz)
    hz, frames = frame_spectra(x, rate_hz)
    used, weights = _weights(hz, rate_hz, _lags(x.shape[-2]))
    # (spans, groups, frequencies, channels, the frames of all segments)
    spectra = np.ascontiguousarray(frames[..., used].transpose(1, 3, 5, 4, 2, 0))
    spectra = spectra.reshape(*spectra.shape[:4], -1)
    power = squared(spectra).sum(axis=(1, 2, 3), keepdims=True) + TINY
    # A frame louder than the median counts as no louder, so that a few artefacts do not make the matrix.
    spectra *= np.sqrt(np.minimum(np.median(power, axis=-1, keepdims=True) / power, 1) / power.shape[-1])
    matrices = spectra @ spectra.conj().mT
    summed = (weights @ matrices.reshape(*matrices.shape[:3], -1)).real
    return summed.reshape(*summed.shape[:3], *matrices.shape[3:])


CROSS_SPECTRA = Extractor("cross-spectra", cross_spectra, spanning=True, reduce=Reduction.dealt)


def band_matrices(stored: np.ndarray) -> np.ndarray:
    """Each band's Hermitian matrix, from the sum of its symmetric real and antisymmetric imaginary part."""
    packed = stored[:, :, : -_lags(stored.shape[-1])].astype(np.float64)
    return (packed + packed.mT + 1j * (packed - packed.mT)) / 2


def lagged_matrices(stored: np.ndarray) -> np.ndarray:
    """The covariance of the channels' slopes and their delayed copies: (spans, groups, 1, size, size)."""
    lags = _lags(stored.shape[-1])
    each = np.moveaxis(stored[:, :, None, -lags:], 3, 0).astype(np.float64)
    return np.block([[each[a - b] if a >= b else each[b - a].mT for b in range(lags)] for a in range(lags)])


def bands_in(hz: np.ndarray, rate_hz: float) -> list[tuple[float, float]]:
    """The bands that hold any of these frequencies, and so have a matrix."""
    bands = reachable(EDGES_HZ, _top_hz(rate_hz))
    return [(low, high) for low, high in bands if ((hz >= low) & (hz < high)).any()]


def _top_hz(rate_hz: float) -> float:
    return min(EDGES_HZ[-1], 0.475 * rate_hz)


def _lags(channels: int) -> int:
    return min(max(LAGGED_SIZE // channels, MIN_LAGS), MAX_LAGS)


def _weights(hz: np.ndarray, rate_hz: float, lags: int) -> tuple[slice, np.ndarray]:
    """The frequencies that are used, and (bands + lags, frequencies): what each adds to each matrix."""
    top_hz = _top_hz(rate_hz)
    used = slice(*np.searchsorted(hz, (EDGES_HZ[0], top_hz)))
    hz = hz[used]
    bands = [(hz >= low) & (hz < high) for low, high in bands_in(hz, rate_hz)]
    if not bands:
        cause = f"such short segments at {rate_hz:g} Hz hold no band from {EDGES_HZ[0]} to {EDGES_HZ[-1]} Hz"
        raise InputError("model", cause, "Lengthen preprocessing.window_s, or raise the rate.")
    # The slope evens out the fall of EEG's power. A lag is one sample at twice the top frequency.
    delayed = np.square(hz / top_hz) * np.exp(1j * np.pi * np.arange(lags)[:, None] * hz / top_hz)
    return used, np.vstack([(1 - 1j) * np.array(bands), delayed]).astype(np.complex64)
