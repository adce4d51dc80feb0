"""Features of each channel by itself."""

import numpy as np

from neurofold.electrodes.reduction import Reduction
from neurofold.features.descriptors import Descriptors, describe
from neurofold.features.extractors.base import TINY, Extractor, frame_spectra, less_average
from neurofold.signal.bands import require_rate
from neurofold.signal.filters import MAINS_HZ
from neurofold.signal.welch import squared

TOP_HZ, NEAR_MAINS_HZ = 90, 2


def power_shares(segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(segments, channels, hertz): each hertz's share of the channel's power, under an average reference."""
    rate_hz = require_rate("model", rate_hz)
    hz, spectra = frame_spectra(less_average(segments), rate_hz)
    used, starts = share_bins(hz, rate_hz)
    power = np.add.reduceat(squared(spectra).sum(axis=0)[..., used], starts, axis=-1) + TINY
    return power / power.sum(axis=-1, keepdims=True)


def share_bins(hz: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Which of these frequencies are used, and where among those each hertz starts."""
    # Where the hum was taken out, nothing is left but its remains.
    used = (hz > 0.99) & (hz < min(TOP_HZ, 0.475 * rate_hz))
    used &= np.abs(hz[:, None] - MAINS_HZ).min(axis=1) > NEAR_MAINS_HZ
    return used, np.unique(np.floor(hz[used] + 0.01), return_index=True)[1]


def waveform(segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """What the `descriptors` transform gives under an average reference."""
    # One at a time would spend its time in Python, and all at once in waiting for memory.
    parts = np.array_split(segments, min(segments.size // (1 << 17) + 1, len(segments)))
    return np.concatenate([describe(Descriptors(), less_average(part), rate_hz) for part in parts])


def points(segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """The examples themselves, for spectra, which are small enough as they are."""
    return segments


POWER_SHARES = Extractor("power-shares", power_shares, reduce=Reduction.averaged)
WAVEFORM = Extractor("descriptors", waveform)
POINTS = Extractor("points", points)
