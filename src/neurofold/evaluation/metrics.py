"""Metrics of a table of predictions.

They are computed here, not by scikit-learn, because their intervals need each row's part in them. The tests
hold them equal to scikit-learn's. Of two classes the last is positive; with more, each class is taken against
the rest and the results are averaged.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from neurofold.evaluation.pooling import MIX, probabilities_in

Metrics = dict[str, float | None]
Value = TypeVar("Value")
RANKED = ("auc", "average_precision")
"""The metrics that rank scores. The others count answers."""


def positives(classes: int) -> list[int]:
    """The classes that are each taken against the rest: of two, only the last."""
    return [1] if classes == 2 else list(range(classes))


def average_precision(false: np.ndarray, true: np.ndarray) -> float:
    """The area under the precision-recall curve, from `Scorer.counts`; NaN without a positive."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nansum(np.diff(true) * (true / (true + false))[1:]) / true[-1]


def _present(matrix: np.ndarray) -> list[int]:
    return [number for number in positives(len(matrix)) if len(matrix) == 2 or matrix[number].any()]


def _against_rest(matrix: np.ndarray, positive: int) -> dict[str, float]:
    hits, actual, called = matrix[positive, positive], matrix[positive].sum(), matrix[:, positive].sum()
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "sensitivity": hits / actual,
            "specificity": 1 - (called - hits) / (matrix.sum() - actual),
            "precision": hits / called if called else 0 * hits / actual,
            "f1": 2 * hits / (actual + called) if actual else np.nan,
        }


def _mean(each: list[dict[str, float]]) -> dict[str, float]:
    return {name: sum(metrics[name] for metrics in each) / len(each) for name in each[0]}


def from_counts(matrix: np.ndarray) -> dict[str, float]:
    """The metrics that count answers, from floats as (true class, answer)."""
    actual, called, total = matrix.sum(axis=1), matrix.sum(axis=0), matrix.sum()
    spread = np.sqrt(max((total**2 - called @ called) * (total**2 - actual @ actual), 0))
    varied = min(np.count_nonzero(called), np.count_nonzero(actual)) > 1
    return {
        "accuracy": np.trace(matrix) / total,
        "balanced_accuracy": np.mean(np.diag(matrix)[actual > 0] / actual[actual > 0]),
        **_mean([_against_rest(matrix, positive) for positive in _present(matrix)]),
        "mcc": (np.trace(matrix) * total - actual @ called) / spread if varied else 0.0,
    }


def _by_rank(ranks: np.ndarray, hit: np.ndarray, weights: np.ndarray | None) -> list[np.ndarray]:
    """The weight of the negatives and of the positives at each rank."""
    size = ranks.max(initial=-1) + 1
    return [
        np.bincount(ranks[side], None if weights is None else weights[side], size).astype(float)
        for side in (~hit, hit)
    ]


def _paired(ranks: np.ndarray, hit: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    false, true = _by_rank(ranks, hit, weights)
    negatives, positives = false.sum(), true.sum()
    true = true.cumsum() - true / 2
    false = negatives - false.cumsum() + false / 2
    wins = true[ranks]
    wins[hit] = false[ranks[hit]]
    pairs = np.where(hit, negatives, positives)
    return (wins, pairs) if weights is None else (wins * weights, pairs * weights)


class _Ranks(dict[int, np.ndarray]):
    """By class: each row's place among the distinct scores, from the highest. Made when first asked for."""

    def __init__(self, probabilities: pd.DataFrame) -> None:
        self.probabilities = probabilities

    def __missing__(self, positive: int) -> np.ndarray:
        scores = -self.probabilities.iloc[:, positive].to_numpy()
        order, ranks = np.argsort(scores), np.zeros(len(scores), np.int32)
        scores = scores[order]
        ranks[order[1:]] = np.cumsum((scores[1:] != scores[:-1]) & ~np.isnan(scores[:-1]), dtype=np.int32)
        return self.setdefault(positive, ranks)


class Scorer:
    """The metrics of one table of predictions, under any weighting of its rows.

    A row's answer is its `answer`, or without that column its most probable class.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        probabilities = probabilities_in(table)
        self.labels, self.classes = table["label"].to_numpy(np.int32), probabilities.shape[1]
        answers = table["answer"].to_numpy() if "answer" in table else probabilities.to_numpy().argmax(axis=1)
        self.cells = self.labels * self.classes + answers.astype(np.int32)
        self.ranks = _Ranks(probabilities)
        self.mixes = table[MIX].to_numpy(np.int32) if MIX in table else np.zeros(len(table), np.int8)

    def present(self) -> list[int]:
        """The classes that are averaged over."""
        return _present(self.confusion())

    def confusion(self, weights: np.ndarray | None = None) -> np.ndarray:
        """Counts as (true class, predicted class)."""
        return np.bincount(self.cells, weights, self.classes**2).reshape(self.classes, self.classes)

    def counts(self, positive: int, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """False and true positives at each threshold from high to low, starting at none."""
        sides = _by_rank(self.ranks[positive], self.labels == positive, weights)
        false, true = (np.r_[0, side.cumsum()] for side in sides)
        return false, true

    def pairs(self, positive: int, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """For each row, its pairs with the other side that are in the right order, and all of them.

        Only rows of one `MIX` are paired, unless no mix has both sides.
        """
        hit, ranks = self.labels == positive, self.ranks[positive]
        kinds = np.unique(self.mixes)
        if len(kinds) < 2 or not np.isin(self.mixes[hit], self.mixes[~hit]).any():
            return _paired(ranks, hit, weights)
        wins, pairs = np.zeros(len(hit)), np.zeros(len(hit))
        for rows in (self.mixes == mix for mix in kinds):
            wins[rows], pairs[rows] = _paired(
                ranks[rows], hit[rows], None if weights is None else weights[rows]
            )
        return wins, pairs

    def _ranked(self, positive: int, weights: np.ndarray | None) -> dict[str, float]:
        wins, pairs = map(np.sum, self.pairs(positive, weights))
        return {
            "auc": wins / pairs if pairs else np.nan,
            "average_precision": average_precision(*self.counts(positive, weights)),
        }

    def per_class(self, positive: int, weights: np.ndarray | None = None) -> dict[str, float]:
        """One class against the rest. What the rows cannot tell is NaN."""
        ranked = self._ranked(positive, weights)
        return (
            {"auc": ranked["auc"]} | _against_rest(self.confusion(weights).astype(float), positive) | ranked
        )

    def overall(self, weights: np.ndarray | None = None) -> dict[str, float]:
        """All metrics. What the rows cannot tell is NaN."""
        matrix = self.confusion(weights).astype(float)
        ranked = _mean([self._ranked(positive, weights) for positive in _present(matrix)])
        found = {"auc": ranked["auc"]} | from_counts(matrix) | ranked
        if np.count_nonzero(matrix.sum(axis=1)) < 2:
            # With nothing to confuse a class with, these would look perfect.
            found |= dict.fromkeys(found.keys() - {"accuracy", "sensitivity", "specificity"}, np.nan)
        return found


def plain(metrics: dict[str, float]) -> Metrics:
    """Metrics fit for JSON, with None for NaN."""
    return {name: float(value) if np.isfinite(value) else None for name, value in metrics.items()}


def unranked(values: Mapping[str, Value]) -> dict[str, Value]:
    """Without the metrics that rank scores, which answers do not have."""
    return {name: value for name, value in values.items() if name not in RANKED}


def score(table: pd.DataFrame) -> Metrics:
    """The metrics of a table with `label` and p0, p1, ...; none if it is empty."""
    return plain(Scorer(table).overall()) if len(table) else {}


@dataclass(frozen=True)
class Roc:
    """A ROC curve, thinned for drawing and storing."""

    false_positive_rate: list[float]
    true_positive_rate: list[float]
    thresholds: list[float]


def roc(table: pd.DataFrame, positive: int, points: int = 400) -> Roc | None:
    """One class against the rest, or None if either side is absent."""
    if not len(table):
        return None
    false, true = Scorer(table).counts(positive)
    if not false[-1] or not true[-1]:
        return None
    thresholds = np.r_[1, np.unique(table[f"p{positive}"])[::-1]]
    false, true = false / false[-1], true / true[-1]
    kept = np.unique(np.searchsorted(false + true, np.linspace(0, 2, points)).clip(max=len(false) - 1))
    kept = np.arange(len(false)) if len(false) <= points else kept
    return Roc(false[kept].tolist(), true[kept].tolist(), thresholds[kept].tolist())
