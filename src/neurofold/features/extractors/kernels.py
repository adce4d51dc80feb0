"""Responses to fixed convolution kernels, after MiniRocket (Dempster et al. 2021).

MiniRocket draws its thresholds from training examples. Here they follow from each response's own size, so a
recording's features are the same in every fold.
"""

from functools import cache
from itertools import combinations

import numpy as np

from neurofold.errors import InputError
from neurofold.features.extractors.base import Extractor, less_average

TAPS, MAX_MIXED = 9, 8
PATTERNS = np.array([[2 if i in high else -1 for i in range(TAPS)] for high in combinations(range(TAPS), 3)])
DILATIONS = (1, 2, 4, 8, 16)
MIXES, PER_MIX = 6, 7


def responses(segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(segments, scales, kernels, statistics), for the signal and for its slope at each dilation."""
    # Imported here, so that reading a study does not load Numba.
    from neurofold.features.waveform_shape import response_statistics

    channels, length = segments.shape[1:]
    if length < 2 * TAPS:
        cause = f"the kernels take at least {2 * TAPS} samples, and the examples have {length}"
        raise InputError("model", cause, "Lengthen preprocessing.window_s.")
    # A kernel spans at most half of the segment, which leaves the other half to pool over.
    dilations = [dilation for dilation in DILATIONS if 2 * (TAPS - 1) * dilation <= length]
    mixing, kernels = _drawn(channels, 2 * len(dilations))
    highs = np.nonzero(kernels > 0)[-1].reshape(*kernels.shape[:-1], -1).copy()
    found = np.empty((len(mixing), len(segments), MIXES, PER_MIX, 6), np.float32)
    for number, dilation in enumerate(2 * dilations):
        # The product of one channel gets no help from BLAS.
        mixed = mixing[number] @ segments if channels > 1 else mixing[number] * segments
        mixed = np.diff(mixed) if number >= len(dilations) else mixed
        response_statistics(np.ascontiguousarray(mixed, np.float32), highs[number], dilation, found[number])
    values = found.swapaxes(0, 1).reshape(len(segments), len(mixing), MIXES * PER_MIX, -1)
    values[..., -1] /= values[..., 0]
    values[..., 0] = np.log(values[..., 0])
    # Loudness is in every response's size, and would outweigh how they differ.
    values[..., 0] -= values[..., 0].mean(axis=(1, 2), keepdims=True) / 2
    return values


def referenced_responses(segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """The same under an average reference."""
    return responses(less_average(segments), rate_hz)


KERNELS = Extractor("kernels", responses)
REFERENCED_KERNELS = Extractor("referenced-kernels", referenced_responses)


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
