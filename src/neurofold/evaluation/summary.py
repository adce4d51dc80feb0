"""All figures of a run, as they are stored."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from pydantic import BaseModel, Field

from neurofold.errors import Notice
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.metrics import Metrics, Roc, Scorer, intervals, plain, positives, roc, score
from neurofold.evaluation.norms import Norms
from neurofold.evaluation.pooling import at_level, counted, levels_of
from neurofold.study.schema import Study

FEW_SUBJECTS = 10


class Level(BaseModel, frozen=True):
    """The figures of one level, over all held-out predictions."""

    count: int
    metrics: Metrics
    intervals: dict[str, tuple[float, float]]
    per_class: dict[str, Metrics]
    per_fold: dict[str, Metrics]
    confusion: list[list[int]]
    """Counts as (true class, predicted class)."""
    roc: dict[str, Roc]
    """By positive class: only the last of two, or else each against the rest."""


class Summary(BaseModel, frozen=True):
    """The levels run from fine to coarse; the last is the one that the gate and the headline use."""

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
    norms: Norms | None = None
    """What a version stores for the pages of its answers."""

    @property
    def level(self) -> str:
        """The coarsest level."""
        return list(self.levels)[-1]

    @property
    def metrics(self) -> dict[str, Metrics]:
        """The metrics by level."""
        return {name: level.metrics for name, level in self.levels.items()}


def summarise_levels(
    predictions: pd.DataFrame, study: Study, classes: Sequence[str], has_subjects: bool
) -> dict[str, Level]:
    """The figures of every level at which the held-out predictions have one label."""
    pooling, levels = study.evaluation.pooling, {}
    for level in levels_of(predictions, has_subjects):
        table = at_level(pooling, predictions, level)
        scorer = Scorer(table)
        folds = predictions.groupby("fold", observed=True, sort=False)
        levels[level] = Level(
            count=len(table),
            metrics=plain(scorer.overall()),
            intervals=intervals(table, study.evaluation.resamples, study.seed),
            per_class={name: plain(scorer.per_class(i)) for i, name in enumerate(classes)},
            per_fold={str(name): score(at_level(pooling, rows, level)) for name, rows in folds},
            confusion=scorer.confusion().tolist(),
            roc={classes[i]: curve for i in positives(len(classes)) if (curve := roc(table, i))},
        )
    return levels


def cautions(predictions: pd.DataFrame, study: Study, classes: Sequence[str]) -> list[Notice]:
    """A warning if too few subjects were tested to conclude much."""
    counts = counted(predictions).groupby("label")["subject"].nunique()
    if counts.min() >= FEW_SUBJECTS or not study.folds.unseen_subjects:
        return []
    message = (
        f"Only {counts.min()} subjects were tested for '{classes[counts.idxmin()]}'. With fewer than "
        f"{FEW_SUBJECTS} in a class, the figures and even their intervals are unreliable."
    )
    return [Notice("small-cohort", message)]
