"""Recordings that are nearly the same, under different subjects. They are compared by their thumbnails."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np
from scipy import fft
from scipy.signal import welch
from scipy.spatial import KDTree

from neurofold.compute.threads import together

PAIRS, MIN_NEIGHBOURS = 5000, 4
"""A trace is compared with those nearest in spectrum: all of a small cohort, some of a large one."""
MIN_OVERLAP, BATCH = 256, 200
FINER = 2
"""Shifts are tried in this many steps per sample."""

Thumbnails = Callable[[int], np.ndarray]
Pairs = dict[tuple[int, int], float]


def alike_traces(thumbnail: Thumbnails, subjects: Sequence[str], least: float) -> Pairs:
    """Pairs of positions whose traces (1, samples) correlate this well at some shift, in either polarity."""
    stored = [thumbnail(number).ravel() for number in range(len(subjects))]
    usable = np.array([number for number, trace in enumerate(stored) if len(trace) >= MIN_OVERLAP], int)
    shapes = np.array(
        [np.log(welch(stored[n].astype(np.float32), nperseg=32)[1][2:15] + 1e-9) for n in usable]
    )
    owners, pairs = np.unique(subjects, return_inverse=True)[1][usable], dict[tuple[int, int], list[int]]()
    for places in _nearest(shapes, owners, max(PAIRS // max(len(usable), 1), MIN_NEIGHBOURS)):
        pair = usable[list(places)].tolist()
        pairs.setdefault((min(pair), max(pair)), pair)

    def compared(some: Sequence[list[int]]) -> list[float]:
        return [best_correlation(*(stored[n].astype(np.float32) for n in pair)) for pair in some]

    listed = list(pairs.values())
    parts = together([partial(compared, listed[i : i + BATCH]) for i in range(0, len(listed), BATCH)])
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


def best_correlation(a: np.ndarray, b: np.ndarray) -> float:
    """The largest absolute correlation over the shifts at which enough of two traces' power overlaps."""
    size = fft.next_fast_len(len(a) + len(b), real=True)
    # The envelope, which changes slowly between the shifts tried, and forgives a filter's change of phase.
    products = fft.ifft(fft.rfft(a, size) * fft.rfft(b, size).conj(), FINER * size) * 2 * FINER
    shifts = np.arange(MIN_OVERLAP - len(b), len(a) - MIN_OVERLAP + 1)
    best = np.abs(products).reshape(size, FINER).max(axis=1)[shifts]
    start, stop = shifts.clip(0), (shifts + len(b)).clip(max=len(a))
    ours, theirs = (np.r_[0, np.square(x, dtype=float).cumsum()] for x in (a, b))
    powers = ours[stop] - ours[start], theirs[stop - shifts] - theirs[start - shifts]
    enough = np.minimum(*powers) >= MIN_OVERLAP / 2
    return float(min((best[enough] / np.sqrt(powers[0] * powers[1])[enough]).max(initial=0), 1))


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
