"""How predictions of the time to an event are judged: risks by concordance, and curves by Brier's score."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.answer_context import Figure
from neurofold.evaluation.audit.calibration_line import CalibrationLine, line_of_hazards
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.gate import CROSSED_ERRORS, Match
from neurofold.evaluation.intervals import MIN_SUBJECTS, UNSEEN_RANKED, Bounds, Estimate
from neurofold.evaluation.metrics import Metrics
from neurofold.evaluation.paired import Pairs
from neurofold.evaluation.pooling import at_level, counted
from neurofold.evaluation.scoring import FEW_SUBJECTS, Scoring
from neurofold.evaluation.survival.brier import mean_bounds, score_bounds, squared_errors
from neurofold.evaluation.survival.concordance import concordance
from neurofold.evaluation.survival.curves import (
    CASE,
    CENSORED_STRATUM,
    EVENT,
    RISK,
    TIME,
    baseline,
    baseline_of,
    cox_slope,
    curves_in,
    exposures,
    outcomes,
    relative_hazards,
    time_name,
)
from neurofold.study.kinds import TargetKind

CONCORDANCE, BRIER, SKILL = "concordance", "integrated_brier", "brier_skill"
"""The skill is the share of the Kaplan-Meier curve's Brier score that the answers take away."""
HOME_EVENTS = 4
"""At another site, the model's own hazard counts as so many events."""
DIFFERENT = 0.2
"""Two curves disagree if they are further apart than this at any time."""


class SurvivalScoring(Scoring):
    """Scores are risks, which have a concordance. Answers are curves, which also have a Brier score.

    Each fold's risks are relative to its own training subjects, so they hold no trace of how that fold's
    outcomes differ from the rest, and all folds can be ranked together.
    """

    shown = compared = (CONCORDANCE,)
    watched = (CONCORDANCE, BRIER)
    of_answers = SKILL
    mistake = ""
    score_limits = (-math.inf, math.inf)
    against_chance = within_strata = (CONCORDANCE, 0.5)

    @property
    def score_names(self) -> Sequence[str]:
        return ["risk"]

    def score(self, table: pd.DataFrame) -> Metrics:
        if not len(table):
            return {}
        ranked, errors = concordance(table), squared_errors(table)
        metrics: Metrics = {CONCORDANCE: ranked.value if ranked else None}
        if errors:
            model, everyone = (errors.integrated(one).mean() for one in (errors.model, errors.kaplan_meier))
            metrics |= {BRIER: float(model), SKILL: float(1 - model / everyone) if everyone else None}
        return metrics

    def intervals(self, table: pd.DataFrame) -> dict[str, Bounds]:
        if not self.study.evaluation.resamples or not len(table):
            return {}
        ranked, errors = _estimate(table), squared_errors(table)
        found = {
            CONCORDANCE: ranked.bounds() if ranked else None,
            BRIER: score_bounds(errors.integrated(errors.model), table["subject"]) if errors else None,
        }
        return {name: bounds for name, bounds in found.items() if bounds}

    def details(self, table: pd.DataFrame) -> dict[str, Any]:
        return {}

    def mistakes(self, answered: pd.DataFrame) -> pd.Series:
        """No one outcome refutes a curve."""
        return pd.Series(np.nan, answered.index)

    def differ(self, first: pd.DataFrame, second: pd.DataFrame) -> pd.Series:
        (ours, old), (theirs, new) = curves_in(first), curves_in(second)
        shared = ours <= theirs.max(initial=0)
        moved = [np.interp(ours[shared], np.r_[0, theirs], np.r_[1, curve]) for curve in new]
        apart = np.abs(old[:, shared] - np.reshape(moved, (len(new), shared.sum())))
        return pd.Series(apart.max(axis=1, initial=0) > DIFFERENT, first.index)

    def calibration_figures(self, answered: pd.DataFrame) -> dict[str, Figure]:
        return {}

    def calibration_lines(self, answered: pd.DataFrame) -> dict[str, CalibrationLine]:
        """Follow-up counts as far as all rows' curves reach."""
        (time, event), (times, chances) = outcomes(answered), curves_in(answered)
        if not len(times):
            return {}
        hazards = -np.log(chances.clip(1e-300))
        expected = (exposures(time, list(times)) * np.diff(hazards, prepend=0)).sum(axis=1)
        line = line_of_hazards(hazards[:, -1], expected, event & (time <= times[-1]), answered["subject"])
        return {self.study.target.label: line}

    def counts_answers(self, metric: str) -> bool:
        return metric in (BRIER, SKILL)

    def calibration(
        self, level: str, inner: pd.DataFrame | None, fitted: pd.DataFrame | None, counts: pd.DataFrame | None
    ) -> Calibration | None:
        """Without held-out subjects, the risks are taken as they are."""
        target = dict(self.study.target)
        times, hazard = target["times"], target["hazard"]
        if inner is None:
            return Calibration(level=level, parameters=_by_time(times, hazard))
        table = at_level(self.study.evaluation.pooling, inner, level)
        weights = _weights(table)
        slope = cox_slope(table, weights)
        parameters = _by_time(times, baseline(table, weights, slope, times, hazard))
        return Calibration(
            level=level, slope=slope, parameters=parameters, subjects=table["subject"].nunique()
        )

    def recalibrated(
        self, home: Calibration | None, predictions: pd.DataFrame, prevalence: Mapping[str, float] | None
    ) -> tuple[TargetKind, Calibration | None]:
        """The baseline moves by the ratio of the events that came to those that it expected."""
        if home is None or counted(predictions).empty:
            return self.study.target, home
        table = at_level(self.study.evaluation.pooling, predictions, home.level)
        (time, event), (times, hazard), weights = outcomes(table), baseline_of(home), _weights(table)
        relative = relative_hazards(table[RISK].to_numpy(), home.slope)
        expected = weights @ (relative * (exposures(time, list(times)) @ np.diff(np.r_[0, hazard])))
        ratio = (weights @ (event & (time <= times[-1])) + HOME_EVENTS) / (expected + HOME_EVENTS)
        return self.study.target, home.model_copy(
            update={"parameters": _by_time(list(times), ratio * hazard)}
        )

    def limits(self, metric: str) -> Bounds:
        return (-math.inf if metric == SKILL else 0), 1

    def interval_over_subjects(self, pairs: Pairs, metric: str) -> Bounds | None:
        return _concordance_difference(pairs) if metric == CONCORDANCE else _brier_difference(pairs, metric)

    def chance_interval(self, table: pd.DataFrame, folds: int) -> Bounds | None:
        """Widened for several folds, as that of the AUC is."""
        if (found := _estimate(table)) is None:
            return None
        low, high = found.bounds()
        widened = found.value - CROSSED_ERRORS * float(np.linalg.norm(found.influence))
        return (max(min(low, widened), 0) if folds > 1 else low), high

    def skill_within(self, table: pd.DataFrame) -> tuple[float | None, Bounds | None]:
        found = _estimate(table)
        return (found.value, found.bounds()) if found else (None, None)

    def going_by(self, table: pd.DataFrame, ranks: pd.Series) -> dict[str, pd.Series]:
        found = concordance(table.assign(**{RISK: ranks}))
        return {RISK: 1 - ranks if found and found.value < 0.5 else ranks}

    def cannot_beat_chance(self, tested: pd.DataFrame, cases: str) -> str | None:
        count = tested.loc[tested["label"] < CENSORED_STRATUM, "subject"].nunique()
        if count >= MIN_SUBJECTS and Estimate(1, pd.Series([0.0]), count, UNSEEN_RANKED).bounds()[0] > 0.5:
            return None
        return f"that takes more than {count} tested {cases} with the event"

    def match(self, challenger: pd.DataFrame, champion: pd.DataFrame, units: str) -> Match | None:
        metric = self.study.gate.metric
        new, old = self.score(challenger).get(metric), self.score(champion).get(metric)
        if new is None or old is None:
            return None
        # Other risks in the same order: so much is left open whichever the models.
        twin = champion.assign(**{RISK: champion[RISK] + 1})
        interval, itself = (
            self.interval_over_subjects([(champion, one)], metric) for one in (challenger, twin)
        )
        return Match(new, old, challenger["subject"].nunique(), interval, -itself[0] if itself else 0, units)

    def cautions(self, predictions: pd.DataFrame) -> list[Notice]:
        count = predictions.loc[predictions[EVENT] == 1, "subject"].nunique()
        if count >= 2 * FEW_SUBJECTS or not self.study.folds.unseen_subjects:
            return []
        message = (
            f"Only {count} tested subjects had the event. With fewer than {2 * FEW_SUBJECTS}, the figures "
            "and even their intervals are unreliable, however many others were followed."
        )
        return [Notice("small-cohort", message)]


def _by_time(times: Sequence[float], hazard: Any) -> dict[str, float]:
    return {time_name(time): float(value) for time, value in zip(times, hazard, strict=True)}


def _weights(table: pd.DataFrame) -> np.ndarray:
    """One outcome counts once, however many rows tell of it."""
    return 1 / table.groupby(CASE, observed=True)[TIME].transform("size").to_numpy()


def _estimate(table: pd.DataFrame) -> Estimate | None:
    """The concordance, if subjects are enough for an interval."""
    return concordance(table) if table["subject"].nunique() >= MIN_SUBJECTS else None


def _concordance_difference(pairs: Pairs) -> Bounds | None:
    firsts, seconds = (list(filter(None, map(_estimate, side))) for side in zip(*pairs, strict=True))
    if min(len(firsts), len(seconds)) < len(pairs):
        return None
    if all(np.array_equal(first[RISK], second[RISK]) for first, second in pairs):
        return 0.0, 0.0
    both = list(zip(firsts, seconds, strict=True))
    influences = [second.influence.sub(first.influence, fill_value=0) for first, second in both]
    return replace(
        firsts[0],
        value=float(np.mean([second.value - first.value for first, second in both])),
        influence=pd.concat(influences, axis=1).sum(axis=1) / len(pairs),
        floor=-1,
    ).bounds()


def _brier_difference(pairs: Pairs, metric: str) -> Bounds | None:
    """Both tables of a pair have the same rows in the same order."""
    differences = []
    for pair in pairs:
        first, second = map(squared_errors, pair)
        if first is None or second is None or not first.kaplan_meier.any():
            return None
        unit = -first.integrated(first.kaplan_meier).mean() if metric == SKILL else 1
        differences.append((second.integrated(second.model) - first.integrated(first.model)) / unit)
    return mean_bounds(np.concatenate(differences), pd.concat([first["subject"] for first, _ in pairs]))
