"""How a blend moves to its fallback members for a span that is unfamiliar to the others.

What tells the classes apart in thousands of features of long spans need not do so in a short recording, or
on another amplifier. Such a span lies far from the training spans, which shows without any label.
"""

from collections.abc import Mapping

import numpy as np

from neurofold.models.blend.shares import PooledLoss

FAMILIAR = 0.9
"""The share of the training spans that lie within a member's reach."""
FEW_SUBJECTS = 6
"""With so many subjects the reach is doubled, as new ones lie farther off than those that set the scale."""
STEEPNESS = 6
"""A share is halved at 1.12 times the reach, and a tenth of it is left at 1.5 times."""
RESTORED = 0.75
"""The power to which what is lost is made up for. Below 1, so that such an answer is less sure."""


def reach(distances: np.ndarray, weights: np.ndarray | None, subjects: int) -> np.ndarray:
    """(1,): the distance up to which a member keeps its whole share, from those of its training spans."""
    usual = np.quantile(distances, [FAMILIAR], weights=weights, method="inverted_cdf")
    return (usual * (1 + FEW_SUBJECTS / subjects) + 1e-6).astype(np.float32)


def least_trust(whole: np.ndarray, fallback: np.ndarray, criterion: PooledLoss) -> float:
    """The part of its share that a member always keeps, from the blend's and the fallback's inner scores.

    It follows from how much of the blend's skill the fallback lacks. To one that knows nothing, nothing goes.
    """
    # Where the classes are not weighted equally, one answer for everybody does better than none.
    constant = np.broadcast_to(whole.mean(axis=0), whole.shape)
    chance = min(criterion.loss(criterion.pooled(0 * whole)), criterion.best_loss(constant))
    skill, own = (chance - criterion.best_loss(scores) for scores in (whole, fallback))
    return float(np.clip(1 - own / skill, 0, 1) ** 3) if skill > 0 else 1


def trust(distances: np.ndarray, state: Mapping[str, np.ndarray]) -> np.ndarray:
    """The part of its share that a member keeps for spans at these distances."""
    return np.maximum(np.maximum(distances / state["reach"], 1) ** -STEEPNESS, state["least_trust"])
