"""The calibration slope and intercept: the truth regressed on the held-out predictions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import BaseModel
from scipy.special import expit, logit, stdtrit

from neurofold.evaluation.intervals import MIN_SUBJECTS, Bounds

MAX_STEPS, SUREST = 100, 1e-6


@dataclass(frozen=True)
class Family:
    """Of a generalised linear model: the mean from the linear predictor, and any variance that it implies."""

    mean: Callable[[np.ndarray], np.ndarray]
    variance: Callable[[np.ndarray], np.ndarray] | None


NORMAL = Family(lambda linear: linear, None)
BINOMIAL = Family(expit, lambda mean: mean * (1 - mean))
POISSON = Family(np.exp, lambda mean: mean)


class CalibrationLine(BaseModel, frozen=True):
    """The intercept is fitted with the slope held at 1: it is calibration in the large."""

    slope: float | None
    intercept: float | None
    intervals: dict[str, Bounds]


def line_of_values(predicted: pd.Series, truth: pd.Series, subjects: pd.Series) -> CalibrationLine:
    """By least squares. Predictions that are all alike have no slope."""
    x, y = predicted.to_numpy(float), truth.to_numpy(float)
    return _line(x, y, subjects, NORMAL, np.ptp(x) > 1e-6 * np.abs(x).max())


def line_of_probabilities(stated: pd.Series, happened: pd.Series, subjects: pd.Series) -> CalibrationLine:
    """By logistic regression on the log odds. Probabilities that separate the outcomes have no slope."""
    x, y = logit(stated.to_numpy(float).clip(SUREST, 1 - SUREST)), happened.to_numpy(bool)
    if y.all() or not y.any():
        return CalibrationLine(slope=None, intercept=None, intervals={})
    overlap = x[y].min() < x[~y].max() and x[~y].min() < x[y].max()
    return _line(x, y.astype(float), subjects, BINOMIAL, overlap)


def line_of_hazards(
    by_end: np.ndarray, expected: np.ndarray, happened: np.ndarray, subjects: pd.Series
) -> CalibrationLine:
    """By Poisson regression on the log of each row's cumulative hazard `by_end` of the curves.

    `expected` is that hazard at its own time, so the intercept is the log of observed over expected events.
    """
    if not happened.any():
        return CalibrationLine(slope=None, intercept=None, intervals={})
    x, own = np.log(by_end.clip(SUREST)), np.log(expected.clip(SUREST))
    overlap = x[happened].min() < x.max() - SUREST and x[happened].max() > x.min() + SUREST
    return _line(x, happened.astype(float), subjects, POISSON, overlap, own - x)


def _line(
    x: np.ndarray,
    y: np.ndarray,
    subjects: pd.Series,
    family: Family,
    has_slope: bool,
    offset: np.ndarray | float = 0,
) -> CalibrationLine:
    owners, ones = pd.factorize(subjects)[0], np.ones(len(x))
    fits = {"intercept": _fit(ones[:, None], x + offset, y, owners, family)}
    if has_slope:
        fits["slope"] = _fit(np.column_stack([ones, x - x.mean()]), offset, y, owners, family)
    return CalibrationLine(
        slope=fits["slope"][0] if has_slope else None,
        intercept=fits["intercept"][0],
        intervals={name: bounds for name, (_, bounds) in fits.items() if bounds},
    )


def _fit(
    design: np.ndarray, offset: np.ndarray | float, y: np.ndarray, owners: np.ndarray, family: Family
) -> tuple[float, Bounds | None]:
    """The last coefficient, with its 95% interval from the one-step jackknife over subjects."""
    coefficients = np.zeros(design.shape[1])
    for _ in range(MAX_STEPS):
        means = family.mean(design @ coefficients + offset)
        weighted = design * family.variance(means)[:, None] if family.variance else design
        information = weighted.T @ design
        inverse = np.linalg.pinv(information)
        step = inverse @ (design.T @ (y - means))
        # From very sure probabilities, a full step of Newton's would overshoot.
        coefficients += step / max(np.abs(step).max(), 1) if family.variance else step
        if np.abs(step).max() < 1e-8:
            break
    value, count = float(coefficients[-1]), owners.max() + 1
    if count < MIN_SUBJECTS:
        return value, None
    gradients, own = np.zeros((count, len(step))), np.zeros((count, *information.shape))
    np.add.at(gradients, owners, design * (y - means)[:, None])
    np.add.at(own, owners, weighted[:, :, None] * design[:, None, :])
    changes = (np.linalg.pinv(information - own) @ gradients[:, :, None])[:, -1, 0]
    # With few mistakes the jackknife is too sure, so the likelihood's own variance is a floor.
    variance = max((count - 1) * changes.var(), inverse[-1, -1] if family.variance else 0)
    reach = float(stdtrit(count - 1, 0.975) * np.sqrt(variance))
    return value, (value - reach, value + reach)
