"""Where channels lie on a picture of the head."""

from collections.abc import Iterable, Sequence

import numpy as np
import scipy

from neurofold.electrodes.layouts import on_scalp
from neurofold.electrodes.positions import flattened, position

MIN_PLACES, NAMED_PLACES = 6, 32


def places_of(channels: Iterable[str]) -> np.ndarray | None:
    """(channels, 2) on a head of radius 1; None if they are too few for a map, or some have no position."""
    names = list(channels)
    points = [position(name) for name in names]
    known = len(points) >= MIN_PLACES and on_scalp(names) and all(point is not None for point in points)
    return flattened(np.array(points)) if known else None


def interpolated(places: np.ndarray, values: np.ndarray, pixels: int) -> np.ndarray:
    """(pixels, pixels) over the square around the head, from the back row to the front."""
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, pixels)] * 2), axis=-1).reshape(-1, 2)
    # A linear kernel does not overshoot between electrodes; the smoothing lets two of them share a place.
    field = scipy.interpolate.RBFInterpolator(places, values, kernel="linear", smoothing=1e-6)
    return field(grid).reshape(pixels, pixels)


def reading_order(channels: Sequence[str]) -> np.ndarray:
    """Electrodes from front to back and from left to right. Pairs keep the order of their montage."""
    if (places := places_of(channels)) is None or any("-" in name for name in channels):
        return np.arange(len(channels))
    return np.lexsort((places[:, 0], -np.round(places[:, 1] * 2.5)))
