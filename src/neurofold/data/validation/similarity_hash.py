"""A hash of a thumbnail that changes little when the recording is saved again, unlike that of its samples.

Each bit is the sign of a random projection, so the share of bits that differ is the angle between two
thumbnails over 180 degrees (Charikar's SimHash).
"""

import hashlib
from collections.abc import Collection
from functools import cache

import numpy as np

BITS = 256
MIN_VALUES, MAX_VALUES = 128, 3840
"""Shorter traces are alike by chance."""
MAX_DIFFERENT_BITS = {"eeg": 32, "mrs": 6}
"""Correlations of 0.92 and 0.997. Two patients' spectra have the same peaks, and so are much alike."""


def similarity_hashes(thumbnail: np.ndarray) -> tuple[str, ...]:
    """Hexadecimal, one for each row that varies."""
    rows = thumbnail[thumbnail.any(axis=1), :MAX_VALUES].astype(np.float32)
    if rows.shape[1] < MIN_VALUES:
        return ()
    return tuple(np.packbits(signs).tobytes().hex() for signs in rows @ _directions()[: rows.shape[1]] > 0)


def any_alike(ours: Collection[str], theirs: Collection[str], modality: str) -> bool:
    """Whether one of each is of the same signal."""
    known = _words(theirs)
    most = MAX_DIFFERENT_BITS[modality]
    return any((np.bitwise_count(known ^ one).sum(axis=1) <= most).any() for one in _words(ours))


def _words(texts: Collection[str]) -> np.ndarray:
    return np.frombuffer(bytes.fromhex("".join(texts)), np.uint64).reshape(-1, BITS // 64)


@cache
def _directions() -> np.ndarray:
    """(MAX_VALUES, BITS) of 1 and -1. Models store the hashes, and NumPy's random streams may change."""
    stream = np.frombuffer(hashlib.shake_128(b"directions").digest(MAX_VALUES * BITS // 8), np.uint8)
    return np.unpackbits(stream).reshape(MAX_VALUES, BITS).astype(np.float32) * 2 - 1
