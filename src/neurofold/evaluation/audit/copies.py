"""Recordings that are nearly the same, under different subjects. They are compared by their thumbnails."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial, reduce
from itertools import chain

import numpy as np
from scipy import fft
from scipy.spatial import KDTree

from neurofold.signal.welch import squared, welch

PAIRS, MIN_NEIGHBOURS = 5000, 4
"""A trace is compared with those nearest in spectrum: all of a small cohort, some of a large one."""
MIN_OVERLAP, BATCH = 256, 500
FINER = 2
"""Shifts are tried in this many steps per sample."""

Thumbnails = Callable[[int], np.ndarray]
Pairs = dict[tuple[int, int], float]


def alike_traces(thumbnail: Thumbnails, subjects: Sequence[str], least: float) -> Pairs:
    """Pairs of positions whose traces (1, samples) correlate this well at some shift, in either polarity."""
    stored = [thumbnail(number).ravel() for number in range(len(subjects))]
    usable = np.array([number for number, trace in enumerate(stored) if len(trace) >= MIN_OVERLAP], int)
    shapes = np.log([welch(stored[n].astype(np.float32), 32, centred=True)[2:15] + 1e-9 for n in usable])
    owners, pairs = np.unique(subjects, return_inverse=True)[1][usable], dict[tuple[int, int], list[int]]()
    for places in _nearest(shapes, owners, max(PAIRS // max(len(usable), 1), MIN_NEIGHBOURS)):
        pair = usable[list(places)].tolist()
        pairs.setdefault((min(pair), max(pair)), pair)

    def compared(some: Sequence[list[int]]) -> list[float]:
        trace = cache(lambda number: _Trace(stored[number].astype(np.float32)))
        return [_best(trace(first), trace(second)) for first, second in some]

    listed = list(pairs.values())
    parts = [compared(listed[i : i + BATCH]) for i in range(0, len(listed), BATCH)]
    return {pair: value for pair, value in zip(pairs, chain(*parts), strict=True) if value >= least}


def _nearest(points: np.ndarray, owners: np.ndarray, count: int) -> Iterator[tuple[int, int]]:
    """Each point's position with those of the nearest that other owners have."""
    if not len(points):
        return
    # A tree cannot pass over a point's own owner, so it is asked for as many more as that owner has.
    tree, sizes = KDTree(points), np.bincount(owners)
    for place, point in enumerate(points):
        asked = min(count + sizes[owners[place]], len(points))
        near = np.atleast_1d(tree.query(point, asked)[1])
        yield from ((place, int(other)) for other in near[owners[near] != owners[place]][:count])


class _Trace:
    """What every comparison with one trace needs."""

    def __init__(self, values: np.ndarray) -> None:
        self.length, self.spectrum = len(values), cache(partial(fft.rfft, values))
        self.sums = np.r_[0, np.square(values, dtype=float).cumsum()]

    def overlapping(self, other: int) -> np.ndarray:
        """Its power within a trace of the other length, as that slides from its start to its end."""
        more = np.zeros(other - MIN_OVERLAP)
        sums = np.concatenate([more, self.sums, more + self.sums[-1]])
        return sums[other:] - sums[:-other]


def best_correlation(a: np.ndarray, b: np.ndarray) -> float:
    """The largest absolute correlation over the shifts at which enough of two traces' power overlaps."""
    return _best(_Trace(a), _Trace(b))


def _best(a: _Trace, b: _Trace) -> float:
    size = fft.next_fast_len(a.length + b.length, real=True)
    # The envelope, which changes slowly between the shifts tried, and forgives a filter's change of phase.
    envelope = squared(fft.ifft(a.spectrum(size) * b.spectrum(size).conj(), FINER * size))
    best = reduce(np.maximum, (envelope[step::FINER] for step in range(FINER)))
    best = np.concatenate([best[size + MIN_OVERLAP - b.length :], best[: a.length - MIN_OVERLAP + 1]])
    ours, theirs = a.overlapping(b.length), b.overlapping(a.length)[::-1]
    enough = np.minimum(ours, theirs) >= MIN_OVERLAP / 2
    return float(min(2 * FINER * np.sqrt((best[enough] / (ours * theirs)[enough]).max(initial=0)), 1))


def alike_rows(thumbnail: Thumbnails, subjects: Sequence[str], least: float) -> Pairs:
    """Pairs of positions of which any two rows, each of unit variance, correlate this well as they are."""
    parts = [thumbnail(number) for number in range(len(subjects))]
    rows = np.concatenate(parts).astype(np.float32)
    holders = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    found: Pairs = {}
    for start in range(0, len(rows), 256):
        correlations = rows[start : start + 256] @ rows.T / rows.shape[1]
        for i, j in np.argwhere(correlations >= least):
            first, second = pair = int(holders[start + i]), int(holders[j])
            if first < second and subjects[first] != subjects[second]:
                found[pair] = max(found.get(pair, 0), min(float(correlations[i, j]), 1))
    return found
