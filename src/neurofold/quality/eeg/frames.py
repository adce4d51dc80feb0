"""EEG cut into frames of two seconds, with what every measure of quality needs of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import rfft

from neurofold.electrodes.montage import Montage

BAND_HZ = (1, 40)
"""Above drift, and below the mains."""
MIN_PLACED = 6
"""With fewer electrodes at known places, a channel has no neighbours to be judged by."""
TINY = 1e-20


@dataclass(frozen=True)
class Frames:
    """`values` is (frames, channels, samples) and finite. `lost` is (frames, channels)."""

    values: np.ndarray
    rate_hz: float
    montage: Montage
    lost: np.ndarray

    @cached_property
    def hz(self) -> np.ndarray:
        """The frequencies of `spectra`. They end before any anti-alias filter begins."""
        every = np.fft.rfftfreq(self.values.shape[-1], 1 / self.rate_hz)
        return every[(every >= BAND_HZ[0] - 0.01) & (every <= min(BAND_HZ[1], 0.42 * self.rate_hz))]

    @cached_property
    def centred(self) -> np.ndarray:
        """Each frame less its mean."""
        return self.values - self.values.mean(axis=-1, keepdims=True)

    @cached_property
    def spectra(self) -> np.ndarray:
        """Complex (frames, channels, frequencies), and 0 where a channel is lost."""
        samples = self.values.shape[-1]
        whole = rfft(self.centred * np.hanning(samples).astype(np.float32))
        return whole[..., np.round(self.hz * samples / self.rate_hz).astype(int)] * ~self.lost[..., None]

    @cached_property
    def even(self) -> np.ndarray:
        """Real vectors (frames, channels, values) whose dot products are covariances.

        EEG's power falls with frequency. That is evened out, or a few slow waves would decide everything.
        """
        weighted = self.spectra * np.sqrt(self.hz, dtype=np.float32)
        return np.ascontiguousarray(weighted, np.complex64).view(np.float32)

    @cached_property
    def local(self) -> np.ndarray:
        """The same under a median reference."""
        return less_median(self.even, self.lost)

    @cached_property
    def placed(self) -> np.ndarray:
        """The rows of the electrodes whose place on the scalp is known, if they are enough."""
        rows = [row for row, electrode in enumerate(self.montage.electrodes) if electrode.position]
        return np.array(rows if len(rows) >= MIN_PLACED else [], int)

    @cached_property
    def positions(self) -> np.ndarray:
        """Theirs, as (electrodes, 3)."""
        return np.array([self.montage.electrodes[row].position for row in self.placed])


def less_median(values: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """(frames, channels, ...) against the median of the channels that are not lost.

    Like the average reference it takes out what all share, but one loud channel does not reach the others.
    """
    # Sorting is several times quicker along the last axis.
    ranked = values.swapaxes(1, 2).copy()
    ranked.swapaxes(1, 2)[lost] = np.inf
    ranked.sort()
    frames, counts = np.arange(len(values)), (~lost).sum(axis=1)
    middle = (ranked[frames, :, (counts - 1) // 2] + ranked[frames, :, counts // 2]) / 2
    result = values - middle[:, None]
    result[lost] = 0
    return result


def correlations(vectors: np.ndarray) -> np.ndarray:
    """(..., channels, channels) from (..., channels, values), with 0 on the diagonal."""
    products = vectors @ vectors.mT
    sizes = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1)) + TINY
    return products / sizes[..., None] / sizes[..., None, :] * ~np.eye(vectors.shape[-2], dtype=bool)
