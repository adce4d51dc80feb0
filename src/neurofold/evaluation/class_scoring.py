"""How predictions of classes are judged."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.adaptation.recalibrating import recalibrate
from neurofold.evaluation.answer_context import Figure
from neurofold.evaluation.audit.calibration_line import CalibrationLine, line_of_probabilities
from neurofold.evaluation.calibrating import calibrate
from neurofold.evaluation.calibration import Calibration, answer_level, probability_errors
from neurofold.evaluation.gate import Match, chance_interval
from neurofold.evaluation.intervals import Bounds, intervals, proportion
from neurofold.evaluation.metrics import RANKED, Metrics, Scorer, plain, positives, roc, score, unranked
from neurofold.evaluation.paired import Pairs, mean_paired_interval
from neurofold.evaluation.periods import CLASS_METRICS
from neurofold.evaluation.pooling import MIX, counted, levels_of, probabilities_in, probability_columns
from neurofold.evaluation.scoring import FEW_SUBJECTS, OVERALL, Scoring
from neurofold.evaluation.summary import Answered
from neurofold.study.kinds import TargetKind
from neurofold.study.schema import Study

FEWEST_TO_BEAT_CHANCE = 5
"""Of each of two classes: with fewer, the interval of an AUC of 1 holds 0.5."""


class ClassScoring(Scoring):
    """The AUC and the average precision rank scores. The other metrics count answers."""

    shown = ("auc", "accuracy", "balanced_accuracy")
    compared = ("auc", "accuracy", "f1", "mcc")
    watched = ("accuracy", "auc", "sensitivity", "specificity")
    of_answers = "balanced_accuracy"
    mistake = "were answered wrongly"
    score_limits = (0, 1)
    against_chance = ("AUC", 0.5)
    within_strata = ("auc", 0.5)

    def score(self, table: pd.DataFrame) -> Metrics:
        return score(table)

    def intervals(self, table: pd.DataFrame) -> dict[str, Bounds]:
        return intervals(table, self.study.evaluation.resamples)

    def details(self, table: pd.DataFrame) -> dict[str, Any]:
        scorer = Scorer(table)
        curves = {self.classes[i]: roc(table, i) for i in positives(len(self.classes))}
        return {
            "per_class": {name: plain(scorer.per_class(i)) for i, name in enumerate(self.classes)},
            "confusion": scorer.confusion().tolist(),
            "roc": {name: curve for name, curve in curves.items() if curve},
        }

    def answered(self, table: pd.DataFrame) -> Answered:
        scorer = Scorer(table)
        return Answered(
            count=len(table),
            metrics=unranked(plain(scorer.overall())),
            intervals=unranked(self.intervals(table)),
            confusion=scorer.confusion().tolist(),
            per_class={name: unranked(plain(scorer.per_class(i))) for i, name in enumerate(self.classes)},
        )

    def mistakes(self, answered: pd.DataFrame) -> pd.Series:
        return (answered["answer"] != answered["label"]).astype(float)

    def opinions(self, answered: pd.DataFrame) -> pd.DataFrame:
        """`against` is the likeliest other class's share of its own and the label's probability."""
        values = probabilities_in(answered).to_numpy(float)
        is_label = np.arange(len(self.classes)) == answered[["label"]].to_numpy()
        own, other = (values * is_label).sum(axis=1), (values * ~is_label).max(axis=1)
        said = [f"{self.classes[row.argmax()]}, with a probability of {row.max():.2f}" for row in values]
        against = np.where(is_label.any(axis=1), other / (other + own), np.nan)
        return pd.DataFrame(
            {"said": said, "doubt": 1 - values.max(axis=1), "against": against}, answered.index
        )

    def differ(self, first: pd.DataFrame, second: pd.DataFrame) -> pd.Series:
        return first["answer"] != second["answer"]

    def calibration_figures(self, answered: pd.DataFrame) -> dict[str, Figure]:
        """The calibration error has no interval: its bins make it too high, and the more so for few cases."""
        values, subjects = probabilities_in(answered), answered["subject"]
        squares = np.square(values - np.eye(len(self.classes))[answered["label"]]).sum(axis=1)
        stated = values.to_numpy()[np.arange(len(values)), answered["answer"].astype(int)]
        excess = proportion(stated - (1 - self.mistakes(answered)), subjects)
        return {
            "overconfidence": Figure.of(replace(excess, floor=-1)),
            "brier": Figure.of(proportion(squares / 2, subjects)),
            "calibration_error": Figure(value=probability_errors(answered)["calibration_error"]),
        }

    def calibration_lines(self, answered: pd.DataFrame) -> dict[str, CalibrationLine]:
        """Of the last of two classes, or else of each against the rest."""
        stated, labels = probabilities_in(answered), answered["label"]
        return {
            self.classes[i]: line_of_probabilities(stated.iloc[:, i], labels == i, answered["subject"])
            for i in positives(len(self.classes))
        }

    def counts_answers(self, metric: str) -> bool:
        return metric not in RANKED

    def calibration(
        self, level: str, inner: pd.DataFrame | None, fitted: pd.DataFrame | None, counts: pd.DataFrame | None
    ) -> Calibration | None:
        return calibrate(inner, self.study, level, fitted, counts)

    def recalibrated(
        self, home: Calibration | None, predictions: pd.DataFrame, prevalence: Mapping[str, float] | None
    ) -> tuple[TargetKind, Calibration | None]:
        if not prevalence and counted(predictions).empty:
            return self.study.target, home
        level = answer_level(levels_of(predictions, has_subjects=False))
        home = home or Calibration(level=level, offsets=(0,) * len(self.classes))
        return self.study.target, recalibrate(home, predictions, self.study, prevalence)

    def limits(self, metric: str) -> Bounds:
        return -1 if metric == "mcc" else 0, 1

    def interval_over_subjects(self, pairs: Pairs, metric: str) -> Bounds | None:
        return mean_paired_interval(pairs, metric)

    def by_class(self, table: pd.DataFrame) -> dict[str, Metrics]:
        """Each against the rest, and their mean. A class without both sides in the table has no figures."""
        scorer = Scorer(table)
        matrix = scorer.confusion()
        mistakes = matrix.sum(axis=0) + matrix.sum(axis=1) - 2 * matrix.diagonal()
        rows = pd.DataFrame(map(scorer.per_class, range(len(matrix))), list(self.classes))
        rows = rows[list(CLASS_METRICS)].assign(accuracy=1 - mistakes / len(table))
        rows.loc[rows["auc"].isna()] = math.nan
        rows.loc[OVERALL] = rows.mean()
        return {str(name): plain(row.to_dict()) for name, row in rows.iterrows()}

    def chance_interval(self, table: pd.DataFrame, folds: int) -> Bounds | None:
        return chance_interval(table, folds)

    def skill_within(self, table: pd.DataFrame) -> tuple[float | None, Bounds | None]:
        if table.groupby(MIX)["label"].nunique().max() < 2:
            return None, None
        return score(table)["auc"], intervals(table).get("auc")

    def going_by(self, table: pd.DataFrame, ranks: pd.Series) -> dict[str, pd.Series]:
        return {
            name: ranks if ranks[table["label"] == label].mean() > ranks.mean() else 1 - ranks
            for label, name in enumerate(probability_columns(len(self.classes)))
        }

    def cannot_beat_chance(self, tested: pd.DataFrame, cases: str) -> str | None:
        counts = tested.groupby("label")["subject"].nunique().reindex(range(len(self.classes)), fill_value=0)
        needed = math.ceil(FEWEST_TO_BEAT_CHANCE / max(len(counts) / 2, 1))
        if counts.min() >= needed:
            return None
        return (
            f"that takes {needed} tested {cases} of each class, and '{self.classes[counts.idxmin()]}' has "
            f"{counts.min()}"
        )

    def match(self, challenger: pd.DataFrame, champion: pd.DataFrame, units: str) -> Match | None:
        if challenger["label"].nunique() < len(self.classes):
            return None
        return Match.of(challenger, champion, self.study.gate.metric, units)

    def cautions(self, predictions: pd.DataFrame) -> list[Notice]:
        return cautions(predictions, self.study, self.classes)


def cautions(predictions: pd.DataFrame, study: Study, classes: Sequence[str]) -> list[Notice]:
    """Warnings if too few subjects were tested to conclude much, or if the folds differ too much."""
    rows, notices = counted(predictions.filter(["subject", "label", "control", MIX])), []
    counts = rows.groupby("label")["subject"].nunique()
    if counts.min() < FEW_SUBJECTS and study.folds.unseen_subjects:
        message = (
            f"Only {counts.min()} subjects were tested for '{classes[counts.idxmin()]}'. With fewer than "
            f"{FEW_SUBJECTS} in a class, the figures and even their intervals are unreliable."
        )
        notices.append(Notice("small-cohort", message))
    if MIX in rows:
        remedy = (
            "So the AUC compares only subjects whose folds trained on the same mix. The ROC curve and the "
            "other figures take all folds together, and can be too low."
            if (rows.groupby(MIX)["label"].nunique() > 1).any()
            else "No fold tests two classes, so all are ranked together, and every figure can be too low."
        )
        cause = "The folds train on different mixes of classes, and each leans away from the class it tests."
        notices.append(Notice("uneven-folds", f"{cause} {remedy}"))
    return notices
