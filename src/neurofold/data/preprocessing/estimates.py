"""The samples of the channels that a repair makes."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
import scipy

from neurofold.data.preprocessing.cap import Weights
from neurofold.data.preprocessing.repair import Repair
from neurofold.electrodes.reduction import Point
from neurofold.readers.recording import Channel
from neurofold.signal.continuous import bridge
from neurofold.signal.quality import flat

DELAY_S, SMEAR_S = 2, 4
"""Noise lags behind its source by the first, so that they are unrelated, and is spread over the second, so
that no spike or blink shows in it."""


def estimates(repair: Repair, channels: Sequence[Channel]) -> dict[str, Channel]:
    """A channel for each of the repair's. Its samples are missing wherever one of its sources is lost."""
    if not repair.weights:
        return {}
    like = channels[(repair.sources or [0])[0]]

    # The channels are read in turn, and share their sources.
    @lru_cache(maxsize=2 * len(repair.sources))
    def source(row: int, start: int, stop: int) -> np.ndarray:
        if repair.by_spline or channels[row].is_reference:
            return channels[row].read(start, stop)
        return _unless_flat(channels[row], start, stop)

    def summed(weights: Weights, start: int, stop: int) -> np.ndarray:
        terms = (weight * source(row, start, stop) for row, weight in weights.items())
        return np.asarray(sum(terms, np.zeros(min(stop, like.samples) - start)))

    def made(name: str, weights: Weights) -> Channel:
        is_zero = all(channels[row].is_reference for row in weights)
        noise = {} if is_zero else repair.noise.get(name, {})

        def read(start: int, stop: int) -> np.ndarray:
            terms = (
                _scrambled(partial(summed, own), place, like, start, stop) for place, own in noise.items()
            )
            return np.asarray(sum(terms, summed(weights, start, stop)), np.float32)

        return Channel(name, like.rate_hz, like.samples, like.unit, read, is_reference=is_zero)

    return {name: made(name, weights) for name, weights in repair.weights.items()}


def _unless_flat(channel: Channel, start: int, stop: int) -> np.ndarray:
    """A sum would hide that one of its terms is flat or clipped, so such samples count as missing."""
    # A second either side shows whether a run of equal values at the block's edge is a long one.
    first = max(int(start - channel.rate_hz), 0)
    values = channel.read(first, min(int(stop + channel.rate_hz), channel.samples))
    return np.where(flat(values, channel.rate_hz), np.nan, values)[start - first : stop - first]


def _scrambled(
    read: Callable[[int, int], np.ndarray], place: Point, like: Channel, start: int, stop: int
) -> np.ndarray:
    """A signal with the same spectrum and other phases. Before its start it is mirrored."""
    taps, stop = _all_pass(place, like.rate_hz), min(stop, like.samples)
    first = start - len(taps) + 1
    values = bridge(read(max(first, 0), min(max(stop, -first), like.samples))[None])[0]
    values = np.pad(values, (max(-first, 0), 0), "symmetric")
    return scipy.signal.fftconvolve(values, taps, "valid")[: stop - start]


@lru_cache(maxsize=512)
def _all_pass(place: Point, rate_hz: float) -> np.ndarray:
    """Its phases are drawn by the place, so that a recording always gets the same answer."""
    rng = np.random.default_rng([round(1000 * (value + 2)) for value in place])
    bins = round(SMEAR_S * rate_hz / 2)
    # An amplifier's offset is not passed.
    gains = np.r_[0, np.exp(2j * np.pi * rng.random(bins))]
    return np.pad(np.fft.irfft(gains), (round(DELAY_S * rate_hz), 0))
