"""Approximate and sample entropy, from one compiled pass over the pairs of templates.

Samples are replaced by their ranks, so "within r of this value" is a run of ranks. Templates are visited in
the order of their first sample, which leaves only such a run to compare: about a ninth of all pairs. Ranks
fit 16 bits, so one vector instruction compares up to 32 templates, and the counts stay exact.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from neurofold._internal.compiled import compiled


def regularity(x: np.ndarray, template: int = 2, tolerance: float = 0.2) -> tuple[float, float]:
    """Approximate entropy (Pincus) and sample entropy (Richman and Moorman) of (samples,), in nats.

    Templates match if no sample differs by more than `tolerance` standard deviations. Where no two match,
    sample entropy is undefined, and the largest value that this length can give is returned.
    """
    x = np.ascontiguousarray(x, np.float64)
    order = np.argsort(x)
    kind = np.uint16 if len(x) < np.iinfo(np.uint16).max else np.uint32
    first, count = np.empty((2, len(x)), kind)
    ranks = np.full(len(x) + template, np.iinfo(kind).max, kind)  # What lies past the end matches nothing.
    _neighbours(x, order, tolerance * x.std(), ranks, first, count)
    later = np.stack([ranks[step:][order] for step in range(1, template + 1)])
    matches = np.zeros((2, len(x)), kind)
    _counter(template, kind)(order, later, first, count, matches)
    templates = len(x) - template
    short, long = matches[0, : templates + 1].astype(np.float64), matches[1, :templates].astype(np.float64)
    approximate = np.log(short / len(short)).mean() - np.log(long / len(long)).mean()
    # Sample entropy counts no template against itself, and leaves out the last short one.
    short_pairs, long_pairs = short.sum() - (2 * short[-1] - 1) - templates, long.sum() - templates
    ratio = short_pairs / long_pairs if long_pairs else templates * (templates - 1) / 2
    return float(approximate), float(np.log(ratio))


@compiled
def _neighbours(
    x: np.ndarray, order: np.ndarray, radius: float, ranks: np.ndarray, first: np.ndarray, count: np.ndarray
) -> None:
    """Fill in each sample's rank and, by rank, the run of ranks whose values lie within the radius."""
    low = high = 0
    for rank in range(len(x)):
        value = x[order[rank]]
        while value - x[order[low]] > radius:
            low += 1
        high = max(high, rank + 1)
        while high < len(x) and x[order[high]] - value <= radius:
            high += 1
        ranks[order[rank]], first[rank], count[rank] = rank, low, high - low


@cache
def _counter(template: int, kind: type) -> Callable[..., None]:
    """A kernel for one template length: as a constant, it lets the compiler vectorise across templates."""
    last = template - 1

    @compiled
    def count_matches(
        order: np.ndarray, later: np.ndarray, first: np.ndarray, count: np.ndarray, matches: np.ndarray
    ) -> None:
        lows, spans = np.zeros(template, first.dtype), np.zeros(template, first.dtype)
        for rank in range(len(order)):
            start = order[rank]
            if start + template > len(order):
                continue
            for step in range(template):
                own = later[step, rank]
                lows[step], spans[step] = (first[own], count[own]) if own < len(order) else (kind(0), kind(0))
            short = long = kind(0)
            # All unsigned: a rank below the run wraps round to a large number, and indices need no check.
            begin = np.uint64(first[rank])
            for other in range(begin, begin + np.uint64(count[rank])):
                near = True
                for step in range(last):
                    near &= kind(later[step, other] - lows[step]) < spans[step]
                short = kind(short + near)
                long = kind(long + (near & (kind(later[last, other] - lows[last]) < spans[last])))
            matches[0, start], matches[1, start] = short, long

    return count_matches
