"""The interface of every kind of target.

A kind has four parts, which its options name, so that a new kind is new files:

- its `Target`, here: labels, strata, the model's outputs and loss, and the answer for a recording;
- its `evaluation.scoring.Scoring`: metrics, intervals, calibration and the gate's statistics;
- its `report.presentation.Presentation`: a run's report, card and methods;
- its `answer_page`: what the page of one answer says.

They stand apart so that predicting loads no report, and a new metric trains nothing again.

All of them meet in one table, with a row per example or per pooled group. Its `label` is a class's position,
0 for a kind without classes, or -1 where nothing is known. A kind keeps any further truth in columns that
start with `true_`. Predictions are p0, p1, ... for classes, and else start with `predicted_`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.calibration import Calibration
from neurofold.study.kinds import TargetKind
from neurofold.study.schema import Study, Training
from neurofold.targets.labels import Labels

Segments: TypeAlias = pd.DataFrame | Mapping[str, np.ndarray]
"""With onset_s, stop_s and channel."""


@dataclass(frozen=True)
class Labelled:
    """A cohort's labels by recording, as a target reads them. `left_out` only have labels of no interest."""

    labels: dict[str, Labels]
    classes: tuple[str, ...] = ()
    left_out: set[str] = field(default_factory=set)


class Target(ABC):
    """What a study predicts. `classes` is empty for a kind that has none."""

    has_classes: ClassVar[bool]
    gate_metrics: ClassVar[tuple[str, ...]]
    """Those that models can be compared by, the usual one first. Higher is better."""
    ridge_gain: ClassVar[float]
    """From a ridge's scores to outputs. It is fixed, so that the folds' outputs can be ranked together."""
    telling_nothing: ClassVar[str] = "are all alike"
    """Of subjects on whom the gate's metric has no value, as the end of a sentence."""
    ranks_folds: ClassVar[bool] = True
    """Whether all folds' scores are ranked together, so that all must train on the same mix of strata."""

    def __init__(self, study: Study, classes: Sequence[str] = ()) -> None:
        self.study, self.classes = study, tuple(classes)

    @property
    @abstractmethod
    def task(self) -> str:
        """What a model does, as the end of a sentence. Models with the same task can be compared."""

    @abstractmethod
    def read(self, found: dict[str, Labels]) -> Labelled:
        """Make sense of the texts that the study's labelling found. One that makes none is a `problem`."""

    def settled(self, labels: Sequence[Labels]) -> dict[str, Any]:
        """What the study leaves to the cohort's labels, by dotted key."""
        return {}

    @abstractmethod
    def unlearnable(self, labels: Sequence[Labels]) -> tuple[str, str] | None:
        """A cause and a remedy, if these recordings' labels leave nothing to learn."""

    def untestable(self, labels: Sequence[Labels]) -> tuple[str, str] | None:
        """The same, if they leave nothing to test a finished model on."""
        return self.unlearnable(labels)

    def cautions(self, labels: Sequence[Labels]) -> list[Notice]:
        """Warnings of labels that can be used, but may be mistakes."""
        return []

    @abstractmethod
    def strata(self, labels: Sequence[Labels]) -> list[list[int]]:
        """Each recording's strata, from 0. Folds keep their mix even, and the audit tries to predict them."""

    @property
    @abstractmethod
    def stratum(self) -> str:
        """What a stratum is called in a sentence."""

    def events(self, labels: Labels) -> np.ndarray:
        """(events, 2): the starts and stops of what a fold must hold whole."""
        return np.empty((0, 2))

    @abstractmethod
    def encode(self, labels: Labels, segments: Segments) -> dict[str, np.ndarray]:
        """The segments' `label`, and any other columns of their truth."""

    def fitted(self, index: pd.DataFrame) -> TargetKind:
        """The study's `target`, with whatever it takes from a fold's training examples."""
        return self.study.target

    def sample_weights(self, index: pd.DataFrame) -> np.ndarray:
        """Each example's weight in the loss, with a mean of 1."""
        return label_weights(index, self.study.training)

    @property
    @abstractmethod
    def width(self) -> int:
        """How many outputs a model has."""

    @abstractmethod
    def truth(self, index: pd.DataFrame) -> np.ndarray:
        """What `loss` compares the outputs with, a row per example."""

    @abstractmethod
    def ideal_outputs(self, truth: np.ndarray) -> np.ndarray:
        """(examples, width): what a least-squares fit aims at."""

    @abstractmethod
    def loss(self, outputs: Any, truth: Any) -> Any:
        """Each example's loss, from torch's tensors."""

    @abstractmethod
    def array_loss(self, outputs: np.ndarray, truth: np.ndarray) -> np.ndarray:
        """The same from arrays, as a negative log likelihood."""

    @abstractmethod
    def skill(self, outputs: np.ndarray, truth: np.ndarray) -> float | None:
        """The first of the `gate_metrics`, if these examples can tell it."""

    @abstractmethod
    def predictions(self, outputs: np.ndarray) -> pd.DataFrame:
        """The predictions' columns, from outputs (examples, width)."""

    @abstractmethod
    def outputs(self, predictions: pd.DataFrame) -> np.ndarray:
        """Outputs that give these predictions."""

    def fitted_rule(self, steps: Callable[[], pd.DataFrame]) -> Calibration | None:
        """For a kind that has no figure without one: what decides, from a fold's inner predictions."""
        return None

    def decided(self, predictions: pd.DataFrame, calibration: Calibration | None) -> pd.DataFrame:
        """The predictions with what that rule makes of them."""
        return predictions

    @abstractmethod
    def answers(
        self, predictions: pd.DataFrame, by: Sequence[str], calibration: Calibration | None
    ) -> pd.DataFrame:
        """A row per group, or without `by` per segment, pooled and calibrated. Labels play no part."""

    @abstractmethod
    def answered(
        self, predictions: pd.DataFrame, level: str, calibration: Calibration | None
    ) -> pd.DataFrame:
        """The answers of a level beside their truth."""

    @abstractmethod
    def answer(self, segments: pd.DataFrame, calibration: Calibration | None) -> dict[str, Any]:
        """The fields of one recording's `Diagnosis`, from its segments' predictions."""

    @abstractmethod
    def row_of(
        self, label: str | None, probabilities: Mapping[str, float], values: Mapping[str, Any]
    ) -> dict[str, Any] | None:
        """Those fields as a row of `answers` again, with `said` in words. None if they are another task's."""

    @abstractmethod
    def meanings(self, texts: Sequence[str], decimal_comma: bool) -> dict[str, dict[str, float]]:
        """The columns of truth for each of a table's labels that a trained model could give."""


def target_of(study: Study, classes: Sequence[str] = ()) -> Target:
    """The study's target."""
    return study.target.resolve()(study, classes)


def label_weights(index: pd.DataFrame, spec: Training) -> np.ndarray:
    """Weights with a mean of 1, under which labels, and subjects within them, count as the study asks."""
    weight = pd.Series(1.0, index=index.index)
    if spec.equal_subjects:
        weight /= weight.groupby([index["subject"], index["label"]], observed=True).transform("sum")
    if spec.balance != "none":
        weight /= weight.groupby(index["label"]).transform("sum")
    return (weight / weight.mean()).to_numpy(np.float32)
