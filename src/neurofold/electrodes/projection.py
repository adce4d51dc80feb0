"""From the electrodes that a recording has to those that a model wants, and whether they cover the head.

The estimate is ordinary kriging, with the distance between two electrodes as the variance of their
difference. Unlike a spherical spline it does not overshoot at a cap's edge, and it gives its expected error.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from neurofold.electrodes.interpolation import kernel_weights
from neurofold.electrodes.positions import position
from neurofold.electrodes.reduction import Point

NEIGHBOURS = 8
"""An estimate takes no more, so that a fault spreads no further."""
MAX_ERROR, MAX_MEAN_ERROR = 0.85, 0.33
"""For any one electrode, and on average over a model's. One between the others of a 10-20 cap has 0.55."""
SMALL_CAP = 8
"""A model with fewer electrodes is averaged over this many, or none could ever be estimated for it."""
REGIONS = {
    "frontal": ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8"),
    "central": ("C3", "Cz", "C4"),
    "temporal": ("T3", "T4", "T5", "T6"),
    "parietal": ("P3", "Pz", "P4"),
    "occipital": ("O1", "O2"),
}


@dataclass(frozen=True)
class Estimate:
    """`weights` are those of the known electrodes, nearest first. They sum to 1, so the reference stays.

    `error` is the expected square of the error, where two electrodes one head radius apart differ by 2.
    """

    weights: Mapping[int, float]
    error: float


@lru_cache(maxsize=4096)
def estimate(known: tuple[Point, ...], wanted: Point) -> Estimate:
    """That of one place, from the nearest known ones."""
    points = np.array(known)
    distances = np.linalg.norm(points - wanted, axis=1).round(3)
    # By position among equally near ones, so that the order of a file's channels plays no part.
    nearest = np.lexsort((*points.T, distances))[:NEIGHBOURS]
    points = np.vstack([points[nearest], wanted])
    kernel = -np.linalg.norm(points[:, None] - points, axis=-1)
    [weights] = kernel_weights(kernel, np.arange(len(points)) == len(nearest))
    residual = np.r_[-weights, 1]
    return Estimate(dict(zip(nearest.tolist(), weights.tolist(), strict=True)), residual @ kernel @ residual)


def uncovered(known: tuple[Point, ...], absent: Sequence[Point], electrodes: int) -> list[str]:
    """The regions that stand in the way of estimating `absent` of a model's `electrodes`, if any do."""
    errors = np.array([estimate(known, point).error for point in absent])
    is_sparse = errors.sum() > MAX_MEAN_ERROR * max(electrodes, SMALL_CAP)
    limit = min(MAX_ERROR, np.median(errors) - 1e-9) if is_sparse else MAX_ERROR
    return sorted({region_of(point) for point, error in zip(absent, errors, strict=True) if error > limit})


def region_of(point: Point) -> str:
    """Such as `left temporal`: that of the nearest electrode of the 10-20 cap."""
    places = [(region, name) for region, names in REGIONS.items() for name in names]
    region, name = max(places, key=lambda place: np.dot(position(place[1]), point))  # type: ignore[arg-type]
    if name.endswith("z"):
        return f"midline {region}"
    return f"{'left' if int(name[-1]) % 2 else 'right'} {region}"
