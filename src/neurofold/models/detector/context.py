"""Frames in their context: against the recording's own background, and beside the time before and after.

Every length is counted in steps, so that it follows the step's.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from neurofold.features.frames import WAVEFORM

SHORT, MEDIUM, LONG = 3, 9, 27
MARGIN = LONG
"""How far a step's features reach either way."""
EPOCH, EPOCHS_AROUND = 30, 32
"""The background is the median of the epochs' medians, over so many epochs either side."""
OWN_BACKGROUND = (60, 180)
"""A recording of up to 60 steps may be all event. From there its own background replaces the typical one."""
BACKGROUND_QUANTILE = ((8, 32), (0.25, 0.5))
"""One event may fill half of a recording of few epochs, so there the lower quartile stands for the median."""
BLOCK_FRAMES = 1 << 16


@dataclass(frozen=True)
class Block:
    """Consecutive steps from `start`. The arrays are (channels, values, steps).

    `rise` is the frames less the `background`, and 0 where they are missing. It has the margins too.
    """

    start: int
    rise: np.ndarray
    background: np.ndarray
    present: np.ndarray
    """(channels, steps): where there is signal."""

    @property
    def steps(self) -> slice:
        """Its place in the recording."""
        return slice(self.start, self.start + self.present.shape[1])

    @property
    def band_rise(self) -> np.ndarray:
        """(channels, bands, steps), without the margins."""
        return self.rise[:, : -len(WAVEFORM), MARGIN:-MARGIN]

    @cached_property
    def _shared(self) -> np.ndarray:
        """The mean and the highest rise over the channels, which tell what is widespread from what is not."""
        medium = uniform_filter1d(self.rise, MEDIUM)
        mean = medium.sum(axis=0) / np.maximum((self.rise != 0).any(axis=1).sum(axis=0, dtype=np.float32), 1)
        flanks = (_at(mean, -LONG // 2) + _at(mean, LONG // 2 + 1)) / 2
        return np.concatenate([_at(mean), _at(mean) - flanks, _at(medium.max(axis=0))])

    def features(self, channel: int) -> np.ndarray:
        """float32 (features, steps). With a background of its own, no gain changes them."""
        rise, background = self.rise[channel], self.background[channel]
        short, medium, long = (uniform_filter1d(rise, size) for size in (SHORT, MEDIUM, LONG))
        bands, shape = slice(-len(WAVEFORM)), slice(1 - len(WAVEFORM), None)

        def less_mean(values: np.ndarray) -> np.ndarray:
            return values - values.mean(axis=0)

        before, after = _at(medium, -MEDIUM // 2), _at(medium, MEDIUM // 2 + 1)
        flanks = np.maximum(_at(long, -LONG // 2), _at(long, LONG // 2 + 1))
        unsteady = uniform_filter1d(np.abs(rise - short)[-len(WAVEFORM) :], MEDIUM)
        # An event that changes its frequency stays in no band, but is always in some band.
        highest = short[bands].max(axis=0)
        anywhere = np.stack([highest, highest - short[bands].mean(axis=0), short[bands].mean(axis=0)])
        lasting = uniform_filter1d(anywhere, MEDIUM)
        return np.concatenate(
            [
                _at(rise),
                _at(short),
                _at(medium),
                before,
                after,
                _at(long),
                _at(short) - flanks,
                less_mean(_at(short)[bands]),
                less_mean(_at(medium)[bands]),
                _at(short)[shape] + background[shape],
                _at(medium)[shape] + background[shape],
                _at(unsteady),
                _at(anywhere),
                *(_at(lasting, shift) for shift in (-MEDIUM, 0, MEDIUM)),
                _at(uniform_filter1d(anywhere, LONG)),
                self._shared,
            ]
        )


@dataclass(frozen=True)
class Frames:
    """One recording's. `load(positions)` gives (positions, channels, values), a block at a time."""

    load: Callable[[np.ndarray], np.ndarray]
    steps: int

    @cached_property
    def epochs(self) -> np.ndarray:
        """(channels, values, epochs): their medians."""
        parts = []
        for start, stop in self._ranges(0, self.steps):
            frames = self.load(np.arange(start, stop)).transpose(1, 2, 0)
            whole = np.pad(frames, ((0, 0), (0, 0), (0, -(stop - start) % EPOCH)), constant_values=np.nan)
            parts.append(known_quantile(whole.reshape(*frames.shape[:2], -1, EPOCH)))
        return np.concatenate(parts, axis=-1)

    def blocks(self, typical: np.ndarray, start: int = 0, stop: int | None = None) -> Iterator[Block]:
        """These steps, or all. `typical` is the background (values,) of a recording too short for its own."""
        own_share = np.float32(np.interp(self.steps, OWN_BACKGROUND, (0, 1)))
        typical = typical[:, None]
        for first, last in self._ranges(start, self.steps if stop is None else stop):
            # Past the recording's ends, its steps are mirrored.
            places = np.arange(first - MARGIN, last + MARGIN) % (2 * self.steps)
            places = np.minimum(places, 2 * self.steps - 1 - places)
            low, high = places.min(), places.max() + 1
            frames = self.load(np.arange(low, high)).transpose(1, 2, 0).take(places - low, axis=-1)
            own = self._running(low // EPOCH, (high - 1) // EPOCH + 1)
            levels = np.where(np.isnan(own), typical, typical + own_share * (own - typical))
            background = levels.take(places // EPOCH - low // EPOCH, axis=-1)
            rise = frames - background
            missing = np.isnan(rise)
            rise[missing] = 0
            inner = np.s_[..., MARGIN:-MARGIN]
            yield Block(first, rise, background[inner], ~missing[:, -1][inner])

    def _running(self, first: int, last: int) -> np.ndarray:
        """A median keeps an edge, so after a change of gain it changes at once."""
        low, high = first - EPOCHS_AROUND, last + EPOCHS_AROUND
        beyond = max(-low, 0), max(high - self.epochs.shape[-1], 0)
        around = np.pad(
            self.epochs[..., max(low, 0) : high], ((0, 0), (0, 0), beyond), constant_values=np.nan
        )
        share = np.interp(self.epochs.shape[-1], *BACKGROUND_QUANTILE)
        return known_quantile(sliding_window_view(around, 2 * EPOCHS_AROUND + 1, axis=-1), float(share))

    def _ranges(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        size = EPOCH * int(np.clip(BLOCK_FRAMES // (EPOCH * self._channels), 8, 128))
        return ((first, min(first + size, stop)) for first in range(start, stop, size))

    @cached_property
    def _channels(self) -> int:
        return self.load(np.zeros(1, np.int64)).shape[1]


def _at(values: np.ndarray, shift: int = 0) -> np.ndarray:
    """(values, steps) without the margins, as they are so many steps later."""
    return values[:, MARGIN + shift : values.shape[1] - MARGIN + shift]


def known_quantile(values: np.ndarray, share: float = 0.5) -> np.ndarray:
    """Along the last axis, without NaN. `np.nanquantile` would take each row by itself."""
    ordered = np.sort(values, axis=-1)
    place = share * ((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1)
    low, high = (np.take_along_axis(ordered, way(place).astype(int), axis=-1) for way in (np.floor, np.ceil))
    return (low + high)[..., 0] / 2
