"""Replacing a scalp electrode by an estimate from the others, for just the stretch in which it is bad.

Like autoreject (Jas et al. 2017) it works on short frames. They overlap by half and fade into each other, so
the signal stays continuous, and where nothing is bad it stays exactly as it was.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from neurofold.electrodes.interpolation import kernel_weights, spline_kernel
from neurofold.electrodes.montage import Montage
from neurofold.quality.eeg.channels import losses, outliers
from neurofold.quality.eeg.frames import Frames
from neurofold.quality.record import FRAME_S, GOOD, LOST
from neurofold.signal.continuous import Signal, bridge

MIN_CAP = 8
MAX_REPAIRED = 0.4
"""The largest share of a cap that is estimated at any one time."""
BLOCK = 64
"""The frames whose losses are found together."""


def cap_rows(montage: Montage) -> list[int]:
    """The channels that can be estimated from each other: single electrodes at known places, if enough."""
    rows = [row for row, one in enumerate(montage.electrodes) if one.position and not one.pair]
    return rows if len(rows) >= MIN_CAP else []


def is_beyond_repair(lost: np.ndarray) -> np.ndarray:
    """For each frame of (frames, the cap's electrodes)."""
    return lost.mean(axis=1) > MAX_REPAIRED


def to_repair(bad: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """Which of (frames, the cap's electrodes) are estimated. Of too many, only those without any signal."""
    wanted = np.where(is_beyond_repair(bad)[:, None], lost, bad)
    return wanted & ~is_beyond_repair(wanted)[:, None]


class Cleaner:
    """For one stretch of a recording. `raw` has its channels as the file has them, each at its own rate."""

    def __init__(self, raw: Sequence[Signal], montage: Montage, rate_hz: float) -> None:
        self.rows = cap_rows(montage)
        self.raw = [raw[row] for row in self.rows]
        self.cap = Montage(tuple(montage.electrodes[row] for row in self.rows))
        self.is_reference = np.isin(self.rows, montage.reference_rows)
        self.hop = round(FRAME_S / 2 * rate_hz)
        self.hop_s = self.hop / rate_hz
        self.kernel = spline_kernel(np.array([electrode.position for electrode in self.cap.electrodes]))
        self._of_block = lru_cache(maxsize=32)(self._find_losses)

    def cleaned(self, signal: Signal) -> Signal:
        """The signal of those channels, perhaps filtered since, with its bad stretches repaired."""

        def read(start: int, stop: int) -> np.ndarray:
            numbers = np.arange(start // self.hop, max(stop - 1, start) // self.hop + 2)
            first = (numbers[0] - 1) * self.hop
            values = bridge(_mirrored(signal, first, (numbers[-1] + 1) * self.hop))
            self._repair(values, numbers, signal.rate_hz)
            return values[:, start - first : stop - first]

        return replace(signal, read=read)

    def unrepaired(self, onsets_s: np.ndarray, window_s: float) -> np.ndarray:
        """The share of each window in which too many electrodes are lost to estimate them."""
        first, last = (
            np.round(time_s / self.hop_s).astype(int) for time_s in (onsets_s, onsets_s + window_s)
        )
        lost = np.isin(self._losses(np.arange(first[0], last[-1] + 1)), list(LOST))
        counts = np.r_[0, is_beyond_repair(lost).cumsum()]
        return (counts[last + 1 - first[0]] - counts[first - first[0]]) / (last + 1 - first)

    def _repair(self, values: np.ndarray, numbers: np.ndarray, rate_hz: float) -> None:
        """In place. Frame `number` is centred on that many hops from the start."""
        cap, length = values[self.rows], 2 * self.hop
        frames = np.lib.stride_tricks.sliding_window_view(cap, length, axis=1)[:, :: self.hop].swapaxes(0, 1)
        letters = self._losses(numbers)
        lost, bad = np.isin(letters, list(LOST)), letters != GOOD
        bad = bad | (outliers(Frames(frames, rate_hz, self.cap, bad | self.is_reference)) != GOOD)
        bad = to_repair(bad, lost)
        fade = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
        for place in np.flatnonzero(bad.any(axis=1)):
            wanted, frame = bad[place], frames[place]
            estimate = kernel_weights(self.kernel, wanted) @ frame[~wanted]
            span = slice(place * self.hop, place * self.hop + length)
            values[np.array(self.rows)[wanted], span] += fade * (estimate - frame[wanted])

    def _losses(self, numbers: np.ndarray) -> np.ndarray:
        blocks = range(numbers[0] // BLOCK, numbers[-1] // BLOCK + 1)
        return np.concatenate([self._of_block(block) for block in blocks])[numbers - blocks[0] * BLOCK]

    def _find_losses(self, block: int) -> np.ndarray:
        columns = []
        for channel in self.raw:
            hop = self.hop_s * channel.rate_hz
            starts = np.round((block * BLOCK + np.arange(BLOCK) - 1) * hop).astype(int)
            length = round(2 * hop)
            values = _mirrored(channel, starts[0], starts[-1] + length)[0]
            frames = np.lib.stride_tricks.sliding_window_view(values, length)[starts - starts[0]]
            columns.append(losses(frames[:, None], channel.rate_hz))
        return np.where(self.is_reference, GOOD, np.hstack(columns))


def _mirrored(signal: Signal, start: int, stop: int) -> np.ndarray:
    """A copy of its samples. Beyond its ends they are mirrored."""
    first, last = np.clip([start, stop], 0, signal.samples).tolist()
    # As much is read beside an end as is mirrored there.
    before, after = first - start, stop - last
    low, high = max(min(first, last - after), 0), min(max(last, first + before), signal.samples)
    values = np.pad(signal.read(low, high), [(0, 0), (max(low - start, 0), max(stop - high, 0))], "symmetric")
    return values[:, max(start - low, 0) :][:, : stop - start]
