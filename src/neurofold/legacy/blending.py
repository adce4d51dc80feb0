"""The ridge regression that tries a fixed path of penalties. Blends use `models.blend.ridge`."""

from collections.abc import Sequence

import numpy as np

from neurofold.models.blend.ridge import Ridge
from neurofold.models.blend.shares import PooledLoss

Folds = list[tuple[np.ndarray, np.ndarray]]
PENALTIES = np.geomspace(1, 1e-7, 15)
"""As shares of the features' total variance; the strongest comes first, and so wins a tie."""


def choose_ridge(
    features: np.ndarray,
    targets: np.ndarray,
    say: np.ndarray,
    folds: Sequence[tuple[np.ndarray, np.ndarray]],
    judge: PooledLoss,
) -> Ridge:
    """Weighted least squares, at the penalty that did best on the folds (train mask, test mask)."""
    centre = np.average(features, axis=0, weights=say).astype(np.float32)
    features = features - centre
    gram = (features @ features.T).astype(np.float64)
    held_out = np.zeros((len(PENALTIES), *targets.shape))
    for train, test in folds:
        duals, offsets = _path(gram[np.ix_(train, train)], targets[train], say[train])
        held_out[:, test] = gram[np.ix_(test, train)] @ duals + offsets[:, None]
    best = int(np.argmin([judge.best_loss(scores) for scores in held_out]))
    duals, offsets = _path(gram, targets, say)
    weight = duals[best].T.astype(np.float32) @ features
    return Ridge(weight, offsets[best] - weight @ centre, float(PENALTIES[best]), held_out[best])


def _path(gram: np.ndarray, targets: np.ndarray, say: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Duals (penalties, rows, classes) and offsets (penalties, classes), from one decomposition."""
    share = say / say.sum(dtype=np.float64)
    root, means, average = np.sqrt(share)[:, None], gram @ share, share @ targets
    values, vectors = np.linalg.eigh(root * (gram - means - means[:, None] + share @ means) * root.T)
    values = values.clip(0)
    shrunk = values + PENALTIES[:, None] * max(values.sum(), 1e-12)
    duals = root * (vectors @ (vectors.T @ (root * (targets - average)) / shrunk[..., None]))
    return duals, average - means @ duals
