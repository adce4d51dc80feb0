"""The compiled search for samples that lie far from their moving median."""

import numpy as np

from neurofold.compiled import compiled

VECTOR = 16


@compiled
def find_outliers(x: np.ndarray, window: int, factor: float) -> np.ndarray:
    """Which of float32 (samples,) lie more than `factor` MADs from their window's median.

    The window is kept sorted, with infinity in place of what is missing or beyond the edges. It is updated
    without branches, so that the compiler can use vector instructions.
    """
    absent = np.float32(np.inf)
    after = (window - 1) // 2
    lanes = -(-window // VECTOR) * VECTOR
    ordered, before = np.full(lanes + 2, absent, np.float32), np.full(lanes + 2, absent, np.float32)
    ordered[0] = before[0] = -absent  # The values start at 1, so that each has a neighbour either side.
    marks = np.zeros(len(x), np.bool_)
    count = 0
    for newest in range(len(x) + after):
        oldest = newest - window
        leaving = x[oldest] if oldest >= 0 and np.isfinite(x[oldest]) else absent
        entering = x[newest] if newest < len(x) and np.isfinite(x[newest]) else absent
        count += int(entering != absent) - int(leaving != absent)
        ordered, before = before, ordered
        for i in range(lanes):
            below, here, above = before[i], before[i + 1], before[i + 2]
            floor, ceiling = below if below < leaving else here, here if here < leaving else above
            ordered[i + 1] = min(max(floor, entering), ceiling)
        centre = newest - after
        if centre < 0 or count < 2 or not np.isfinite(x[centre]):
            continue
        low, high = (count - 1) // 2, count // 2
        median = (np.float64(ordered[low + 1]) + np.float64(ordered[high + 1])) / 2
        distance = abs(x[centre] - median)
        # At most `low` values lie strictly between these two, so the MAD is no less than the nearer one's
        # distance. That clears nearly every sample.
        quartile = (count - low - 2) // 2 + 1
        if distance <= factor * min(median - ordered[quartile], ordered[quartile + low + 1] - median):
            continue
        mad = (_deviation(ordered, count, median, low) + _deviation(ordered, count, median, high)) / 2
        marks[centre] = distance > factor * mad
    return marks


@compiled
def _deviation(ordered: np.ndarray, count: int, median: float, rank: int) -> float:
    """The absolute deviation of this rank, from 0: the rank + 1 values nearest the median are neighbours."""
    smallest = np.inf
    for i in range(1, count - rank + 1):
        smallest = min(smallest, max(median - ordered[i], ordered[i + rank] - median))
    return smallest
