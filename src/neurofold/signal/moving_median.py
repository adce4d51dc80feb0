"""The compiled search for samples that lie far from their moving median."""

import numpy as np

from neurofold._internal.compiled import compiled, inner

VECTOR = 64
"""The signal is cut into this many runs, which advance side by side in the lanes of vector instructions."""


@compiled
def find_outliers(x: np.ndarray, window: int, factor: float) -> np.ndarray:
    """Which of float32 (samples,) lie more than `factor` MADs from their window's median.

    Each run's window is kept sorted, with infinity in place of what is missing or beyond the edges.
    """
    run = -(-len(x) // VECTOR) | 1  # An odd length spreads the runs over the cache.
    values = _side_by_side(x, run, window)
    ordered = np.full((window + 2, VECTOR), np.inf, np.float32)
    ordered[0] = -np.inf  # The values start at 1, so that each has a neighbour either side.
    before, counts, doubtful = ordered.copy(), np.zeros(VECTOR, np.int32), np.zeros(VECTOR, np.bool_)
    marks = np.zeros(len(x), np.bool_)
    for step in range(1 - window, run):
        ordered, before = before, ordered
        _exchange(before, values[step + window - 1], values[step + 2 * window - 1], ordered, counts)
        centres = values[step + window + window // 2]
        if step < 0 or not _screen(ordered, counts, centres, factor, doubtful):
            continue
        for lane in range(VECTOR):
            if doubtful[lane] and counts[lane] > 1:
                marks[lane * run + step] = _outlying(ordered[:, lane], counts[lane], centres[lane], factor)
    return marks


@compiled
def _side_by_side(x: np.ndarray, run: int, window: int) -> np.ndarray:
    """(steps, runs): a window of nothing, and then each run with the half windows either side of it."""
    values = np.full((run + 2 * window - 1, VECTOR), np.inf, np.float32)
    for start in range(0, run + window - 1, VECTOR):
        for lane in range(VECTOR):
            first = lane * run - window // 2
            for step in range(max(start, -first), min(start + VECTOR, run + window - 1, len(x) - first)):
                value = x[np.uint64(first + step)]
                values[np.uint64(window + step), lane] = value if abs(value) < np.inf else np.float32(np.inf)
    return values


@inner
def _exchange(
    before: np.ndarray, leaving: np.ndarray, entering: np.ndarray, ordered: np.ndarray, counts: np.ndarray
) -> None:
    """Replace one value in each sorted column, without branches."""
    for i in range(len(ordered) - 2):
        for lane in range(VECTOR):
            below, here, above, old = before[i, lane], before[i + 1, lane], before[i + 2, lane], leaving[lane]
            floor, ceiling, new = (
                below if below < old else here,
                here if here < old else above,
                entering[lane],
            )
            new = new if new > floor else floor
            ordered[i + 1, lane] = new if new < ceiling else ceiling
    for lane in range(VECTOR):
        counts[lane] += (entering[lane] < np.inf) - (leaving[lane] < np.inf)


@inner
def _screen(
    ordered: np.ndarray, counts: np.ndarray, centres: np.ndarray, factor: float, doubtful: np.ndarray
) -> int:
    """Mark and count the samples that need their MAD computed. A bound on it clears nearly all."""
    window, total = len(ordered) - 2, 0
    low, high = (window - 1) // 2, window // 2
    # At most `low` values lie strictly between these two, so the MAD is at least the nearer one's distance.
    quartile = (window - low - 2) // 2 + 1
    under, over, first, second = (
        ordered[quartile],
        ordered[quartile + low + 1],
        ordered[low + 1],
        ordered[high + 1],
    )
    for lane in range(len(centres)):
        median = (np.float64(first[lane]) + np.float64(second[lane])) / 2
        near = abs(centres[lane] - median) <= factor * min(median - under[lane], over[lane] - median)
        doubt = (centres[lane] < np.inf) & ((counts[lane] < window) | (not near))
        doubtful[lane] = doubt
        total += doubt
    return total


@inner
def _outlying(ordered: np.ndarray, count: int, value: float, factor: float) -> bool:
    low, high = (count - 1) // 2, count // 2
    median = (np.float64(ordered[low + 1]) + np.float64(ordered[high + 1])) / 2
    mad = (_deviation(ordered, count, median, low) + _deviation(ordered, count, median, high)) / 2
    return abs(value - median) > factor * mad


@inner
def _deviation(ordered: np.ndarray, count: int, median: float, rank: int) -> float:
    """The absolute deviation of this rank, from 0: the rank + 1 values nearest the median are neighbours."""
    smallest = np.inf
    for i in range(1, count - rank + 1):
        smallest = min(smallest, max(median - ordered[i], ordered[i + rank] - median))
    return smallest
