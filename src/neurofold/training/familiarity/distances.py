"""How far rows lie from the training rows, and how rare that is among subjects who were held out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from neurofold.models.blend.gaussian_kernel import SUBJECTS_PER_AXIS, principal_axes
from neurofold.training.familiarity.sample import Blocks, spread

MAX_AXES, FOLDS, FITTED_ROWS = 8, 8, 192
SHRINKAGE = 0.1
"""Of a block's mean variance, added to each feature's, so that one that hardly varies cannot decide."""
MIN_SPREAD = 0.05
"""Of log distances. Simulated subjects can be so alike that any trifle would stand out."""


@dataclass(frozen=True)
class Cloud:
    """A block's mean, scale and leading axes. There are far fewer axes than subjects, so none is anyone's."""

    mean: np.ndarray
    scale: np.ndarray
    axes: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, subjects: int) -> Self:
        """From (rows, features) of so many subjects."""
        rows = rows[spread(len(rows), FITTED_ROWS)]
        mean, variance = rows.mean(axis=0), rows.var(axis=0)
        scale = np.sqrt(variance + SHRINKAGE * variance.mean() + 1e-12)
        count = min(subjects // SUBJECTS_PER_AXIS, rows.shape[1] // 2, MAX_AXES)
        variances, axes = principal_axes((rows - mean) / scale, max(count, 1))
        return cls(mean, scale, axes, variances)

    def distances(self, rows: np.ndarray) -> np.ndarray:
        """(rows, 2): the logs of the distances within the axes, in their own spreads, and off them."""
        scaled = (rows.astype(np.float64) - self.mean) / self.scale
        along = scaled @ self.axes.T
        within = (np.square(along) / (self.variances + 1e-3)).mean(axis=1)
        off = np.square(scaled - along @ self.axes).mean(axis=1)
        # Near the centre a log would make much of nothing.
        return np.log(np.column_stack([within + 1, off + 1e-3])) / 2


def distances(clouds: dict[str, Cloud], blocks: Blocks, units: np.ndarray) -> np.ndarray:
    """(units, 2 * blocks): medians over each unit's rows, so that a few odd stretches change nothing."""
    each = np.hstack([cloud.distances(blocks[name]) for name, cloud in clouds.items()])
    order = np.argsort(units, kind="stable")
    parts = np.split(each[order], np.flatnonzero(np.diff(units[order])) + 1)
    return np.array([np.median(part, axis=0) for part in parts])


def usual(found: np.ndarray) -> np.ndarray:
    """(1 + distances, distances): their medians, and then the matrix that whitens them."""
    centre = np.median(found, axis=0)
    spreads = np.hypot(np.sqrt(2 * np.square((found - centre).clip(0)).mean(axis=0)), MIN_SPREAD)
    scaled, count = (found - centre) / spreads, len(found)
    values, vectors = np.linalg.eigh(scaled.T @ scaled / count)
    # Few recordings leave some directions empty by chance.
    return np.vstack([centre, vectors / np.sqrt(values + 0.05 + 2 / count) / spreads[:, None]])


def oddness(found: np.ndarray, usually: np.ndarray) -> np.ndarray:
    """One number for each unit's distances. Noise is often near in one block and far in another."""
    return np.sqrt(np.square((found - usually[0]) @ usually[1:]).mean(axis=1))


def enclosing(found: np.ndarray) -> np.ndarray:
    """`usual`, scaled so that these units have an oddness below 1. Of many, the oddest would let noise in."""
    usually = usual(found)
    reach = 1.01 * np.quantile(oddness(found, usually), 0.99, method="higher") + 1e-6
    return np.vstack([usually[0], usually[1:] / reach])


def held_out(blocks: Blocks, units: np.ndarray, subjects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`usual` of the units' distances from other subjects' rows, and the `ranking` of their oddness.

    `units` and `subjects` number each row's, from 0.
    """
    count, owners = subjects.max() + 1, subjects[np.unique(units, return_index=True)[1]]
    found, scores = np.empty((len(owners), 2 * len(blocks))), np.empty(len(owners))
    for fold in range(min(FOLDS, count)):
        out = subjects % FOLDS == fold
        clouds = {name: Cloud.of(rows[~out], count) for name, rows in blocks.items()}
        tested = {name: rows[out] for name, rows in blocks.items()}
        found[owners % FOLDS == fold] = distances(clouds, tested, units[out])
    for fold in range(min(FOLDS, count)):
        out = owners % FOLDS == fold
        scores[out] = oddness(found[out], usual(found[~out]))
    return usual(found), ranking(scores, owners)


def ranking(scores: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """(2, units): the scores, falling, and how many subjects reach each. A subject's units share one vote."""
    order = np.argsort(-scores)
    return np.stack([scores[order], np.cumsum(1 / np.bincount(subjects)[subjects][order])])


def p_values(scores: np.ndarray, ranked: np.ndarray) -> np.ndarray:
    """The chance that a new subject like the held-out ones scores at least as high: a conformal p-value.

    Ranks give none below 1 / (subjects + 1). Beyond the highest score the tail is taken as exponential, with
    the scale of the upper half, and widened for how few subjects that scale rests on.
    """
    known, votes = ranked
    subjects = votes[-1]
    reached = np.r_[0, votes][np.searchsorted(-known, -scores, side="right")]
    upper = np.searchsorted(votes, subjects / 2) + 1
    excess = np.diff(votes[:upper], prepend=0) @ (known[:upper] - known[upper]) + 1e-9
    # One subject is not counted: scores from the same few clouds lie closer together than new ones do.
    tail = (1 + np.maximum(scores - known[0], 0) / excess) ** (1 - votes[upper - 1])
    return (1 + reached) / (subjects + 1) * tail
