"""The shares of a blend, and the loss that sets them. Scores are (rows, outputs), like logits."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import softmax

from neurofold.study.schema import Study
from neurofold.targets.base import Target, target_of

MIN_GAIN, MAX_GAIN = 0.05, 30.0
"""Limits of the factor on scores of unit spread. Above zero, so a blend never reverses its members."""
GAIN_SD = 5


@dataclass(frozen=True)
class PooledLoss:
    """Scores are judged as they will be used: pooled into groups, such as recordings."""

    groups: np.ndarray
    """Each row's group, from 0."""
    sizes: np.ndarray
    """The examples that each row stands for."""
    labels: np.ndarray
    """Each group's truth."""
    weights: np.ndarray
    """Each group's weight. They sum to the number of independent cases, which sets the priors' strength."""
    target: Target = field(default_factory=lambda: target_of(Study()))

    def pooled(self, scores: np.ndarray) -> np.ndarray:
        """(groups, outputs). Logits are centred, as only their differences count."""
        sums = np.column_stack([np.bincount(self.groups, column * self.sizes) for column in scores.T])
        if self.target.has_classes:
            sums -= sums.mean(axis=1, keepdims=True)
        return sums / np.bincount(self.groups, self.sizes)[:, None]

    def spread(self, scores: np.ndarray) -> float:
        """The root mean square of the pooled scores."""
        squares = np.square(self.pooled(scores)).mean(axis=1)
        return float(np.sqrt(np.average(squares, weights=self.weights))) or 1.0

    def loss(self, pooled: np.ndarray) -> float:
        """The target's loss, summed."""
        return float(self.weights @ self.target.array_loss(pooled, self.labels))

    def best_loss(self, scores: np.ndarray) -> float:
        """The loss at the best gain, so that a penalty is not judged by how much it shrinks the scores."""
        unit = self.pooled(scores) / self.spread(scores)
        return minimize_scalar(lambda gain: self.loss(gain * unit), bounds=(MIN_GAIN, MAX_GAIN)).fun


def choose_shares(scores: Sequence[np.ndarray], criterion: PooledLoss) -> tuple[np.ndarray, np.ndarray]:
    """Each candidate's share of the blend, and the factor on its scores.

    The shares have a prior that they are equal. A small cohort therefore gets nearly the plain mean, which is
    hard to beat there, and a large one gets what its data shows to be best.
    """
    spreads = np.array([criterion.spread(one) for one in scores])
    units = np.stack([criterion.pooled(one) for one in scores], axis=-1) / spreads

    def cost(values: np.ndarray) -> float:
        gain, logits = values[0], values[1:]
        return (
            criterion.loss(units @ (gain * softmax(logits))) + (logits @ logits + (gain / GAIN_SD) ** 2) / 2
        )

    bounds = [(MIN_GAIN, MAX_GAIN)] + [(None, None)] * len(scores)
    gain, *logits = minimize(cost, np.r_[1.0, np.zeros(len(scores))], bounds=bounds).x
    return softmax(logits), gain * softmax(logits) / spreads
