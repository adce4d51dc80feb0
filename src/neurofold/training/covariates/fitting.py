"""Fitting that stage within a fold, by the target's own loss, on a row for each recording.

The signal enters only with what the covariates cannot predict of it. So it cannot gain by standing in for
them, where their own regression is shrunk or bends too little.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from neurofold.evaluation.pooling import pool, truth_columns
from neurofold.targets.base import Target, target_of
from neurofold.training.covariates.stage import Cells, CovariateStage, shifted
from neurofold.training.covariates.terms import design, fit_covariate

FOLDS, STEP = 5, 1e-4
CONSTANT_PENALTY, LINE_PENALTY, SLOPE_PENALTY = 0.01, 0.5, 0.25
"""One over the variance of a weight's prior, where every subject is one observation."""
BEND_PENALTIES = (100, 3, 0.3, 0.01)
"""From a straight line to a free curve. Inner folds choose."""


@dataclass(frozen=True)
class Rows:
    """`signal` (rows, outputs) is held out from its model, and NaN where the fold has no such score."""

    terms: np.ndarray
    truth: np.ndarray
    weights: np.ndarray
    signal: np.ndarray

    def take(self, chosen: np.ndarray) -> "Rows":
        """Some of them."""
        return Rows(self.terms[chosen], self.truth[chosen], self.weights[chosen], self.signal[chosen])


def fit_stage(
    target: Target, index: pd.DataFrame, inner: pd.DataFrame, cells: Cells
) -> tuple[CovariateStage, pd.DataFrame]:
    """From all training examples, and the signal's held-out predictions for some or all of them.

    Also gives those predictions as stages that did not see their subjects change them, to calibrate on.
    """
    study = target.study
    table = index[["recording", "subject", *truth_columns(index)]].drop_duplicates("recording")
    table = table.astype({"recording": str, "subject": str}).sort_values("recording", ignore_index=True)
    names, own = pd.Index(table["recording"]), [cells[name] for name in table["recording"]]
    covariates = tuple(
        fit_covariate(name, [row[name] for row in own], table["subject"]) for name in study.covariates
    )
    pooled = pool(study.evaluation.pooling, inner, ["recording"])
    signal = np.full((len(table), target.width), np.nan)
    signal[names.get_indexer(pooled["recording"].astype(str))] = target.outputs(pooled)
    rows = Rows(design(covariates, own), target.truth(table), _weights(target, table), signal)

    bends = np.array([bend for one in covariates for bend in one.bends], bool)
    choices = [np.r_[CONSTANT_PENALTY, np.where(bends, one, LINE_PENALTY)] for one in BEND_PENALTIES]
    folds = _folds(table, study.seed)
    penalties = min(choices, key=lambda one: _held_out_loss(target, rows, folds, one))
    alone = _regression(target, rows, penalties)[0]
    joint, slope = _joint(target, rows, folds, penalties, choices)
    stage = CovariateStage(covariates=covariates, alone=alone.tolist(), joint=joint.tolist(), slope=slope)

    offsets, slopes = np.empty_like(signal), np.empty((len(table), 1))
    for fold in np.unique(folds):
        out = folds == fold
        joint, slopes[out] = _joint(target, rows.take(~out), folds[~out], penalties, choices)
        offsets[out] = rows.terms[out] @ joint
    owners = names.get_indexer(inner["recording"].astype(str))
    return stage, inner.assign(**shifted(target, inner, offsets[owners], slopes[owners]))


def _weights(target: Target, table: pd.DataFrame) -> np.ndarray:
    """They add up to the number of subjects, whose recordings mostly share their covariates."""
    training = target.study.training.model_copy(update={"equal_subjects": True})
    weighing = target_of(target.study.model_copy(update={"training": training}), target.classes)
    return weighing.sample_weights(table).astype(float) * table["subject"].nunique() / len(table)


def _folds(table: pd.DataFrame, seed: int) -> np.ndarray:
    """Subjects are dealt out label by label."""
    subjects = table.drop_duplicates("subject").sample(frac=1, random_state=seed % 2**32)
    order = pd.Index(subjects.sort_values("label", kind="stable")["subject"])
    return order.get_indexer(table["subject"]) % FOLDS


def _held_out_loss(target: Target, rows: Rows, folds: np.ndarray, penalties: np.ndarray) -> float:
    total = 0.0
    for fold in np.unique(folds):
        weights, tested = (
            _regression(target, rows.take(folds != fold), penalties)[0],
            rows.take(folds == fold),
        )
        total += tested.weights @ target.array_loss(tested.terms @ weights, tested.truth)
    return total


def _joint(
    target: Target, rows: Rows, folds: np.ndarray, penalties: np.ndarray, choices: list[np.ndarray]
) -> tuple[np.ndarray, float]:
    """The terms' weights and the signal's slope. A row without a signal has what its terms predict."""
    scored = ~np.isnan(rows.signal).any(axis=1)
    spread = float(np.sqrt(rows.signal[scored].var(axis=0).mean())) if scored.any() else 0
    if spread < 1e-9:
        return _regression(target, rows, penalties)[0], 0
    expected = _expected_signal(rows.take(scored), folds[scored], choices)
    news = np.nan_to_num(rows.signal - rows.terms @ expected) / spread
    weights, slope = _regression(target, rows, penalties, news)
    return weights - slope / spread * expected, slope / spread


def _expected_signal(rows: Rows, folds: np.ndarray, choices: list[np.ndarray]) -> np.ndarray:
    """The weights of a ridge regression of the signal on the terms."""
    mean = np.average(rows.signal, axis=0, weights=rows.weights)

    def ridge(some: Rows, penalties: np.ndarray) -> np.ndarray:
        weighted = some.terms.T * some.weights
        return np.linalg.solve(weighted @ some.terms + np.diag(penalties), weighted @ (some.signal - mean))

    def error(penalties: np.ndarray) -> float:
        fitted = np.empty_like(rows.signal)
        for fold in np.unique(folds):
            fitted[folds == fold] = rows.terms[folds == fold] @ ridge(rows.take(folds != fold), penalties)
        return float(rows.weights @ np.square(rows.signal - mean - fitted).sum(axis=1))

    # A signal that has nothing to do with the covariates is best left nearly as it is.
    weights = ridge(rows, min([100 * choices[0], *choices], key=error))
    weights[0] += mean
    return weights


def _regression(
    target: Target, rows: Rows, penalties: np.ndarray, news: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """The terms' weights (terms, outputs), and the slope of `news` (rows, outputs), which is never negative.

    A target gives no gradient. But each row's loss is its own, so a difference for each output finds all.
    """
    width, count = target.width, len(rows.terms)
    extra = np.zeros((count, width)) if news is None else news
    steps = STEP * np.concatenate([np.zeros((1, width)), np.eye(width), -np.eye(width)])[:, None]
    truth = np.concatenate([rows.truth] * len(steps))
    # On this scale all weights bend the cost about alike, and the search needs few steps.
    curvature = (rows.terms.T * rows.weights) @ rows.terms + np.diag(penalties)
    scale = np.linalg.inv(np.linalg.cholesky(curvature)).T
    slope_scale = 1 / np.sqrt(rows.weights @ np.square(extra).sum(axis=1) + SLOPE_PENALTY)

    def unpacked(values: np.ndarray) -> tuple[np.ndarray, float]:
        return scale @ values[:-1].reshape(-1, width), float(slope_scale * values[-1])

    def cost(values: np.ndarray) -> tuple[float, np.ndarray]:
        weights, slope = unpacked(values)
        outputs = rows.terms @ weights + slope * extra
        losses = target.array_loss((outputs + steps).reshape(-1, width), truth).reshape(len(steps), count)
        pulls = ((losses[1 : width + 1] - losses[width + 1 :]) * rows.weights).T / (2 * STEP)
        prior = penalties @ np.square(weights).sum(axis=1) + SLOPE_PENALTY * slope**2
        by_weights = scale.T @ (rows.terms.T @ pulls + penalties[:, None] * weights)
        by_slope = slope_scale * ((pulls * extra).sum() + SLOPE_PENALTY * slope)
        return rows.weights @ losses[0] + prior / 2, np.r_[by_weights.ravel(), by_slope]

    size = len(penalties) * width
    bounds = [(None, None)] * size + [(0, None)]
    found = minimize(cost, np.zeros(size + 1), jac=True, bounds=bounds, options={"gtol": 1e-3})
    return unpacked(found.x)
