"""All figures of a run, as they are stored."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd
from pydantic import BaseModel, Field

from neurofold.errors import Notice
from neurofold.evaluation.answer_context import AnswerContext
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.intervals import Bounds, intervals
from neurofold.evaluation.metrics import RANKED, Metrics, Roc, Scorer, plain, positives, roc, score
from neurofold.evaluation.pooling import MIX, at_level, counted, levels_of, scores_only
from neurofold.study.schema import Study

FEW_SUBJECTS = 10


class Answered(BaseModel, frozen=True):
    """The figures of the answers that `predict` gives at one level. An uncertain one counts as its label."""

    count: int
    metrics: Metrics
    intervals: dict[str, Bounds]
    confusion: list[list[int]]
    """Counts as (true class, answer)."""

    @classmethod
    def of(cls, table: pd.DataFrame, study: Study) -> "Answered":
        """Those of a table from `answers.answered`."""
        bounds, scorer = intervals(table, study.evaluation.resamples), Scorer(table)
        return cls(
            count=len(table),
            metrics={name: value for name, value in plain(scorer.overall()).items() if name not in RANKED},
            intervals={name: value for name, value in bounds.items() if name not in RANKED},
            confusion=scorer.confusion().tolist(),
        )


class Level(BaseModel, frozen=True):
    """The figures of one level's scores, over all held-out predictions. The highest score is the answer."""

    count: int
    metrics: Metrics
    intervals: dict[str, Bounds]
    per_class: dict[str, Metrics]
    per_fold: dict[str, Metrics]
    confusion: list[list[int]]
    """Counts as (true class, predicted class)."""
    roc: dict[str, Roc]
    """By positive class: only the last of two, or else each against the rest."""


class Summary(BaseModel, frozen=True):
    """The levels run from fine to coarse; the last is that of the headline's AUC."""

    format: int = 1
    classes: tuple[str, ...]
    simulated: bool
    levels: dict[str, Level]
    notices: tuple[Notice, ...] = ()
    analyses: dict[str, dict[str, Any]] = Field(default_factory=dict)
    evidence: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The values of the sections that every report has: baselines, answers, audit and slices."""
    calibration: Calibration | None = None
    """That of the final model."""
    answers: dict[str, Answered] = Field(default_factory=dict)
    """By level, from fine to coarse, as far as `predict` gives answers."""
    answer_level: str = ""
    """That of the headline: the coarsest with one label for which `predict` gives an answer."""
    norms: AnswerContext | None = None
    """What a version stores for the pages of its answers."""

    @property
    def level(self) -> str:
        """The coarsest level."""
        return list(self.levels)[-1]

    @property
    def metrics(self) -> dict[str, Metrics]:
        """The metrics by level."""
        return {name: level.metrics for name, level in self.levels.items()}

    @property
    def headline(self) -> tuple[Metrics, dict[str, Bounds]]:
        """The metrics and intervals to quote: those that rank are the scores', the others the answers'."""
        scores = self.levels[self.level]
        given = self.answers.get(self.answer_level, scores)
        ranked = {name: bounds for name, bounds in scores.intervals.items() if name in RANKED}
        return scores.metrics | given.metrics, ranked | given.intervals

    def to_json(self) -> dict[str, Any]:
        """Its part of what a command prints."""
        return {
            "simulated": self.simulated,
            "classes": list(self.classes),
            "counts": {name: level.count for name, level in self.levels.items()},
            "metrics": self.metrics,
            "intervals": {name: level.intervals for name, level in self.levels.items()},
            "fold_metrics": {name: level.per_fold for name, level in self.levels.items()},
            "answers": {name: level.model_dump() for name, level in self.answers.items()},
            "answer_level": self.answer_level,
            "analyses": self.analyses,
            "evidence": self.evidence,
            "warnings": [asdict(notice) for notice in self.notices],
        }


def summarise_levels(
    predictions: pd.DataFrame, study: Study, classes: Sequence[str], has_subjects: bool
) -> dict[str, Level]:
    """The figures of every level at which the held-out predictions have one label."""
    pooling, levels = study.evaluation.pooling, {}
    for level in levels_of(predictions, has_subjects):
        folds = ((name, predictions[predictions["fold"] == name]) for name in predictions["fold"].unique())
        per_fold = {str(name): score(at_level(pooling, rows, level)) for name, rows in folds}
        table = at_level(pooling, scores_only(predictions) if level == "segment" else predictions, level)
        bounds, scorer = intervals(table, study.evaluation.resamples, study.seed), Scorer(table)
        levels[level] = Level(
            count=len(table),
            metrics=plain(scorer.overall()),
            intervals=bounds,
            per_class={name: plain(scorer.per_class(i)) for i, name in enumerate(classes)},
            per_fold=per_fold,
            confusion=scorer.confusion().tolist(),
            roc={classes[i]: curve for i in positives(len(classes)) if (curve := roc(table, i))},
        )
    return levels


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
