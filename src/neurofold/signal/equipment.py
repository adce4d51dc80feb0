"""What shows of a site's equipment in a recording, and the filter that makes up for it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy
from pydantic import Field, FiniteFloat, PositiveFloat

from neurofold.signal.continuous import Signal, bridge
from neurofold.signal.welch import squared
from neurofold.study.kinds import SignalTransform
from neurofold.study.spec import implements

EDGES_HZ = np.array([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11.5, 13, 16, 20, 25, 30, 37, 45])
CENTRES_HZ = np.sqrt(EDGES_HZ[:-1] * EDGES_HZ[1:])
REACH_S, TINY = 1, 1e-24
Rows = tuple[tuple[float, ...], ...]


class Equalise(SignalTransform):
    """Makes up for a site's equipment, by a gain for each channel and one smooth zero-phase filter."""

    name: Literal["equalise"] = "equalise"
    gains_db: dict[str, FiniteFloat] = Field(default_factory=dict)
    """By channel. Any other keeps its amplitude."""
    response_db: tuple[tuple[PositiveFloat, FiniteFloat], ...] = ()
    """Pairs of a frequency in Hz and its gain. They are joined by straight lines over the octaves."""

    @property
    def is_neutral(self) -> bool:
        """Whether it leaves every signal as it is."""
        return not any(self.gains_db.values()) and not any(db for _, db in self.response_db)

    def response_at(self, hz: np.ndarray) -> np.ndarray:
        """The filter's gain in dB, which is flat past its first and last frequency."""
        knots_hz, db = np.array(sorted(self.response_db) or [(1, 0)]).T
        return np.interp(np.log(np.maximum(hz, TINY)), np.log(knots_hz), db)

    def prose(self) -> str:
        return f"an adjustment to the equipment of {self.extent()}"

    def extent(self) -> str:
        """How large it is, in words."""
        gain = max(map(abs, self.gains_db.values()), default=0)
        response = [db for _, db in self.response_db] or [0]
        by_frequency = f"{min(response):+.1f} to {max(response):+.1f} dB by frequency"
        return f"{by_frequency}, and up to {gain:.1f} dB by channel"


@implements(Equalise)
def equalise(spec: Equalise, signal: Signal) -> Signal:
    """Missing samples stay missing."""
    half = int(np.ceil(REACH_S * signal.rate_hz))
    response = 10 ** (spec.response_at(np.fft.rfftfreq(4 * half, 1 / signal.rate_hz)) / 20)
    taps = np.roll(np.fft.irfft(response), half)[: 2 * half + 1] * np.hanning(2 * half + 1)
    gains = 10 ** (np.array([[spec.gains_db.get(name, 0)] for name in signal.channels]) / 20)

    def filtered(block: np.ndarray) -> np.ndarray:
        # From the past alone, the same filter delays the signal by its reach.
        ends, mode = ((2 * half, 0), "edge") if signal.causal else ((half, half), "reflect")
        padded = np.pad(bridge(block), ((0, 0), ends), mode).astype(np.float64)  # type: ignore[call-overload]
        result = gains * scipy.signal.oaconvolve(padded, taps[None], mode="valid", axes=1)
        return np.where(np.isfinite(block), result, np.nan)

    reach_s = 2 * half / signal.rate_hz if signal.causal else REACH_S
    return signal.map(filtered, reach_s, causal=signal.causal)


@dataclass(frozen=True)
class BandPowers:
    """A recording's power in the bands that its rate holds. Each has a row per channel, or one row."""

    own_db: Rows
    """Under the average reference, so that the file's own reference does not show in it."""
    common_db: Rows
    """Of that average. Unequal gains mix it into the channels."""
    correlation: Rows
    """Between the two."""


def band_moments(windows: np.ndarray, rate_hz: float) -> np.ndarray:
    """(segments, 3, channels, bands): the densities of each channel's own part, the average, and both."""
    length = max(windows.shape[-1], round(2 * rate_hz))
    starts = np.searchsorted(np.fft.rfftfreq(length, 1 / rate_hz), EDGES_HZ[rate_hz * 0.45 >= EDGES_HZ])
    if len(starts) < 2:
        return np.empty((len(windows), 3, windows.shape[1], 0))
    tapered = (windows - windows.mean(axis=-1, keepdims=True)) * np.hanning(windows.shape[-1]).astype("f4")
    spectra = scipy.fft.rfft(tapered, length)[..., : starts[-1]].astype(np.complex128)
    # Of two channels the average reference would leave one.
    common = spectra.mean(axis=1, keepdims=True) if windows.shape[1] > 2 else np.zeros(1)
    own = spectra - common
    parts = np.stack(np.broadcast_arrays(squared(own), squared(common), (own * common.conj()).real), axis=1)
    return np.add.reduceat(parts, starts[:-1], axis=-1) / np.diff(starts) / (rate_hz * windows.shape[-1])


def band_powers(moments: np.ndarray) -> BandPowers | None:
    """From a recording's `band_moments`. A loud segment counts no more than a usual one."""
    if not moments.size:
        return None
    totals = moments[:, :2].sum(axis=(1, 2, 3)) + TINY
    own, common, both = np.tensordot(np.minimum(np.median(totals) / totals, 1), moments, 1) / len(moments)
    own, common = own + TINY, common[:1] + TINY
    correlation = (both / np.sqrt(own * common)).clip(-1, 1)
    return BandPowers(rows_of(10 * np.log10(own)), rows_of(10 * np.log10(common)), rows_of(correlation))


def rows_of(values: np.ndarray) -> Any:
    """An array as nested tuples, rounded for storing."""
    return tuple(map(rows_of, values)) if values.ndim > 1 else tuple(values.round(3).tolist())
