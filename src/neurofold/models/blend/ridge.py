"""Ridge regression by conjugate gradients, whose cost is linear in the rows and in the features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from neurofold.errors import TrainingError

STRONGER = (1, 10, 100)
EVIDENCE = 2
"""The loss by which a stronger penalty must win. A small cohort's inner folds would choose by chance."""
TOLERANCE, MAX_STEPS = 1e-3, 3000


@dataclass(frozen=True)
class Ridge:
    """`features @ weight.T + bias` gives the scores. `held_out` has them from the inner folds."""

    weight: np.ndarray
    bias: np.ndarray
    penalty: float
    held_out: np.ndarray


def fit_ridge(
    features: np.ndarray,
    targets: np.ndarray,
    sample_weight: np.ndarray,
    masks: Sequence[np.ndarray],
    penalty: float,
    loss_of: Callable[[np.ndarray], float],
) -> Ridge:
    """Weighted least squares on all rows, and without each mask's. The weights should have a mean of 1.

    The penalty is a multiple of one row's variance. It grows for as long as the held-out scores' loss falls.
    With no masks, `held_out` has the scores of the training rows themselves.
    """
    centre = np.average(features, axis=0, weights=sample_weight).astype(np.float32)
    features = features - centre
    variance = np.average(np.vecdot(features, features), weights=sample_weight) or 1
    weights = np.column_stack([sample_weight, *(sample_weight * ~mask for mask in masks)])
    rows, own = np.arange(len(features)), np.argmax([np.zeros(len(features)), *masks], axis=0)
    best, lowest = None, np.inf
    for factor in STRONGER if masks else STRONGER[:1]:
        slopes, offsets = _solve(features, targets, weights, float(factor * penalty * variance))
        scores = (features @ slopes.reshape(len(slopes), -1)).reshape(len(rows), *offsets.shape) + offsets
        held_out = scores[rows, own]
        loss = loss_of(held_out)
        if loss > lowest - EVIDENCE:
            break
        weight = slopes[:, 0].T
        best, lowest = Ridge(weight, offsets[0] - weight @ centre, factor * penalty, held_out), loss
    assert best is not None
    return best


def _solve(
    features: np.ndarray, targets: np.ndarray, weights: np.ndarray, penalty: float
) -> tuple[np.ndarray, np.ndarray]:
    """Slopes (features, fits, outputs) and offsets (fits, outputs), for each column of weights.

    SciPy's solver takes one system at a time. These share each pass over the features, which is the cost.
    """
    shares = (weights / weights.sum(axis=0)).astype(np.float32)[..., None]
    roots = np.sqrt(weights, dtype=np.float32)[..., None]

    def centred(values: np.ndarray) -> np.ndarray:
        return roots * (values - (shares * values).sum(axis=0))

    def row_factors(duals: np.ndarray) -> np.ndarray:
        pull = roots * duals
        return (pull - shares * pull.sum(axis=0)).reshape(len(pull), -1)

    # With few rows, their products with each other are far smaller than the features.
    gram = features @ features.T if 4 * len(features) <= features.shape[1] else None

    def system(duals: np.ndarray) -> np.ndarray:
        factors = row_factors(duals)
        scores = features @ (features.T @ factors) if gram is None else gram @ factors
        return centred(scores.reshape(duals.shape)) + penalty * duals

    duals = _conjugate_gradients(system, centred(targets[:, None].astype(np.float32)))
    found = features.T @ row_factors(duals)
    offsets = (shares * (targets[:, None] - (features @ found).reshape(duals.shape))).sum(axis=0)
    return found.reshape(-1, *duals.shape[1:]), offsets


def _conjugate_gradients(system: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray) -> np.ndarray:
    """The x for which `system(x)` is `wanted`. Each vector along the first axis is a problem of its own."""
    x, residual, direction = np.zeros_like(wanted), wanted, wanted
    size = _squared(residual)
    allowed = TOLERANCE**2 * size + 1e-20
    for _ in range(MAX_STEPS):
        unsolved = size > allowed
        if not unsolved.any():
            break
        image = system(direction)
        step = np.where(unsolved, size / ((direction * image).sum(axis=0) + 1e-30), 0)
        x, residual = x + step * direction, residual - step * image
        size, before = _squared(residual), size
        direction = residual + np.where(unsolved, size / before, 0) * direction
    # Rounding can carry the running residual to zero and leave the true one large. NaN fails this too.
    if not (_squared(wanted - system(x)) <= 100 * allowed).all():
        raise TrainingError(
            "the ridge regression did not converge. Raise its penalty, and check the data's unit and the "
            "transforms."
        )
    return x


def _squared(vectors: np.ndarray) -> np.ndarray:
    return np.square(vectors).sum(axis=0) + 1e-30
