"""Survival curves: Kaplan and Meier's, and those that a Cox model makes of a risk.

They are written here, since scikit-survival's licence is the GPL, and lifelines would serve for little else.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.pooling import PREDICTION, TRUTH

TIME, EVENT, RISK = f"{TRUTH}time", f"{TRUTH}event", f"{PREDICTION}risk"
ELAPSED, LANDMARK = f"{TRUTH}elapsed", f"{TRUTH}landmark"
"""Where labels have a clock: the time since the subject's origin, and the next at which all are compared."""
SURVIVAL, MEDIAN = "survival_", "median"
"""An answer's columns: `survival_12` is the chance of no event by 12."""
CASE = ["subject", TIME, EVENT]
"""Rows that share these tell of one outcome."""
CENSORED_STRATUM = 2
"""It follows those of the early and the late events."""
MAX_LOG_HAZARD = 20
SLOPE_SD, MAX_SLOPE = 1.0, 10.0
"""The prior's spread and the limit of a log hazard ratio, per standard deviation of the risk."""


def time_name(time: float) -> str:
    """A time as keys and columns have it."""
    return f"{time:.12g}"


def outcomes(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's time, and whether the event came then."""
    return table[TIME].to_numpy(float), table[EVENT].to_numpy(float) == 1


def curves_in(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The times of a table's answers, and their chances (rows, times). Mere scores have no times."""
    names = [name for name in table.columns.tolist() if name.startswith(SURVIVAL)]
    names = sorted(table[names].dropna(axis=1), key=lambda name: float(name.removeprefix(SURVIVAL)))
    return np.array([float(name.removeprefix(SURVIVAL)) for name in names]), table[names].to_numpy(float)


def risk_table(time: np.ndarray, event: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The different times, and at each the number at risk and the number of events."""
    steps, places, counts = np.unique(time, return_inverse=True, return_counts=True)
    return steps, counts[::-1].cumsum()[::-1], np.bincount(places, event)


def kaplan_meier(time: np.ndarray, event: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The share without the event by each time of `at`."""
    steps, at_risk, events = risk_table(time, event)
    return np.r_[1, np.cumprod(1 - events / at_risk)][np.searchsorted(steps, at, side="right")]


def nelson_aalen(time: np.ndarray, event: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The cumulative hazard. Tied events count in turn, as times that were rounded would have."""
    steps, at_risk, events = risk_table(time, event)
    harmonic = np.r_[0, np.cumsum(1 / np.arange(1, len(time) + 1))]
    jumps = harmonic[at_risk] - harmonic[at_risk - events.astype(int)]
    return np.r_[0, jumps.cumsum()][np.searchsorted(steps, at, side="right")]


def exposures(time: np.ndarray, times: Sequence[float]) -> np.ndarray:
    """(rows, times): the share of each step of the grid for which a row was followed."""
    edges = np.r_[0, times]
    return ((time[:, None] - edges[:-1]) / np.diff(edges)).clip(0, 1)


def cox_slope(table: pd.DataFrame, weights: np.ndarray, around: float = 0) -> float:
    """The log hazard ratio per unit of risk, by the partial likelihood, with a prior `around` a value.

    It is never below 0, so an answer never reverses its model.
    """
    (time, event), risk = outcomes(table), table[RISK].to_numpy(float)
    spread = risk.std()
    if spread < 1e-12:
        return around
    scores, places = (risk - risk.mean()) / spread, np.unique(time, return_inverse=True)[1]

    def cost(slope: float) -> float:
        at_risk = np.bincount(places, weights * np.exp(slope * (scores - scores.max())))[::-1].cumsum()[::-1]
        logs = slope * (scores - scores.max()) - np.log(at_risk[places].clip(1e-300))
        return ((slope - around * spread) / SLOPE_SD) ** 2 / 2 - (weights * event) @ logs

    return float(minimize_scalar(cost, bounds=(0, MAX_SLOPE)).x / spread)


def relative_hazards(risk: np.ndarray, slope: float) -> np.ndarray:
    """Finite, however far off a risk is."""
    return np.exp(np.clip(slope * risk, -MAX_LOG_HAZARD, MAX_LOG_HAZARD))


def baseline(
    table: pd.DataFrame, weights: np.ndarray, slope: float, times: Sequence[float], hazard: Sequence[float]
) -> np.ndarray:
    """Breslow's cumulative hazard at a risk of 0: in each step, everyone's over the mean relative hazard.

    Everyone's `hazard` is of all training subjects, so it stays steady where the table holds only a few.
    """
    followed = exposures(table[TIME].to_numpy(float), times) * weights[:, None]
    relative = relative_hazards(table[RISK].to_numpy(float), slope)
    means = (pd.Series(relative @ followed) / followed.sum(axis=0)).ffill().fillna(1)
    return np.cumsum(np.diff(np.r_[0, hazard]) / means.to_numpy())


def baseline_of(calibration: Calibration) -> tuple[np.ndarray, np.ndarray]:
    """Its times in order, and the cumulative hazard at each."""
    times, hazard = np.array(sorted((float(key), value) for key, value in calibration.parameters.items())).T
    return times, hazard


def curves(risk: np.ndarray, calibration: Calibration) -> dict[str, np.ndarray]:
    """The columns of answers. A median is NaN where the curve stays above one half."""
    times, hazard = baseline_of(calibration)
    relative = relative_hazards(risk, calibration.slope)
    columns = {SURVIVAL + time_name(t): np.exp(-h * relative) for t, h in zip(times, hazard, strict=True)}
    return columns | {
        MEDIAN: np.interp(np.log(2) / relative, np.r_[0, hazard], np.r_[0, times], right=np.nan)
    }
