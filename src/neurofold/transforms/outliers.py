"""Outlier repair, equal to MATLAB's `filloutliers(x, 'pchip', 'movmedian', window)`."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from neurofold.compiled import compiled
from neurofold.study.options.timeline import Outliers
from neurofold.transforms.signal import Signal

MAD_TO_SD = 1.482602218505602
ANCHORS = 3
"""PCHIP's value at any place depends on no more than this many good samples either side."""
SLACK, SEARCH, VECTOR = 64, 1 << 16, 16


def repair(spec: Outliers, signal: Signal) -> Signal:
    """Any block equals the same part of the whole, bit for bit. Missing samples stay missing."""

    def read(start: int, stop: int) -> np.ndarray:
        first, last = max(start - SLACK, 0), min(stop + SLACK, signal.samples)
        values, outlying = _marked(spec, signal, first, last)
        repaired = values[:, start - first : stop - first].astype(np.float32)
        for channel, (row, marks) in enumerate(zip(values, outlying, strict=True)):
            bad = np.flatnonzero(marks[start - first : stop - first]) + start
            if not len(bad):
                continue
            good = np.flatnonzero(np.isfinite(row) & ~marks)
            places = np.searchsorted(good, bad - first)
            near = (places[:, None] + np.arange(-ANCHORS, ANCHORS)).ravel()
            near = good[near[(near >= 0) & (near < len(good))]]
            anchors = dict(zip((near + first).tolist(), row[near].tolist(), strict=True))
            if places[0] < ANCHORS:
                earlier = ((max(end - SEARCH, 0), end) for end in range(first, 0, -SEARCH))
                anchors |= _search(spec, signal, channel, earlier, slice(-ANCHORS, None))
            if len(good) - places[-1] < ANCHORS:
                later = ((at, min(at + SEARCH, signal.samples)) for at in range(last, signal.samples, SEARCH))
                anchors |= _search(spec, signal, channel, later, slice(ANCHORS))
            if len(anchors) > 1:
                times = sorted(anchors)
                repaired[channel, bad - start] = PchipInterpolator(times, [anchors[t] for t in times])(bad)
        return repaired

    return replace(signal, read=read)


def _marked(spec: Outliers, signal: Signal, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples (channels, stop - start), and which of them are outliers."""
    first = max(start - spec.window, 0)
    values = signal.read(first, min(stop + spec.window, signal.samples))
    rows = np.ascontiguousarray(values, np.float32)
    marks = np.stack([find_outliers(row, spec.window, spec.threshold * MAD_TO_SD) for row in rows])
    return values[:, start - first : stop - first], marks[:, start - first : stop - first]


def _search(
    spec: Outliers, signal: Signal, channel: int, blocks: Iterable[tuple[int, int]], nearest: slice
) -> dict[int, float]:
    """The nearest good samples, by position. It goes block by block, since a dropout can last for hours."""
    found: dict[int, float] = {}
    for start, stop in blocks:
        values, marks = (part[channel] for part in _marked(spec, signal, start, stop))
        found |= {start + int(i): values[i] for i in np.flatnonzero(np.isfinite(values) & ~marks)[nearest]}
        if len(found) >= ANCHORS:
            break
    return found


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
