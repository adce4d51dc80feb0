"""How predictions of a number are judged.

Intervals come from the jackknife over subjects, on a scale where each metric's error is nearly normal.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from neurofold.errors import Notice
from neurofold.evaluation.answer_context import Figure
from neurofold.evaluation.audit.calibration_line import CalibrationLine, line_of_values
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.gate import Match
from neurofold.evaluation.intervals import MIN_SUBJECTS, Bounds, proportion
from neurofold.evaluation.metrics import Metrics, plain
from neurofold.evaluation.paired import Pairs
from neurofold.evaluation.pooling import MIX, PREDICTION, TRUTH, at_level, counted
from neurofold.evaluation.scoring import FEW_SUBJECTS, Scoring
from neurofold.evaluation.summary import Level
from neurofold.study.kinds import TargetKind

TRUE, PREDICTED = f"{TRUTH}value", f"{PREDICTION}value"
LOW, HIGH = "low", "high"
COVERAGE, MARGIN = 0.9, "margin"
"""The share of truths within an answer's interval, and the parameter that is half its width."""
UNSHIFTED_SUBJECTS, HOME_SUBJECTS = 4, 10
"""At another site, no shift counts as so many subjects, and the model's own interval as so many."""
MAX_POINTS = 2000
Scale = Callable[[Any], Any]
SCALES: dict[str, tuple[Scale, Scale]] = {
    "mae": (np.log, np.exp),
    "rmse": (np.log, np.exp),
    "r": (np.arctanh, np.tanh),
    "r2": (lambda r2: -np.log1p(-r2), lambda scaled: -np.expm1(-scaled)),
}
"""By metric: to that scale, and back."""


class NumberScoring(Scoring):
    """R² is the share of the variance that the predictions explain. Below 0, the mean does better."""

    shown = compared = watched = ("mae", "rmse", "r", "r2")
    of_answers = "r2"
    mistake = "lay outside their interval"
    score_limits = (-math.inf, math.inf)
    against_chance = ("R\N{SUPERSCRIPT TWO}", 0)
    within_strata = ("r", 0)

    def score(self, table: pd.DataFrame) -> Metrics:
        return plain(_metrics(_sums(table).sum())) if len(table) else {}

    def intervals(self, table: pd.DataFrame) -> dict[str, Bounds]:
        return _intervals(table) if self.study.evaluation.resamples else {}

    def details(self, table: pd.DataFrame) -> dict[str, Any]:
        some = table.iloc[:: math.ceil(len(table) / MAX_POINTS)]
        points = {"true": some[TRUE].tolist(), "predicted": some[PREDICTED].tolist()}
        return {"plots": {"values": points}, "subject_means": self._subject_means(table)}

    def _subject_means(self, table: pd.DataFrame) -> Level | None:
        subjects = table.groupby("subject", observed=True)
        if subjects[TRUE].nunique().max() == 1:
            return None
        means = subjects[[TRUE, PREDICTED]].mean().reset_index()
        return Level(
            count=len(means), metrics=self.score(means), intervals=self.intervals(means), per_fold={}
        )

    def mistakes(self, answered: pd.DataFrame) -> pd.Series:
        outside = ~answered[TRUE].between(answered[LOW], answered[HIGH])
        return outside.astype(float).where(answered[LOW].notna())

    def opinions(self, answered: pd.DataFrame) -> pd.DataFrame:
        """`against` is 0.5 for an error of the size that an answer's interval allows."""
        value, errors = answered[PREDICTED], (answered[TRUE] - answered[PREDICTED]).abs()
        margin = np.maximum(answered[HIGH] - value, value - answered[LOW]).fillna(errors.quantile(COVERAGE))
        against = errors**2 / (errors**2 + margin**2)
        return pd.DataFrame({"said": value.map("{:.4g}".format), "doubt": 0.0, "against": against})

    def differ(self, first: pd.DataFrame, second: pd.DataFrame) -> pd.Series:
        """Whether the second's value lies outside the first's interval, or without one is another."""
        return ~second[PREDICTED].between(*(first[end].fillna(first[PREDICTED]) for end in (LOW, HIGH)))

    def calibration_figures(self, answered: pd.DataFrame) -> dict[str, Figure]:
        within = 1 - self.mistakes(answered)
        known = within.notna()
        if not known.any():
            return {}
        return {"coverage": Figure.of(proportion(within[known], answered["subject"][known]))}

    def calibration_lines(self, answered: pd.DataFrame) -> dict[str, CalibrationLine]:
        line = line_of_values(answered[PREDICTED], answered[TRUE], answered["subject"])
        return {self.study.target.label: line}

    def calibration(
        self, level: str, inner: pd.DataFrame | None, fitted: pd.DataFrame | None, counts: pd.DataFrame | None
    ) -> Calibration | None:
        if inner is None:
            return None
        table = at_level(self.study.evaluation.pooling, inner, level)
        margin = conformal_margin(table)
        if margin is None:
            return None
        return Calibration(level=level, parameters={MARGIN: margin}, subjects=table["subject"].nunique())

    def calibration_over_folds(self, level: str, predictions: pd.DataFrame) -> Calibration | None:
        return self.calibration(level, predictions, None, None)

    def recalibrated(
        self, home: Calibration | None, predictions: pd.DataFrame, prevalence: Mapping[str, float] | None
    ) -> tuple[TargetKind, Calibration | None]:
        """The model's centre moves by the mean error, and the interval towards what the errors then ask."""
        target = self.study.target
        if counted(predictions).empty:
            return target, home
        table = at_level(self.study.evaluation.pooling, predictions, home.level if home else "recording")
        count = table["subject"].nunique()
        errors, subjects = table[TRUE] - table[PREDICTED], table["subject"]
        shift = errors.groupby(subjects, observed=True).mean().sum() / (count + UNSHIFTED_SUBJECTS)
        target = target.model_copy(update={"centre": dict(target)["centre"] + float(shift)})
        if home is None:
            return target, None
        squares = np.square(errors - shift).groupby(subjects, observed=True).mean().sum()
        here, there = ndtri((1 + COVERAGE) / 2) ** 2 * squares, HOME_SUBJECTS * home.parameters[MARGIN] ** 2
        margin = math.sqrt((here + there) / (count + HOME_SUBJECTS))
        return target, home.model_copy(update={"parameters": {MARGIN: margin}})

    def limits(self, metric: str) -> Bounds:
        back = SCALES[metric][1]
        return float(back(-math.inf)), float(back(math.inf))

    def interval_over_subjects(self, pairs: Pairs, metric: str) -> Bounds | None:
        values = np.array([[_metrics(_sums(table).sum())[metric] for table in pair] for pair in pairs])
        others = [_without_each(second)[metric] - _without_each(first)[metric] for first, second in pairs]
        return _bounds(np.diff(values).mean(), pd.concat(others, axis=1).mean(axis=1, skipna=False))

    def chance_interval(self, table: pd.DataFrame, folds: int) -> Bounds | None:
        return _intervals(table).get("r2")

    def skill_within(self, table: pd.DataFrame) -> tuple[float | None, Bounds | None]:
        values = table[[TRUE, PREDICTED]].astype(float)
        centred = table.assign(**(values - values.groupby(table[MIX]).transform("mean")).round(9))
        return self.score(centred).get("r"), _intervals(centred).get("r")

    def going_by(self, table: pd.DataFrame, ranks: pd.Series) -> dict[str, pd.Series]:
        # Normal scores, since plain ranks would understate what the extremes of a stratum tell.
        scores = ndtri(ranks.clip(0.001, 0.999))
        return {PREDICTED: scores if scores.cov(table[TRUE]) > 0 else -scores}

    def cannot_beat_chance(self, tested: pd.DataFrame, cases: str) -> str | None:
        count = tested["subject"].nunique()
        return None if count > MIN_SUBJECTS else f"that takes more than {count} tested {cases}"

    def match(self, challenger: pd.DataFrame, champion: pd.DataFrame, units: str) -> Match | None:
        metric = self.study.gate.metric
        new, old = self.score(challenger).get(metric), self.score(champion).get(metric)
        if new is None or old is None:
            return None
        # So much is left open whichever the models: the most that one subject moves the champion's figure.
        doubt = float(np.nan_to_num((_without_each(champion)[metric] - old).abs().max()))
        interval = self.interval_over_subjects([(champion, challenger)], metric)
        return Match(new, old, challenger["subject"].nunique(), interval, doubt, units)

    def cautions(self, predictions: pd.DataFrame) -> list[Notice]:
        count = predictions.loc[predictions["label"] >= 0, "subject"].nunique()
        if count >= 2 * FEW_SUBJECTS or not self.study.folds.unseen_subjects:
            return []
        message = (
            f"Only {count} subjects were tested. With fewer than {2 * FEW_SUBJECTS}, the figures and even "
            "their intervals are unreliable."
        )
        return [Notice("small-cohort", message)]


def conformal_margin(table: pd.DataFrame) -> float | None:
    """The error that a new subject's stays within, with a chance of `COVERAGE`. None for too few subjects.

    Every subject weighs the same, and the new one counts as one more whose error is the largest of all.
    """
    errors = (table[PREDICTED] - table[TRUE]).abs()
    weights = 1 / table.groupby("subject", observed=True)[TRUE].transform("size")
    order = np.argsort(errors.to_numpy())
    needed = COVERAGE * (table["subject"].nunique() + 1)
    place = np.searchsorted(weights.to_numpy()[order].cumsum(), needed - 1e-9)
    return float(errors.iloc[order[place]]) if place < len(order) else None


def _sums(table: pd.DataFrame) -> pd.DataFrame:
    """By subject, the sums that all metrics are made of. Centring keeps large values from losing digits."""
    x, y = (table[name].astype(float) - table[TRUE].mean() for name in (TRUE, PREDICTED))
    terms = {"n": 1.0, "x": x, "y": y, "xx": x * x, "yy": y * y, "xy": x * y}
    rows = pd.DataFrame(terms | {"absolute": (y - x).abs(), "squared": (y - x) ** 2})
    return rows.groupby(table["subject"], observed=True).sum().rename(index=str)


def _metrics(sums: Any) -> dict[str, Any]:
    """From one set of sums, or from a table of them."""
    n = sums["n"]
    truth, predicted = (sums[name * 2] - sums[name] ** 2 / n for name in "xy")
    # What is left of a constant's variance is rounding.
    truth = np.where(truth > 1e-12 * sums["xx"], truth, np.nan)
    predicted = np.where(predicted > 1e-12 * sums["yy"], predicted, np.nan)
    return {
        "mae": sums["absolute"] / n,
        "rmse": np.sqrt(sums["squared"] / n),
        "r": np.clip((sums["xy"] - sums["x"] * sums["y"] / n) / np.sqrt(truth * predicted), -1, 1),
        "r2": 1 - sums["squared"] / truth,
    }


def _without_each(table: pd.DataFrame) -> pd.DataFrame:
    """The metrics with each subject left out in turn."""
    sums = _sums(table)
    return pd.DataFrame(_metrics(sums.sum() - sums), sums.index)


def _bounds(value: float, without_each: pd.Series) -> Bounds | None:
    count = len(without_each)
    if count < MIN_SUBJECTS or not np.isfinite([value, *without_each]).all():
        return None
    reach = stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * without_each.var(ddof=0))
    return float(value - reach), float(value + reach)


def _intervals(table: pd.DataFrame) -> dict[str, Bounds]:
    values, others, found = _metrics(_sums(table).sum()), _without_each(table), {}
    for name, (there, back) in SCALES.items():
        with np.errstate(divide="ignore"):
            bounds = _bounds(there(values[name]), there(others[name]))
        if bounds:
            found[name] = float(back(bounds[0])), float(back(bounds[1]))
    return found
