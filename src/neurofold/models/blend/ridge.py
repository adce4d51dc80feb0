"""Ridge regression by conjugate gradients, whose cost is linear in the rows and in the features."""

from collections.abc import Sequence

import numpy as np

from neurofold.models.blend.shares import PooledLoss, Ridge

STRONGER = (1, 10, 100)
EVIDENCE = 2
"""The loss by which a stronger penalty must win. A small cohort's inner folds would choose by chance."""
TOLERANCE, MAX_STEPS = 1e-3, 300


def fit_ridge(
    features: np.ndarray,
    targets: np.ndarray,
    sample_weight: np.ndarray,
    masks: Sequence[np.ndarray],
    penalty: float,
    criterion: PooledLoss,
) -> Ridge:
    """Weighted least squares on all rows, and without each mask's. The weights should have a mean of 1.

    With no masks, `held_out` has the scores of the training rows themselves.
    """
    centre = np.average(features, axis=0, weights=sample_weight).astype(np.float32)
    features = features - centre
    variance = np.average(np.vecdot(features, features), weights=sample_weight) or 1
    weights = np.column_stack([sample_weight, *(sample_weight * ~mask for mask in masks)])
    rows, own = np.arange(len(features)), np.argmax([np.zeros(len(features)), *masks], axis=0)
    best: tuple[float, Ridge] | None = None
    for factor in STRONGER if masks else STRONGER[:1]:
        slopes, offsets = _solve(features, targets, weights, float(factor * penalty * variance))
        scores = (features @ slopes.reshape(len(slopes), -1)).reshape(len(rows), *offsets.shape) + offsets
        loss = criterion.best_loss(held_out := scores[rows, own])
        if best and loss > best[0] - EVIDENCE:
            break
        weight = slopes[:, 0].T
        best = loss, Ridge(weight, offsets[0] - weight @ centre, factor * penalty, held_out)
    assert best is not None
    return best[1]


def _solve(
    features: np.ndarray, targets: np.ndarray, weights: np.ndarray, penalty: float
) -> tuple[np.ndarray, np.ndarray]:
    """Slopes (features, fits, classes) and offsets (fits, classes), for each column of weights.

    SciPy's solver takes one system at a time. These share each pass over the features, which is the cost.
    """
    shares = (weights / weights.sum(axis=0)).astype(np.float32)[..., None]
    roots = np.sqrt(weights, dtype=np.float32)[..., None]

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (shares * values).sum(axis=0)

    def slopes(duals: np.ndarray) -> np.ndarray:
        pull = roots * duals
        return features.T @ (pull - shares * pull.sum(axis=0)).reshape(len(pull), -1)

    residual = roots * centred(targets[:, None].astype(np.float32))
    duals, direction = np.zeros_like(residual), residual
    size = start = np.square(residual).sum(axis=0) + 1e-30
    for _ in range(MAX_STEPS):
        image = roots * centred((features @ slopes(direction)).reshape(duals.shape)) + penalty * direction
        step = size / ((direction * image).sum(axis=0) + 1e-30) * (size > TOLERANCE**2 * start + 1e-20)
        if not step.any():
            break
        duals, residual = duals + step * direction, residual - step * image
        size, before = np.square(residual).sum(axis=0) + 1e-30, size
        direction = residual + size / before * direction * (step > 0)
    found = slopes(duals)
    offsets = (shares * (targets[:, None] - (features @ found).reshape(duals.shape))).sum(axis=0)
    return found.reshape(-1, *duals.shape[1:]), offsets
