"""All figures of a run, as they are stored."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any, Self

from pydantic import BaseModel, Field

from neurofold.errors import Notice
from neurofold.evaluation.answer_context import AnswerContext
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.intervals import Bounds
from neurofold.evaluation.metrics import RANKED, Metrics, Roc

Table = dict[str, list[float | str]]
"""Columns by name."""
ANSWERS = "answers"
"""What opens the name of an answers' figure, wherever the bare name is that of the scores'."""
WHICH_TO_QUOTE = (
    f"Figures named '{ANSWERS}' are of the answers that predict gives, as on the model card. The others are "
    "of the uncalibrated scores."
)


class Answered(BaseModel, frozen=True):
    """The figures of the answers that `predict` gives at one level. An uncertain one counts as its label."""

    count: int
    metrics: Metrics
    intervals: dict[str, Bounds]
    confusion: list[list[int]] = []
    """Counts as (true class, answer)."""
    per_fold: dict[str, Metrics] = {}
    per_class: dict[str, Metrics] = {}


class Level(BaseModel, frozen=True):
    """The figures of one level's scores, over all held-out predictions. The highest score is the answer."""

    count: int
    metrics: Metrics
    intervals: dict[str, Bounds]
    per_fold: dict[str, Metrics]
    per_class: dict[str, Metrics] = {}
    confusion: list[list[int]] = []
    """Counts as (true class, predicted class)."""
    roc: dict[str, Roc] = {}
    """By positive class: only the last of two, or else each against the rest."""
    plots: dict[str, Table] = {}
    """The points of the plots of a target without classes, by name, for DVC to draw."""
    subject_means: "Level | None" = None
    """Where a subject's rows differ in their truth: the figures of each subject's mean. No headline."""

    def with_answers(self, given: Answered, kept: Collection[str] = RANKED) -> Self:
        """The figures to quote: those in `kept` stay the scores', and the others become the answers'."""

        def joined(own: dict[str, Any], answers: dict[str, Any]) -> dict[str, Any]:
            return own | {name: value for name, value in answers.items() if name not in kept}

        bounds = {name: own for name, own in self.intervals.items() if name in kept}
        quoted = {
            "metrics": joined(self.metrics, given.metrics),
            "intervals": joined(bounds, given.intervals),
            "per_fold": {key: joined(own, given.per_fold.get(key, {})) for key, own in self.per_fold.items()},
            "per_class": {name: own | given.per_class.get(name, {}) for name, own in self.per_class.items()},
            "confusion": given.confusion,
        }
        return self.model_copy(update=quoted)


class TargetFacts(BaseModel, frozen=True):
    """What was predicted."""

    name: str = "classes"
    column: str = "label"
    metrics: tuple[str, ...] = ("auc", "accuracy", "balanced_accuracy")
    """Those that a short table shows, the main one first."""
    tolerances: dict[str, float] = {}
    """For events: the keywords of `timescoring`'s `EventScoring.Parameters` that give the same figures."""


class Summary(BaseModel, frozen=True):
    """The levels run from fine to coarse; the last is that of the headline's main metric."""

    format: int = 1
    target: TargetFacts = TargetFacts()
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
    def positive_class(self) -> str | None:
        """Of two classes, the one that a sensitivity is of."""
        return self.classes[1] if len(self.classes) == 2 else None

    @property
    def reported(self) -> dict[str, Level]:
        """The levels, and the subjects' means where subjects are no level."""
        means = self.levels[self.level].subject_means
        return self.levels | {"subject": means} if means else self.levels

    @property
    def metrics(self) -> dict[str, Metrics]:
        """The metrics by level."""
        return {name: level.metrics for name, level in self.reported.items()}

    @property
    def figures(self) -> dict[str, Any]:
        """For MLflow and DVC: the scores' metrics by level, and the answers' under `ANSWERS`."""
        given = {name: level.metrics for name, level in self.answers.items()}
        return {ANSWERS: given, **self.metrics} if given else self.metrics

    @property
    def quoted(self) -> Level:
        """The figures of the headline."""
        scores, given = self.levels[self.level], self.answers.get(self.answer_level)
        return scores.with_answers(given, self._of_scores) if given else scores

    @property
    def _of_scores(self) -> Collection[str]:
        """The metrics that no calibration changes. Without classes, that is all which the scores have."""
        return RANKED if self.classes else self.levels[self.level].metrics

    def level_of(self, metric: str) -> str:
        """The level at which the headline has this metric."""
        is_given = self.answer_level in self.answers and metric not in self._of_scores
        return self.answer_level if is_given else self.level

    @property
    def headline(self) -> tuple[Metrics, dict[str, Bounds]]:
        """Its metrics and intervals."""
        return self.quoted.metrics, self.quoted.intervals

    def to_json(self) -> dict[str, Any]:
        """Its part of what a command prints."""
        return {
            "simulated": self.simulated,
            "target": self.target.model_dump(
                mode="json", exclude=None if self.target.tolerances else {"tolerances"}
            ),
            "classes": list(self.classes),
            "positive_class": self.positive_class,
            "counts": {name: level.count for name, level in self.reported.items()},
            "metrics": self.metrics,
            "intervals": {name: level.intervals for name, level in self.reported.items()},
            "fold_metrics": {name: level.per_fold for name, level in self.reported.items()},
            "answers": {name: level.model_dump() for name, level in self.answers.items()},
            "answer_level": self.answer_level,
            "headline": self.quoted.model_dump(include={"metrics", "intervals", "per_class", "per_fold"})
            | {"levels": {metric: self.level_of(metric) for metric in self.quoted.metrics}},
            "analyses": self.analyses,
            "evidence": self.evidence,
            "warnings": [asdict(notice) for notice in self.notices],
        }
