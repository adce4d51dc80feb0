"""Intervals that hold for small and near-perfect cohorts. Subjects are the unit, however many rows each has.

Resampling cannot show a failure that the cohort happens to lack: twelve of twelve resample to twelve of
twelve. So each bound is taken as if one more subject had been tested, for whom all went wrong, or all right.
With one row a subject, a proportion's interval is then exactly that of Clopper and Pearson.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from neurofold.evaluation.metrics import RANKED, Scorer, average_precision, from_counts, positives

Bounds = tuple[float, float]
MIN_SUBJECTS = 3
UNSEEN_RANKED = 0.7
"""The weight of the further subject in a figure of ranks, where no real one is likely to lose every pair."""
STEP = 1e-6


@dataclass(frozen=True)
class Estimate:
    """A figure from `floor` to 1, with what its interval needs."""

    value: float
    influence: pd.Series
    """By subject: how far it would move if that subject counted twice, to first order."""
    subjects: float
    """How many subjects of equal weight it rests on."""
    unseen: float = 1
    floor: float = 0

    def bounds(self, confidence: float = 0.95) -> Bounds:
        """Its two-sided interval."""
        width, tail = 1 - self.floor, (1 - confidence) / 2
        share, variance = (self.value - self.floor) / width, np.square(self.influence).sum() / width**2
        low, short = (
            _lowest(side, variance, self.subjects, self.unseen, tail) for side in (share, 1 - share)
        )
        return min(self.floor + width * low, self.value), max(1 - width * short, self.value)


def _lowest(share: float, variance: float, subjects: float, unseen: float, tail: float) -> float:
    """A quantile of the subjects' mean under Dirichlet weights, with `unseen` more at 0, by its moments."""
    if share < 1e-12 or not subjects:
        return 0.0
    total = subjects + unseen
    mean = share * subjects / total
    squares = subjects**2 * min(variance, share * abs(1 - share) / subjects)
    spread = (squares + subjects * (share - mean) ** 2 + unseen * mean**2) / (total * (total + 1))
    size = mean * (1 - mean) / spread - 1
    return float(scipy.special.betaincinv(mean * size, (1 - mean) * size, tail))


def gamma_bounds(count: float, variance: float, unseen: float) -> Bounds:
    """The 95% interval of a count or rate of rare errors. The upper bound allows for `unseen` more."""

    def quantile(mean: float, spread: float, share: float) -> float:
        return float(scipy.special.gammaincinv(mean**2 / spread, share) * spread / mean) if mean else 0.0

    return quantile(count, variance, 0.025), quantile(count + unseen, variance + unseen**2, 0.975)


def effective(sizes: np.ndarray) -> float:
    """Kish's number: how many subjects of equal size would tell as much as subjects of these sizes."""
    return float(sizes.sum() ** 2 / np.square(sizes).sum()) if sizes.any() else 0.0


def proportion(hits: pd.Series, subjects: pd.Series) -> Estimate:
    """The share of true values, among rows that belong to these subjects."""
    groups = hits.groupby(subjects, observed=True)
    influence = (groups.sum() - hits.mean() * groups.size()) / len(hits)
    return Estimate(float(hits.mean()), influence, effective(groups.size().to_numpy()))


def estimates(table: pd.DataFrame) -> dict[str, Estimate]:
    """Every metric that a table of predictions can tell; none for fewer than three subjects."""
    owners, names = pd.factorize(table["subject"])
    if len(names) < MIN_SUBJECTS:
        return {}
    scorer, index = Scorer(table), pd.Index(names).astype(str)
    values, influences, subjects = scorer.overall(), _influences(scorer, owners), _subjects(scorer, owners)
    return {
        name: Estimate(
            float(value),
            pd.Series(influences[name], index),
            subjects[name],
            UNSEEN_RANKED if name == "auc" else 1,
            -1 if name == "mcc" else 0,
        )
        for name, value in values.items()
        if np.isfinite(value)
    }


def intervals(
    table: pd.DataFrame, resamples: int = 1, seed: int = 0, confidence: float = 0.95
) -> dict[str, Bounds]:
    """Every metric's interval. Nothing is drawn: `resamples` of 0 gives none, and `seed` plays no part."""
    return {name: one.bounds(confidence) for name, one in estimates(table).items()} if resamples else {}


def _influences(scorer: Scorer, owners: np.ndarray) -> dict[str, np.ndarray]:
    """Each subject's, by metric. A table may have millions of rows, so theirs are summed one by one."""
    matrix = scorer.confusion().astype(float)
    before = from_counts(matrix)
    slopes = {name: np.zeros(matrix.size) for name in before}
    for cell in np.flatnonzero(matrix):
        moved, step = matrix.copy(), STEP * matrix.flat[cell]
        moved.flat[cell] += step
        for name, value in from_counts(moved).items():
            slopes[name][cell] = (value - before[name]) / step
    return {name: np.bincount(owners, slope[scorer.cells]) for name, slope in slopes.items()} | {
        name: np.mean([np.bincount(owners, rows(scorer, positive)) for positive in scorer.present()], axis=0)
        for name, rows in zip(RANKED, (_on_auc, _on_average_precision), strict=True)
    }


def _on_auc(scorer: Scorer, positive: int) -> np.ndarray:
    """Each row's influence, as DeLong's method has it."""
    wins, pairs = scorer.pairs(positive)
    with np.errstate(invalid="ignore", divide="ignore"):
        return (wins - pairs * wins.sum() / pairs.sum()) / pairs[scorer.labels == positive].sum()


def _on_average_precision(scorer: Scorer, positive: int) -> np.ndarray:
    hit, ranks = scorer.labels == positive, scorer.ranks[positive]
    false, true = scorer.counts(positive)
    total = true[-1]
    with np.errstate(invalid="ignore", divide="ignore"):
        area, called = average_precision(false, true), np.add(false, true, out=false)[1:]
        precision, share = true[1:] / called, np.diff(true) / called
        del false, true, called
        influence = -np.cumsum((share * precision)[::-1])[::-1][ranks]
        gain = np.cumsum((share * (1 - precision))[::-1])[::-1] + precision - area
        influence[hit] = gain[ranks[hit]]
        return np.divide(influence, total, out=influence)


def _subjects(scorer: Scorer, owners: np.ndarray) -> dict[str, float]:
    """How many subjects each metric rests on. One more who fails moves it by about 1 in that many."""
    classes, count = scorer.classes, owners.max() + 1
    cells = np.bincount(owners * classes**2 + scorer.cells, minlength=count * classes**2)
    actual, called = (cells.reshape(count, classes, classes).sum(axis=axis) for axis in (2, 1))
    everyone, present = effective(actual.sum(axis=1)), scorer.present()

    def mean_over(sizes: np.ndarray, chosen: list[int]) -> float:
        shares = sizes[:, chosen] / sizes[:, chosen].sum(axis=0).clip(1)
        return min(effective(shares.sum(axis=1)), len(chosen) * min(map(effective, shares.T)))

    def sides_of(positive: int) -> list[float]:
        hit, pairs = scorer.labels == positive, scorer.pairs(positive)[1]
        return [effective(np.bincount(owners, pairs * side)) for side in (hit, ~hit)]

    sides = [size for positive in present for size in sides_of(positive)]
    balanced = mean_over(actual, list(np.flatnonzero(actual.any(axis=0))))
    return {
        "auc": min(sides) * max(len(positives(classes)) / 2, 1),
        "accuracy": everyone,
        "balanced_accuracy": balanced,
        "sensitivity": mean_over(actual, present),
        "specificity": mean_over(actual.sum(axis=1, keepdims=True) - actual, present),
        "precision": mean_over(called, [c for c in present if called[:, c].any()] or present),
        "f1": mean_over(actual, present),
        "average_precision": mean_over(actual, present),
        "mcc": balanced,
    }
