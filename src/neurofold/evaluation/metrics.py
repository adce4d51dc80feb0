"""Metrics, with intervals from resampling subjects.

They are computed here, not by scikit-learn, because a thousand resamples can then share one sort. The tests
hold them equal to scikit-learn's. Of two classes the last is positive; with more, each class is taken against
the rest and the results are averaged.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.evaluation.bootstrap import bootstrap, percentiles
from neurofold.evaluation.pooling import probabilities_in

Metrics = dict[str, float | None]
MAX_RESAMPLED_ROWS = 50_000


def positives(classes: int) -> list[int]:
    """The classes that are each taken against the rest: of two, only the last."""
    return [1] if classes == 2 else list(range(classes))


def average_precision(false: np.ndarray, true: np.ndarray) -> float:
    """The area under the precision-recall curve, from `Scorer.counts`; NaN without a positive."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nansum(np.diff(true) * (true / (true + false))[1:]) / true[-1]


class Scorer:
    """The metrics of one table of predictions, under any weighting of its rows."""

    def __init__(self, table: pd.DataFrame) -> None:
        probabilities = probabilities_in(table).to_numpy()
        self.labels, self.classes = table["label"].to_numpy(np.int64), probabilities.shape[1]
        self.cells = self.labels * self.classes + probabilities.argmax(axis=1)
        self.ranks = [np.unique(-column, return_inverse=True)[1] for column in probabilities.T]

    def confusion(self, weights: np.ndarray | None = None) -> np.ndarray:
        """Counts as (true class, predicted class)."""
        return np.bincount(self.cells, weights, self.classes**2).reshape(self.classes, self.classes)

    def counts(self, positive: int, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """False and true positives at each threshold from high to low, starting at none."""
        hit = self.labels == positive
        sample_weight = np.ones(len(hit)) if weights is None else weights
        false, true = (
            np.r_[0, np.bincount(self.ranks[positive], sample_weight * side).cumsum()] for side in (~hit, hit)
        )
        return false, true

    def per_class(self, positive: int, weights: np.ndarray | None = None) -> dict[str, float]:
        """One class against the rest. What the rows cannot tell is NaN."""
        matrix = self.confusion(weights).astype(float)
        hits, actual, called = matrix[positive, positive], matrix[positive].sum(), matrix[:, positive].sum()
        false, true = self.counts(positive, weights)
        with np.errstate(invalid="ignore", divide="ignore"):
            return {
                "auc": np.trapezoid(true, false) / (true[-1] * false[-1]),
                "sensitivity": hits / actual,
                "specificity": 1 - (called - hits) / (matrix.sum() - actual),
                "precision": hits / called if called else 0 * hits / actual,
                "f1": 2 * hits / (actual + called) if actual else np.nan,
                "average_precision": average_precision(false, true),
            }

    def overall(self, weights: np.ndarray | None = None) -> dict[str, float]:
        """All metrics. What the rows cannot tell is NaN."""
        matrix = self.confusion(weights).astype(float)
        actual, called, total = matrix.sum(axis=1), matrix.sum(axis=0), matrix.sum()
        present = [number for number in positives(self.classes) if self.classes == 2 or actual[number]]
        each = [self.per_class(positive, weights) for positive in present]
        spread = np.sqrt((total**2 - called @ called) * (total**2 - actual @ actual))
        means = {name: np.mean([metrics[name] for metrics in each]) for name in each[0]}
        found = {
            "auc": means.pop("auc"),
            "accuracy": np.trace(matrix) / total,
            "balanced_accuracy": np.mean(np.diag(matrix)[actual > 0] / actual[actual > 0]),
            **means,
            "mcc": (np.trace(matrix) * total - actual @ called) / spread if spread else 0.0,
        }
        if np.count_nonzero(actual) < 2:
            # With nothing to confuse a class with, these would look perfect.
            found |= dict.fromkeys(found.keys() - {"accuracy", "sensitivity", "specificity"}, np.nan)
        return found


def plain(metrics: dict[str, float]) -> Metrics:
    """Metrics fit for JSON, with None for NaN."""
    return {name: float(value) if np.isfinite(value) else None for name, value in metrics.items()}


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


def resampled(table: pd.DataFrame, subjects: list[str], resamples: int, seed: int) -> pd.DataFrame:
    """The metrics of each resample. Whole subjects are drawn, since their segments are not independent."""
    if len(table) > MAX_RESAMPLED_ROWS:
        table = table.sample(MAX_RESAMPLED_ROWS, random_state=seed % 2**32)
    scorer, owners = Scorer(table), pd.Index(subjects).get_indexer(table["subject"].astype(str))
    return bootstrap(scorer.overall, owners, len(subjects), resamples, seed)


def intervals(table: pd.DataFrame, resamples: int, seed: int) -> dict[str, tuple[float, float]]:
    """95% percentile intervals; none for fewer than three subjects."""
    return percentiles(resampled(table, sorted(set(table["subject"])), resamples, seed))
