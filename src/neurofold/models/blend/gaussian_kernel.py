"""A Gaussian kernel as explicit features, whose landmarks are random points and no training spans.

exp(-|x - y|^2 / 2) is exp(-|x|^2 / 2) exp(-|y|^2 / 2) exp(x.y). Its term in x.y is kept exactly, by reading x
itself. The rest matters only where the data vary much, so Nystroem's map approximates it along the leading
principal axes.
"""

from collections.abc import Mapping

import numpy as np
import scipy

MAX_AXES, SUBJECTS_PER_AXIS = 32, 4
"""With as many axes as subjects, each subject's features could be worked out from the weights."""
LANDMARKS_PER_AXIS = 16


def principal_axes(centred: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest variances of (rows, features), rising, and their directions (axes, features)."""
    count = len(centred)
    gram = (centred @ centred.T).astype(np.float64) / count
    first = min(max(count - most, 1), count - 1)  # Centred rows leave one direction empty.
    variances, vectors = scipy.linalg.eigh(gram, subset_by_index=(first, count - 1))
    variances = variances.clip(1e-9)
    return variances, (vectors / np.sqrt(count * variances)).T.astype(np.float32) @ centred


def draw_landmarks(centred: np.ndarray, subjects: int, most: int) -> dict[str, np.ndarray]:
    """What `kernel_features` needs. Of the rows, only their leading axes and variances go into it."""
    variances, axes = principal_axes(centred, int(np.clip(subjects // SUBJECTS_PER_AXIS, 1, MAX_AXES)))
    count = min(LANDMARKS_PER_AXIS * len(axes), most)
    points = np.random.RandomState(0).normal(size=(count, len(axes))) * np.sqrt(variances)
    values, vectors = np.linalg.eigh(_nonlinear_part(points, points, np.vecdot(points, points)))
    whitening = vectors / np.sqrt(values.clip(0) + 1e-4)
    return {"axes": axes, "points": points.astype(np.float32), "whitening": whitening.astype(np.float32)}


def kernel_features(centred: np.ndarray, drawn: Mapping[str, np.ndarray]) -> np.ndarray:
    """(rows, features + landmarks). The product of two rows approximates their kernel."""
    squares = np.vecdot(centred, centred)
    nonlinear = _nonlinear_part(centred @ drawn["axes"].T, drawn["points"], squares)
    return np.hstack([np.exp(-squares / 2)[:, None] * centred, nonlinear @ drawn["whitening"]])


def _nonlinear_part(coordinates: np.ndarray, points: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """The kernel of rows and landmarks, less its term in x.y. `squares` has the rows' squared lengths."""
    products = coordinates @ points.T
    decay = (squares[:, None] + np.vecdot(points, points)) / 2
    return np.exp(products - decay) - products * np.exp(-decay)
