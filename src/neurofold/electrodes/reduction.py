"""Fewer channels from a dense cap: neighbours are averaged, and the averages are dealt out to matrices."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from neurofold.electrodes.layouts import NUMBERED
from neurofold.electrodes.names import bare

Point = tuple[float, float, float]
Rows = tuple[int, ...]

MAX_REGIONS = 64
MAX_MATRIX = 32
"""The most regions in one matrix. More are dealt out to two, since a matrix's cost is cubic."""
MIDLINE = 0.02
"""Nearer to it than this, in head radii, an electrode belongs to neither hemisphere."""
APART, CONTACT_STEP = 100, 0.1
"""In head radii: a distance that no region should span, and that between a shaft's contacts."""


@dataclass(frozen=True)
class Reduction:
    """`regions` has the rows that each average is taken over, and `matrices` the regions of each matrix."""

    regions: tuple[Rows, ...]
    matrices: tuple[Rows, ...]

    def averaged(self, x: np.ndarray) -> np.ndarray:
        """(..., regions, samples) of (..., channels, samples)."""
        if self.regions == tuple((row,) for row in range(x.shape[-2])):
            return x
        weights = np.zeros((len(self.regions), x.shape[-2]), x.dtype)
        for region, rows in zip(weights, self.regions, strict=True):
            region[list(rows)] = 1 / len(rows)
        return weights @ x

    def dealt(self, x: np.ndarray) -> np.ndarray:
        """(..., matrices, regions, samples) of (..., channels, samples)."""
        return self.averaged(x)[..., np.array(self.matrices), :]


@lru_cache(maxsize=16)
def by_order(channels: int) -> Reduction:
    """For channels of which nothing is known. Models of format 1 rely on it, so it cannot change."""
    count = min(channels, MAX_REGIONS)
    owners = np.arange(channels) * count // channels
    matrices = -(-count // MAX_MATRIX)
    places = np.arange(matrices)[:, None] + np.arange(0, count, matrices)
    return Reduction(
        tuple(tuple(np.flatnonzero(owners == region).tolist()) for region in range(count)),
        tuple(map(tuple, places.clip(max=count - 1).tolist())),
    )


@lru_cache(maxsize=16)
def by_position(names: tuple[str, ...], positions: tuple[Point | None, ...]) -> Reduction:
    """For more than MAX_MATRIX channels, whatever their order.

    A region lies in one hemisphere or on the midline, and shares a matrix with its mirror image, which keeps
    asymmetry in sight. Neighbouring regions take turns, so that each matrix covers the head.
    """
    points = _folded(names, positions)
    sides = [np.sign(point[0]) if point and abs(point[0]) > MIDLINE else 0 for point in positions]
    # Sorted, so that ties between equal distances do not fall by the channels' order.
    rows = sorted(range(len(names)), key=lambda row: (*points[row], sides[row], names[row]))
    tree = scipy.cluster.hierarchy.linkage(points[rows], "ward")
    walk = scipy.cluster.hierarchy.leaves_list(tree)
    cuts = scipy.cluster.hierarchy.cut_tree(tree).T
    cuts = [_clusters([(cut[leaf], sides[rows[leaf]], rows[leaf]) for leaf in walk]) for cut in cuts]
    counts = [sum(map(len, clusters)) for clusters in cuts]
    most = max(count for count in counts if count <= MAX_REGIONS)
    # Joining mirror images costs no region, so the last cut with that many has joined them all.
    last = max(number for number, count in enumerate(counts) if count == most)
    return _dealt_out(cuts[last])


def _folded(names: tuple[str, ...], positions: tuple[Point | None, ...]) -> np.ndarray:
    """(channels, 4), with the left side mirrored onto the right. The last keeps apart what must not mix.

    A channel without a position lies on a line with those of its stem, as contacts do on a shaft.
    """
    series = [_stem_and_number(name) for name in names]
    stems = sorted({stem for (stem, _), point in zip(series, positions, strict=True) if point is None})
    points = []
    for (stem, number), point in zip(series, positions, strict=True):
        if point is None:
            points.append((CONTACT_STEP * number, 0.0, 0.0, APART * (2 + stems.index(stem))))
        else:
            right, front, up = point
            points.append((abs(right), front, up, 0 if abs(right) > MIDLINE else APART))
    return np.array(points)


def _stem_and_number(name: str) -> tuple[str, int]:
    """Of a pair of contacts, those of its first."""
    label = bare(name).upper()
    found = NUMBERED.fullmatch(label.partition("-")[0]) or NUMBERED.fullmatch(label)
    return (found[1], int(found[2])) if found else (label, 0)


def _clusters(members: list[tuple[int, int, int]]) -> list[list[Rows]]:
    """Each cluster's regions, one for each side, from every channel's cluster, side and row."""
    found: dict[int, dict[int, Rows]] = defaultdict(dict)
    for cluster, side, row in members:
        found[cluster][side] = (*found[cluster].get(side, ()), row)
    return [list(sides.values()) for sides in found.values()]


def _dealt_out(clusters: list[list[Rows]]) -> Reduction:
    regions: list[Rows] = []
    matrices: tuple[list[int], list[int]] = [], []
    for cluster in sorted(clusters, key=len, reverse=True):
        min(matrices, key=len).extend(range(len(regions), len(regions) + len(cluster)))
        regions += cluster
    # The matrices are stacked, so the smaller one is filled up with the other's regions.
    smaller, larger = sorted(matrices, key=len)
    smaller += larger[: len(larger) - len(smaller)]
    return Reduction(tuple(regions), (tuple(smaller), tuple(larger)))
