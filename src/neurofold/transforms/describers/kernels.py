"""Responses to fixed convolution kernels, after MiniRocket (Dempster et al. 2021).

MiniRocket draws its thresholds from training examples. Here they follow from each response's own size, so a
recording's description is the same in every fold.
"""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from neurofold.errors import InputError
from neurofold.transforms.describers.base import TINY, Describer

TAPS, MAX_MIXED = 9, 8
PATTERNS = np.array([[2 if i in high else -1 for i in range(TAPS)] for high in combinations(range(TAPS), 3)])
DILATIONS = (1, 2, 4, 8, 16)
MIXES, PER_MIX = 6, 7
CACHED_SAMPLES = 4096
"""Segments are taken so many samples at a time, whose responses fit the processor's cache."""


def responses(segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(segments, scales, kernels, statistics), for the signal and for its slope at each dilation."""
    channels, length = segments.shape[1:]
    if length < 2 * TAPS:
        cause = f"the kernels take at least {2 * TAPS} samples, and the examples have {length}"
        raise InputError("model", cause, "Lengthen preprocessing.window_s.")
    # A kernel spans at most half of the segment, which leaves the other half to pool over.
    dilations = [dilation for dilation in DILATIONS if 2 * (TAPS - 1) * dilation <= length]
    mixing, kernels = _drawn(channels, 2 * len(dilations))
    step, parts = max(CACHED_SAMPLES // length, 1), []
    for start in range(0, len(segments), step):
        scales = []
        for number, dilation in enumerate(2 * dilations):
            some = segments[start : start + step]
            # The product of one channel gets no help from BLAS, and would take a sixth of the time.
            mixed = mixing[number] @ some if channels > 1 else mixing[number] * some
            mixed = np.diff(mixed) if number >= len(dilations) else mixed
            delayed = sliding_window_view(mixed, mixed.shape[-1] - (TAPS - 1) * dilation, axis=-1)
            response = kernels[number] @ np.ascontiguousarray(delayed[:, :, ::dilation])
            scales.append(_statistics(response.reshape(len(mixed), MIXES * PER_MIX, -1)))
        parts.append(np.stack(scales, axis=1))
    values = np.concatenate(parts)
    # Loudness is in every response's size, and would outweigh how they differ.
    values[..., 0] -= values[..., 0].mean(axis=(1, 2), keepdims=True) / 2
    return values


KERNELS = Describer("kernels", responses)


@cache
def _drawn(channels: int, scales: int) -> tuple[np.ndarray, np.ndarray]:
    """Signed sums of a few channels (scales, mixes, channels), and the kernels that read each."""
    rng = np.random.RandomState(0)  # Its stream is frozen, which stored models rely on.
    mixing = np.zeros((scales, MIXES, channels), np.float32)
    for mix in mixing.reshape(-1, channels):
        count = int((min(channels, MAX_MIXED) + 1) ** rng.random_sample())
        mix[rng.choice(channels, count, replace=False)] = rng.choice([-1, 1], count)
    chosen = np.array([rng.permutation(len(PATTERNS))[: MIXES * PER_MIX] for _ in range(scales)])
    return mixing, PATTERNS[chosen].reshape(scales, MIXES, PER_MIX, TAPS).astype(np.float32)


def _statistics(response: np.ndarray) -> np.ndarray:
    """The log RMS; how often it is positive, crosses zero, and passes the RMS up and down; its mean size."""
    length = response.shape[-1]
    rms = np.sqrt(np.vecdot(response, response) / length + TINY)
    # Rows are padded to whole words, so that 64 samples are counted at once.
    marks = np.zeros((4, *rms.shape, -(-length // 64) * 64), bool)
    positive, crossing, above, below = marks[..., :length]
    np.greater(response, 0, out=positive)
    np.not_equal(positive[..., 1:], positive[..., :-1], out=crossing[..., 1:])
    np.greater(response, rms[..., None], out=above)
    np.less(response, -rms[..., None], out=below)
    counts = np.bitwise_count(np.packbits(marks).view(np.uint64)).reshape(4, *rms.shape, -1)
    shares = counts @ np.full(counts.shape[-1], 1 / length, np.float32)
    size = np.abs(response, out=response) @ np.full(length, 1 / length, np.float32)
    return np.stack([np.log(rms), *shares, size / rms], axis=-1)
