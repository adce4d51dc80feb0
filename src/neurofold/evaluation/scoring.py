"""How predictions are judged: the part of a target that evaluation, search and the gate use.

Every table here has a row per unit of one level, with its `subject`, its truth and its predictions.
"""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.answer_context import Figure
from neurofold.evaluation.audit.calibration_line import CalibrationLine
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.gate import Match
from neurofold.evaluation.intervals import Bounds
from neurofold.evaluation.metrics import Metrics, plain, unranked
from neurofold.evaluation.paired import Pairs, with_seeds
from neurofold.evaluation.pooling import at_level, levels_of, scores_only
from neurofold.evaluation.summary import Answered, Level, TargetFacts
from neurofold.study.kinds import TargetKind
from neurofold.study.schema import Study

FEW_SUBJECTS = 10
OVERALL = ""
"""Stands for all classes, since no class can have this name."""


class Scoring(ABC):
    """Built as `Scoring(study, classes)`."""

    shown: ClassVar[tuple[str, ...]]
    """The metrics of a short table, the main one first."""
    compared: ClassVar[tuple[str, ...]]
    """Those of a table of variants."""
    watched: ClassVar[tuple[str, ...]]
    """Those of a model in service, the main one first."""
    of_answers: ClassVar[str]
    """The metric that tells whether another calibration answers better, whatever the site's mix."""
    mistake: ClassVar[str]
    """What `mistakes` counts, as the end of the sentence "3 of 20 cases ...". Empty if it counts none."""
    score_limits: ClassVar[Bounds]
    """The lowest and the highest prediction."""
    against_chance: ClassVar[tuple[str, float]]
    """The metric that `chance_interval` is of, as a sentence names it, and its value without any skill."""
    within_strata: ClassVar[tuple[str, float]]
    """The key of the metric that `skill_within` gives, and its value without any skill."""

    def __init__(self, study: Study, classes: Sequence[str] = ()) -> None:
        self.study, self.classes = study, tuple(classes)

    @property
    def facts(self) -> TargetFacts:
        """What a summary says of the target."""
        return TargetFacts(name=self.study.target.name, column=self.study.target.label, metrics=self.shown)

    @property
    def score_names(self) -> Sequence[str]:
        """What a model's outputs are called."""
        return self.classes or [self.study.target.label]

    @abstractmethod
    def score(self, table: pd.DataFrame) -> Metrics:
        """Every metric, with None for what the rows cannot tell. An empty table has none."""

    def count(self, table: pd.DataFrame) -> int:
        """How many units the figures are of."""
        return len(table)

    @abstractmethod
    def intervals(self, table: pd.DataFrame) -> dict[str, Bounds]:
        """The 95% intervals over subjects, unless the study leaves them out."""

    @abstractmethod
    def details(self, table: pd.DataFrame) -> dict[str, Any]:
        """The further fields of a `Level`."""

    def answered(self, table: pd.DataFrame) -> Answered:
        """The figures of a table from `Target.answered`."""
        return Answered(count=len(table), metrics=self.score(table), intervals=self.intervals(table))

    @abstractmethod
    def mistakes(self, answered: pd.DataFrame) -> pd.Series:
        """1 for an answer that its truth refutes, 0 for one that holds, NaN for one that claims nothing."""

    def opinions(self, answered: pd.DataFrame) -> pd.DataFrame | None:
        """For a review: each answer as `said` in words, its `doubt`, and how far it is `against` its truth.

        Both run from 0 to 1, and above 0.5 an answer disputes its truth. A kind need not have any.
        """
        return None

    @abstractmethod
    def differ(self, first: pd.DataFrame, second: pd.DataFrame) -> pd.Series:
        """Whether two models' answers to the same recordings disagree."""

    @abstractmethod
    def calibration_figures(self, answered: pd.DataFrame) -> dict[str, Figure]:
        """Whether answers are as sure as they should be."""

    def calibration_lines(self, answered: pd.DataFrame) -> dict[str, CalibrationLine]:
        """The calibration slope and intercept, by what is predicted. A kind need not have any."""
        return {}

    def counts_answers(self, metric: str) -> bool:
        """Whether a metric depends on the calibration, and so is taken from answers and not from scores."""
        return False

    @abstractmethod
    def calibration(
        self, level: str, inner: pd.DataFrame | None, fitted: pd.DataFrame | None, counts: pd.DataFrame | None
    ) -> Calibration | None:
        """From a fold's tables of segments: `inner` were held out from fitting, and `fitted` were not."""

    def calibration_over_folds(self, level: str, predictions: pd.DataFrame) -> Calibration | None:
        """For a final model that set too few subjects aside: one from the folds' held-out segments."""
        return None

    @abstractmethod
    def recalibrated(
        self, home: Calibration | None, predictions: pd.DataFrame, prevalence: Mapping[str, float] | None
    ) -> tuple[TargetKind, Calibration | None]:
        """A model's target and calibration for another site, from its segments there. A few change little."""

    @abstractmethod
    def limits(self, metric: str) -> Bounds:
        """The lowest and the highest value that a metric can take."""

    @abstractmethod
    def interval_over_subjects(self, pairs: Pairs, metric: str) -> Bounds | None:
        """The 95% interval of the second's metric less the first's, averaged over these very pairs."""

    def paired_interval(self, pairs: Pairs, metric: str) -> Bounds | None:
        """That interval, widened for the seeds if there are several. None if the study wants no intervals."""
        bounds = self.interval_over_subjects(pairs, metric) if self.study.evaluation.resamples else None
        if bounds is None or len(pairs) == 1:
            return bounds
        values = np.array([[self.score(table)[metric] for table in pair] for pair in pairs], float)
        low, high = self.limits(metric)
        return with_seeds(bounds, list(values[:, 1] - values[:, 0]), (low - high, high - low))

    def by_class(self, table: pd.DataFrame) -> dict[str, Metrics]:
        """The figures of each class, if there are any, and under `OVERALL` those of the whole."""
        return {OVERALL: self.score(table)}

    @abstractmethod
    def chance_interval(self, table: pd.DataFrame, folds: int) -> Bounds | None:
        """What must lie above chance for a model to pass the gate; None for too few subjects."""

    @abstractmethod
    def skill_within(self, table: pd.DataFrame) -> tuple[float | None, Bounds | None]:
        """With its 95% interval, where rows are compared only with those of the same `MIX`."""

    @abstractmethod
    def going_by(self, table: pd.DataFrame, ranks: pd.Series) -> dict[str, pd.Series]:
        """The predictions of a model that knows only one fact: each row's rank in it, from 0 to 1."""

    @abstractmethod
    def cannot_beat_chance(self, tested: pd.DataFrame, cases: str) -> str | None:
        """Why even a perfect model would not, if that is so for these rows of `Cohort.table`."""

    @abstractmethod
    def match(self, challenger: pd.DataFrame, champion: pd.DataFrame, units: str) -> Match | None:
        """Both in the gate's metric, on the same units; None if those cannot tell it."""

    @abstractmethod
    def cautions(self, predictions: pd.DataFrame) -> list[Notice]:
        """Warnings if too little was tested to conclude much."""


def scoring_of(study: Study, classes: Sequence[str] = ()) -> Scoring:
    """That of the study's target."""
    return pkgutil.resolve_name(study.target.scoring)(study, classes)


def summarise_levels(
    predictions: pd.DataFrame, study: Study, classes: Sequence[str], has_subjects: bool
) -> dict[str, Level]:
    """The figures of every level at which the held-out predictions have one truth."""
    scoring, pooling, levels = scoring_of(study, classes), study.evaluation.pooling, {}
    for level in levels_of(predictions, has_subjects):
        folds = ((name, predictions[predictions["fold"] == name]) for name in predictions["fold"].unique())
        per_fold = {str(name): scoring.score(at_level(pooling, rows, level)) for name, rows in folds}
        table = at_level(pooling, scores_only(predictions) if level == "segment" else predictions, level)
        levels[level] = Level(
            count=scoring.count(table),
            metrics=scoring.score(table),
            intervals=scoring.intervals(table),
            per_fold=per_fold,
            **scoring.details(table),
        )
    return levels


def summarise_answers(table: pd.DataFrame, scoring: Scoring) -> Answered:
    """The figures of one level's held-out answers, and of each fold's."""
    folds = table.groupby("fold", observed=True)
    per_fold = {str(name): unranked(scoring.score(rows)) for name, rows in folds}
    return scoring.answered(table).model_copy(update={"per_fold": per_fold})


def mean_level(seeds: Sequence[Level], scoring: Scoring) -> Level:
    """The mean metrics of several seeds, with intervals that allow for subjects and seeds. One stays whole.

    A metric that any seed cannot tell has no mean: leaving out the seeds that failed would flatter it.
    """
    if len(seeds) == 1:
        return seeds[0]
    values = pd.DataFrame([one.metrics for one in seeds], dtype=float)
    intervals = {}
    for name in seeds[0].intervals:
        if all(name in one.intervals for one in seeds):
            low, high = np.mean([one.intervals[name] for one in seeds], axis=0)
            intervals[name] = with_seeds((low, high), list(values[name]), scoring.limits(name))
    metrics = plain(values.mean(skipna=False).to_dict())
    return Level(count=seeds[0].count, metrics=metrics, intervals=intervals, per_fold={})
