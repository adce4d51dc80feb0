"""Boosted trees as plain arrays, which need neither pickle nor scikit-learn to be scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neurofold._internal.compiled import compiled
from neurofold._internal.private_names import boosted_trees

ROWS_AT_ONCE = 256
"""So many rows' features stay in the processor's cache while all trees pass over them."""


@dataclass(frozen=True)
class Trees:
    """Complete trees of one depth, whose leaves are summed.

    `feature` and `threshold` are (trees, nodes), and `leaf` is (trees, nodes + 1). Node n leads to 2n + 2 if
    the feature lies above the threshold, and else to 2n + 1.
    """

    feature: np.ndarray
    threshold: np.ndarray
    leaf: np.ndarray

    @classmethod
    def of(cls, fitted: Any) -> "Trees":
        """Those of scikit-learn's `HistGradientBoosting...`, with one output and a `max_depth`."""
        baseline, trees = boosted_trees(fitted)
        nodes, every = 2**fitted.max_depth - 1, np.arange(len(trees))[:, None]
        table = np.zeros((len(trees), max(map(len, trees))), trees[0].dtype)
        for row, tree in zip(table, trees, strict=True):
            row[: len(tree)] = tree
        places = np.zeros((len(trees), 2 * nodes + 1), np.int64)
        for node in range(nodes):
            own = table[every[:, 0], places[:, node]]
            # A branch that ends early repeats its leaf on both sides.
            for child, side in (2 * node + 1, "left"), (2 * node + 2, "right"):
                places[:, child] = np.where(own["is_leaf"], places[:, node], own[side])
        inner, leaves = table[every, places[:, :nodes]], table[every, places[:, nodes:]]
        exact = inner["num_threshold"]
        rounded = exact.astype(np.float32)
        # Rounded up, a threshold could land on the very value that it lay below.
        threshold = np.where(rounded > exact, np.nextafter(rounded, np.float32(-np.inf)), rounded)
        leaf = (leaves["value"] + baseline / len(trees)).astype(np.float32)
        return cls(inner["feature_idx"].astype(np.uint32), threshold, leaf)

    @classmethod
    def mean(cls, parts: Sequence["Trees"]) -> "Trees":
        """Those that give the mean of these sums."""
        return cls(
            np.concatenate([part.feature for part in parts]),
            np.concatenate([part.threshold for part in parts]),
            np.concatenate([part.leaf for part in parts]) / np.float32(len(parts)),
        )

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """(rows,) for float32 (features, rows) without NaN."""
        if len(features) <= self.feature.max():
            raise ValueError(f"The trees read more than these {len(features)} features")
        return _sums(np.ascontiguousarray(features, np.float32), self.feature, self.threshold, self.leaf)


@compiled
def _sums(x: np.ndarray, feature: np.ndarray, threshold: np.ndarray, leaf: np.ndarray) -> np.ndarray:
    """Every node is asked of every row, from the leaves up. With vectors that beats following one path."""
    sums, nodes = np.zeros(x.shape[1], np.float32), feature.shape[1]
    values = np.empty((nodes, ROWS_AT_ONCE), np.float32)
    for start in range(0, x.shape[1], ROWS_AT_ONCE):
        total = sums[start : start + ROWS_AT_ONCE]
        for tree in range(len(feature)):
            for node in range(nodes - 1, -1, -1):
                own, limit = x[feature[tree, node], start : start + ROWS_AT_ONCE], threshold[tree, node]
                out, child = values[node], 2 * node + 1
                if child >= nodes:
                    low, high = leaf[tree, child - nodes], leaf[tree, child - nodes + 1]
                    for i in range(len(own)):
                        out[i] = high if own[i] > limit else low
                else:
                    lows, highs = values[child], values[child + 1]
                    for i in range(len(own)):
                        low, high = lows[i], highs[i]
                        out[i] = high if own[i] > limit else low
            for i in range(len(total)):
                total[i] += values[0, i]
    return sums
