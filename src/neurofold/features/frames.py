"""Frames: a few numbers for each channel and short step of time, which stand in for days of samples.

They are taken from spectra at the file's own rate. So nothing is resampled, and any rate gives the same.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy

from neurofold._internal.compiled import compiled_sums
from neurofold.signal.continuous import Signal, bridge

BANDS_HZ = (*pairwise((0.5, 2, 4, 6, 8, 11, 13, 16, 20, 26, 34, 44)), (66, 94), (126, 200), (200, 400))
"""The two gaps leave out the hum of the mains."""
USABLE = 0.45
"""The share of the rate above which an amplifier's own filter sets the power."""
WAVEFORM = ("line length", "mean frequency", "peak frequency", "rhythmicity", "concentration", "kurtosis")
"""What follows the bands' powers. All are logarithms, and only the first depends on the gain."""
WAVEFORM_HZ, WAVEFORM_CYCLES = 22, 11
"""They are of the spectrum up to here, or up to so many cycles in a frame if that is higher."""
PART_S = 1
"""A causal frame sums up parts of this length, which overlap by half."""


@dataclass(frozen=True)
class Framing:
    """Frames that lie `step_s` apart, with the bands that a rate of `rate_hz` can hold."""

    step_s: float
    rate_hz: float
    length_s: float | None = None
    """That of a frame, unless it follows from the step."""

    @property
    def frame_s(self) -> float:
        """Half a second tells the usual rhythms apart. Events much briefer than that are faster too."""
        return self.length_s or float(np.clip(0.5, 2 * self.step_s, 5 * self.step_s))

    @cached_property
    def bands_hz(self) -> list[tuple[float, float]]:
        """The bands' edges."""
        return [(low, high) for low, high in BANDS_HZ if (low + high) / 2 < USABLE * self.rate_hz]

    def causal_frames(self, signal: Signal, onsets_s: np.ndarray) -> np.ndarray:
        """float32 (steps, channels, 2 * values): the spread and then the mean of the frames within each step.

        No sample outside a step counts. A mean of logarithms heeds a brief artefact little.
        """
        part_s = min(PART_S, self.step_s)
        offsets_s = np.linspace(0, self.step_s - part_s, round(2 * self.step_s / part_s) - 1)
        parts = Framing(part_s, self.rate_hz, part_s).frames(signal, (onsets_s[:, None] + offsets_s).ravel())
        known = np.ma.masked_invalid(parts.reshape(len(onsets_s), -1, *parts.shape[1:]))
        return np.ma.concatenate([known.std(axis=1), known.mean(axis=1)], axis=-1).filled(np.nan).astype("f4")

    def frames(self, signal: Signal, onsets_s: np.ndarray) -> np.ndarray:
        """float32 (steps, channels, bands + waveform), for steps in rising order.

        A frame that is flat or mostly missing is NaN, as is a band that the signal's rate cannot hold.
        """
        length = min(round(self.frame_s * signal.rate_hz), signal.samples)
        middles = (onsets_s + self.step_s / 2) * signal.rate_hz
        starts = np.round(middles - length / 2).astype(np.int64).clip(0, signal.samples - length)
        block = signal.read(int(starts[0]), int(starts[-1]) + length)
        starts -= starts[0]
        whole = bridge(block)
        hz = np.fft.rfftfreq(length, 1 / signal.rate_hz)
        shares = self._shares(hz, signal.rate_hz)
        top_hz = min(max(WAVEFORM_HZ, WAVEFORM_CYCLES / self.frame_s), USABLE * self.rate_hz)
        bins = int(np.searchsorted(hz, top_hz, side="right"))
        taper = (np.hanning(length + 2)[1:-1] / length).astype(np.float32)
        tapered = np.empty((len(starts), length), np.float32)
        found = np.empty((len(starts), len(block), len(self.bands_hz) + len(WAVEFORM)), np.float32)
        for row, values in enumerate(whole):
            kurtosis = _taper(np.ascontiguousarray(values, np.float32), starts, taper, tapered)
            power = _squared(scipy.fft.rfft(tapered), max(bins, len(shares)))
            found[:, row] = np.column_stack(
                [power[:, : len(shares)] @ shares, _waveform(power, hz[:bins]), kurtosis]
            )
            if whole is not block:
                missing = np.r_[0, np.cumsum(~np.isfinite(block[row]))]
                found[missing[starts + length] - missing[starts] > length / 2, row] = np.nan
                if signal.causal:  # The line across missing samples would be drawn towards a later one.
                    found[~np.isfinite(block[row, starts + length - 1]), row] = np.nan
        return np.log10(np.where(np.isfinite(found) & (found > 0), found, np.float32(np.nan)))

    def _shares(self, hz: np.ndarray, own_rate_hz: float) -> np.ndarray:
        """(frequencies, bands): how much of each frequency's width lies in each band."""
        low, high = np.array(self.bands_hz).reshape(-1, 2).T
        width = hz[1] if len(hz) > 1 else own_rate_hz
        high = np.where((low + high) / 2 < USABLE * own_rate_hz, high.clip(max=USABLE * self.rate_hz), low)
        hz = hz[hz - width / 2 < high.max(initial=0), None]
        overlap = np.minimum(hz + width / 2, high) - np.maximum(hz - width / 2, low)
        return (overlap.clip(0) / width).astype(np.float32)


@compiled_sums
def _taper(values: np.ndarray, starts: np.ndarray, taper: np.ndarray, tapered: np.ndarray) -> np.ndarray:
    """Fills `tapered` with the frames less their means, and gives their kurtosis."""
    length, kurtosis = len(taper), np.empty(len(starts), np.float32)
    for step, start in enumerate(starts):
        frame, out = values[start : start + length], tapered[step]
        # Counted from the first sample, a flat frame is exactly 0 at any offset.
        first, total, second, fourth = frame[0], np.float32(0), 0.0, 0.0
        for i in range(length):
            total += frame[i] - first
        mean = total / np.float32(length)
        for i in range(length):
            out[i] = (frame[i] - first - mean) * taper[i]
        for i in range(length):
            square = np.float64(out[i]) ** 2
            second += square
            fourth += square * square
        kurtosis[step] = length * fourth / (second * second)
    return kurtosis


@compiled_sums
def _squared(spectra: np.ndarray, bins: int) -> np.ndarray:
    power = np.empty((len(spectra), bins), np.float32)
    for step in range(len(spectra)):
        for i in range(bins):
            power[step, i] = spectra[step, i].real ** 2 + spectra[step, i].imag ** 2
    return power


@compiled_sums
def _waveform(power: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """(steps, 5). Power is weighted by frequency, or the slowest waves would always be the peak.

    Line length is that of the squared slope. Rhythmicity is the share of the peak and its two neighbours.
    """
    found = np.empty((len(power), 5), np.float32)
    for step, own in enumerate(power):
        total = slope = squares = peak = 0.0
        place = 0
        for i in range(1, len(hz)):
            weighted = own[i] * hz[i]
            total += weighted
            slope += weighted * hz[i]
            squares += weighted * weighted
            if weighted > peak:
                peak, place = weighted, i
        near = moment = 0.0
        for i in range(max(place - 1, 0), min(place + 2, len(hz))):
            near += own[i] * hz[i]
            moment += own[i] * hz[i] * hz[i]
        found[step] = slope, slope / total, moment / near, near / total, squares / (total * total)
    return found
