"""A number over time as a target, such as the depth of anaesthesia."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.number_scoring import HIGH, LOW, PREDICTED, TRUE
from neurofold.study.kinds import TargetKind
from neurofold.study.spec import implements
from neurofold.targets.base import Labelled, Segments
from neurofold.targets.labels import TOLERANCE_S, UNLABELLED, Labels
from neurofold.targets.number import Number, NumberKind

WHY_TRACKER = "trees can follow a course from its last minutes, and the blend is linear in one window"
STEP_S = (0.5, 30)
"""The shortest and the longest step that is taken from the tables."""
WINDOW_S, WINDOW_STEPS = 30, 6
"""A model of samples reads the steps of so many seconds, but no more than so many: each is stored anew."""


class CourseKind(NumberKind):
    """A number over time, from a column of the events tables. Each step's answer uses only its past."""

    name: Literal["course"] = "course"  # type: ignore[assignment]
    presentation: ClassVar[str] = "neurofold.report.course.presentation:CoursePresentation"
    answer_page: ClassVar[str] = "neurofold.report.course.answer:explained"

    @property
    def manifest_column(self) -> None:
        return None

    @property
    def label(self) -> str:
        return self.column or "value"


@implements(CourseKind)
class Course(Number):
    """An example answers for its last step, which is `preprocessing.stride_s` long."""

    @property
    def task(self) -> str:
        return f"follows {self._spec.label} over time"

    @property
    def step_s(self) -> float:
        """The time that one value stands for."""
        spec = self.study.preprocessing
        return min(spec.stride_s or spec.window_s, spec.window_s)

    def read(self, found: dict[str, Labels]) -> Labelled:
        return Labelled(found)

    def settled(self, labels: Sequence[Labels]) -> dict[str, Any]:
        spec = self.study.preprocessing
        lengths_s = [length_s for one in labels for length_s in np.diff(_spans(one)[:, :2]).ravel()]
        if not (spec.fit_windows and lengths_s):
            return {}
        step_s = spec.stride_s or round(float(np.clip(np.median(lengths_s), *STEP_S)), 3)
        wanted_s = max(min(WINDOW_S, WINDOW_STEPS * step_s), spec.window_s)
        steps = 1 if spec.frames else max(round(wanted_s / step_s), 1)
        return {"preprocessing.window_s": steps * step_s, "preprocessing.stride_s": step_s}

    def unlearnable(self, labels: Sequence[Labels]) -> tuple[str, str] | None:
        if any(len(one.names) > 1 for one in labels):
            return None
        remedy = "Give one number for a whole recording in a column of the manifest."
        return f"{self._spec.label} changes within no recording", remedy

    @property
    def stratum(self) -> str:
        return f"the low, middle or high third of a recording's mean {self._spec.label}"

    def encode(self, labels: Labels, segments: Segments) -> dict[str, np.ndarray]:
        """A step's truth is the mean over its time, if at least half of that has a value."""
        starts, stops, values = _spans(labels).T
        ends = np.asarray(segments["stop_s"], float)

        def integral(heights: np.ndarray) -> np.ndarray:
            totals = np.r_[0, np.cumsum(heights * (stops - starts))].repeat(2)[:-1]
            edges = np.r_[starts[:1] if len(starts) else 0, np.column_stack([starts, stops]).ravel()]
            return np.interp(ends, edges, totals) - np.interp(ends - self.step_s, edges, totals)

        known_s = integral(np.ones_like(values))
        known = known_s >= self.step_s / 2 - TOLERANCE_S
        means = integral(values) / np.where(known, known_s, np.nan)
        # Rounded, so that two models' tables agree on a step's truth.
        means = np.array([float(f"{mean:.7g}") for mean in means])
        return {"label": np.where(known, 0, UNLABELLED).astype(np.int16), TRUE: means}

    def fitted(self, index: pd.DataFrame) -> TargetKind:
        return super().fitted(index[index["label"] != UNLABELLED])

    def decided(self, predictions: pd.DataFrame, calibration: Calibration | None) -> pd.DataFrame:
        """A prediction lies at its step, so that models with other windows can be compared."""
        return predictions.assign(onset_s=(predictions["stop_s"] - self.step_s).round(6))

    def answer(self, segments: pd.DataFrame, calibration: Calibration | None) -> dict[str, Any]:
        steps = self.answers(segments, [], calibration)
        values = [
            {
                "onset": onset_s,
                "duration": self.step_s,
                "value": value,
                "interval": [low, high] if calibration else None,
            }
            for onset_s, value, low, high in steps[["onset_s", PREDICTED, LOW, HIGH]].to_numpy().tolist()
        ]
        predicted = steps[PREDICTED]
        wording = (
            f"{self.shown(predicted.iloc[-1])} at the end, and {self.shown(predicted.min())} to "
            f"{self.shown(predicted.max())} in {len(steps) * self.step_s / 60:,.1f} minutes"
        )
        return {"values": {"values": values, "mean_value": float(predicted.mean())}, "wording": wording}

    def row_of(
        self, label: str | None, probabilities: Mapping[str, float], values: Mapping[str, Any]
    ) -> dict[str, Any] | None:
        if (mean := values.get("mean_value")) is None:
            return None
        return {PREDICTED: mean, LOW: np.nan, HIGH: np.nan, "said": f"a mean of {self.shown(mean)}"}

    def meanings(self, texts: Sequence[str], decimal_comma: bool) -> dict[str, dict[str, float]]:
        """One label for a whole case says nothing of a course."""
        return {}


def _spans(labels: Labels) -> np.ndarray:
    """(spans, 3): the start, stop and value of each. The labelling leaves them in order and apart."""
    return np.array([(one.start_s, one.stop_s, float(one.label)) for one in labels.spans], float).reshape(
        -1, 3
    )
