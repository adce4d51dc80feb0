"""Classes as a target: a diagnosis, a state, or an event against its background."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, get_args

import numpy as np
import pandas as pd
import scipy
from scipy.special import log_softmax, softmax

from neurofold.errors import InputError, Notice, suggest
from neurofold.evaluation.answers import answered, answers
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.pooling import (
    LEVELS,
    MaxPooling,
    log_probabilities,
    probabilities_in,
    probability_columns,
)
from neurofold.evaluation.ranking import rank_channels
from neurofold.study.kinds import TargetKind
from neurofold.study.schema import ClassMetric
from neurofold.study.spec import implements
from neurofold.targets.base import Labelled, Segments, Target
from neurofold.targets.class_order import class_order
from neurofold.targets.labels import Labels, classify

NO_RULE = Notice(
    "no-event-rule",
    "This version labels a recording by its highest segment, so a long one gets the event's label by chance. "
    "Go by its list of events, or run the study again.",
)


class ClassesKind(TargetKind):
    """One of several classes. Of two, the last of `labels.classes` is the positive one."""

    name: Literal["classes"] = "classes"
    scoring: ClassVar[str] = "neurofold.evaluation.class_scoring:ClassScoring"
    presentation: ClassVar[str] = "neurofold.report.classes.presentation:ClassPresentation"
    answer_page: ClassVar[str] = "neurofold.report.classes.answer:explained"


class AutoKind(ClassesKind):
    """A number, if `column` is given and holds more than five different ones. Otherwise classes."""

    name: Literal["auto"] = "auto"  # type: ignore[assignment]


@implements(ClassesKind)
class Classes(Target):
    """A model's outputs are logits, and its loss is the cross-entropy."""

    has_classes = True
    gate_metrics = get_args(ClassMetric)
    ridge_gain = 6
    telling_nothing = "do not cover every class"

    @property
    def task(self) -> str:
        return f"tells {', '.join(sorted(self.classes))} apart"

    def read(self, found: dict[str, Labels]) -> Labelled:
        spec = self.study.labels
        renamed = {name: spec.rename.get(name, name) for labels in found.values() for name in labels.names}
        classes = spec.classes or class_order(renamed.values())
        kept = {old: new for old, new in renamed.items() if new in classes}
        left_out = {name for name, labels in found.items() if labels.names and not labels.names & set(kept)}
        absent = [name for name in classes if name not in kept.values()]
        if absent and kept != renamed:
            cause = f"no recording has the label '{absent[0]}'"
            raise InputError("labels.classes", cause, suggest(absent[0], renamed.values()))
        return Labelled({name: labels.mapped(kept) for name, labels in found.items()}, classes, left_out)

    def unlearnable(self, labels: Sequence[Labels]) -> tuple[str, str] | None:
        if len(self.classes) > 1:
            return None
        cause = f"there is only one class, '{self.classes[0]}'"
        return cause, "A model needs at least two classes: check the labels."

    def strata(self, labels: Sequence[Labels]) -> list[list[int]]:
        return [sorted(map(self.classes.index, one.names)) for one in labels]

    @property
    def stratum(self) -> str:
        return "the label"

    def encode(self, labels: Labels, segments: Segments) -> dict[str, np.ndarray]:
        return {"label": classify(labels, segments, self.classes)}

    @property
    def width(self) -> int:
        return len(self.classes)

    def truth(self, index: pd.DataFrame) -> np.ndarray:
        return index["label"].to_numpy(np.int64)

    def ideal_outputs(self, truth: np.ndarray) -> np.ndarray:
        return np.eye(self.width)[truth]

    def loss(self, outputs: Any, truth: Any) -> Any:
        import torch

        return torch.nn.functional.cross_entropy(outputs, truth, reduction="none")

    def array_loss(self, outputs: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return -log_softmax(outputs, axis=1)[np.arange(len(outputs)), truth]

    def skill(self, outputs: np.ndarray, truth: np.ndarray) -> float | None:
        # Not by `evaluation.metrics`, or an edit there would train every fold again.
        ranks = scipy.stats.rankdata(log_softmax(outputs, axis=1), axis=0)
        present = np.unique(truth)
        if len(present) < 2:
            return None
        leads = [ranks[truth == one, one].mean() - ranks[truth != one, one].mean() for one in present]
        return float(0.5 + np.mean(leads) / len(truth))

    def predictions(self, outputs: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(softmax(outputs, axis=1), columns=probability_columns(outputs.shape[1]))

    def outputs(self, predictions: pd.DataFrame) -> np.ndarray:
        return log_probabilities(predictions)

    def answers(
        self, predictions: pd.DataFrame, by: Sequence[str], calibration: Calibration | None
    ) -> pd.DataFrame:
        return answers(predictions, by, self.study, calibration)

    def answered(
        self, predictions: pd.DataFrame, level: str, calibration: Calibration | None
    ) -> pd.DataFrame:
        return answered(predictions, level, self.study, calibration).astype({"answer": np.int16})

    def answer(self, segments: pd.DataFrame, calibration: Calibration | None) -> dict[str, Any]:
        whole, each = (self.answers(segments, by, calibration) for by in (["recording"], []))
        fields: dict[str, Any] = {
            "probabilities": dict(
                zip(self.classes, map(float, probabilities_in(whole).iloc[0]), strict=True)
            ),
            "label": self.classes[whole["answer"].item()],
            "uncertain": bool(whole["uncertain"].item()),
            "segments": segments.assign(answer=each["answer"], uncertain=each["uncertain"]),
        }
        if self.study.preprocessing.per_channel:
            fields |= self._by_channel(segments, calibration)
        if calibration and calibration.events:
            fields["events"] = calibration.events.events(segments)
        elif isinstance(self.study.evaluation.pooling, MaxPooling) and self.study.labels.name == "markers":
            fields["notices"] = (NO_RULE,)
        return fields

    def row_of(
        self, label: str | None, probabilities: Mapping[str, float], values: Mapping[str, Any]
    ) -> dict[str, Any] | None:
        if label not in self.classes or probabilities.keys() != set(self.classes):
            return None
        scores = zip(probability_columns(self.width), map(probabilities.get, self.classes), strict=True)
        return {**dict(scores), "answer": self.classes.index(label), "said": label}

    def meanings(self, texts: Sequence[str], decimal_comma: bool) -> dict[str, dict[str, float]]:
        """As in training, case does not matter and `labels.rename` applies."""
        names = {name: name for name in self.classes} | self.study.labels.rename
        folded = {old.casefold(): new for old, new in names.items()}
        found = {text: names.get(text) or folded.get(text.casefold()) for text in texts}
        return {
            text: {"label": self.classes.index(name)} for text, name in found.items() if name in self.classes
        }

    def _by_channel(self, segments: pd.DataFrame, calibration: Calibration | None) -> dict[str, Any]:
        ranking = rank_channels(self.study.evaluation.pooling, segments)
        rows = self.answers(segments, LEVELS["channel"], calibration).itertuples()
        return {
            "channels": dict(zip(ranking["channel"], map(float, ranking["probability"]), strict=True)),
            "channel_answers": {row.channel: (self.classes[row.answer], bool(row.uncertain)) for row in rows},
        }
