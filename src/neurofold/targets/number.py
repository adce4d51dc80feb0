"""A number as a target, such as a clinical score."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from neurofold.errors import InputError, Notice
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.number_scoring import COVERAGE, HIGH, LOW, MARGIN, PREDICTED, TRUE
from neurofold.readers.tables.cells import BadCell, is_number, parse_numbers
from neurofold.study.kinds import TargetKind
from neurofold.study.schema import NumberMetric
from neurofold.study.spec import implements
from neurofold.targets.base import Labelled, Segments
from neurofold.targets.labels import UNLABELLED, Labels, classify
from neurofold.targets.pooled import PooledTarget

STRATA = 3
AT_BOUND = 0.2
"""The share of recordings at the lowest or highest value that shows the scale to end there."""
FAR_OUT = 3
"""Tukey's outer fence, in interquartile ranges of the different values: a ceiling would leave no range."""


class NumberKind(TargetKind):
    """A number for each recording. An answer is a value with a 90% interval."""

    name: Literal["number"] = "number"
    scoring: ClassVar[str] = "neurofold.evaluation.number_scoring:NumberScoring"
    presentation: ClassVar[str] = "neurofold.report.number.presentation:NumberPresentation"
    answer_page: ClassVar[str] = "neurofold.report.number.answer:explained"
    centre: float = 0
    """The mean of a model's training values. Each fit sets it, and `spread`."""
    spread: PositiveFloat = 1
    """Their standard deviation."""
    bounds: Literal["auto"] | tuple[float | None, float | None] = "auto"
    """The scale's floor and ceiling, where intervals end. `auto` takes an extreme that a fifth have."""


@implements(NumberKind)
class Number(PooledTarget):
    """A model's one output is the value in standard deviations of its training data. Errors are squared."""

    gate_metrics = get_args(NumberMetric)
    ridge_gain = 1
    width = 1

    @property
    def _spec(self) -> NumberKind:
        assert isinstance(self.study.target, NumberKind)
        return self.study.target

    @property
    def task(self) -> str:
        return f"predicts {self._spec.label}"

    def read(self, found: dict[str, Labels]) -> Labelled:
        if self.study.labels.classes or self.study.labels.rename:
            cause = f"names classes, and '{self._spec.label}' is taken as a number"
            raise InputError(
                "labels", cause, "Remove labels.classes and labels.rename, or set target=classes."
            )
        values = self._values(sorted({text for labels in found.values() for text in labels.names}))
        names = {text: repr(value) for text, value in values.items()}
        return Labelled({recording: self._numbered(labels, names) for recording, labels in found.items()})

    def _values(self, texts: Sequence[str], decimal_comma: bool = False) -> dict[str, float]:
        """Those of the texts that are finite numbers."""
        texts = list(filter(is_number, texts))
        try:
            values = dict(zip(texts, parse_numbers(texts, decimal_comma=decimal_comma), strict=True))
        except BadCell as error:
            raise InputError(
                self._spec.label, f"'{texts[error.index]}' {error.cause}", error.remedy
            ) from None
        return {text: float(value) for text, value in values.items() if np.isfinite(value)}

    def _numbered(self, labels: Labels, names: dict[str, str]) -> Labels:
        if odd := labels.names - set(names):
            cause = f"has '{min(odd)}' for {self._spec.label}, which is no number"
            return Labels(problem=f"{cause}: write digits alone, and leave an unknown value empty")
        return labels.mapped(names)

    def settled(self, labels: Sequence[Labels]) -> dict[str, Any]:
        values = np.array([float(text) for one in labels for text in one.names])
        if self._spec.bounds != "auto" or not len(values):
            return {}
        ends = float(values.min()), float(values.max())
        return {"target.bounds": [end if np.mean(values == end) >= AT_BOUND else None for end in ends]}

    def unlearnable(self, labels: Sequence[Labels]) -> tuple[str, str] | None:
        if len({text for one in labels for text in one.names}) > 1:
            return None
        return f"every recording has the same {self._spec.label}", "Choose a column that varies."

    def cautions(self, labels: Sequence[Labels]) -> list[Notice]:
        values = np.unique([float(text) for one in labels for text in one.names])
        if len(values) < 2 * STRATA:
            return []
        low, high = np.quantile(values, [0.25, 0.75], method="nearest")
        far = values[np.maximum(low - values, values - high) > FAR_OUT * (high - low)]
        if not len(far):
            return []
        listed = ", ".join(f"{value:g}" for value in far[:5])
        message = (
            f"Some values of {self._spec.label} lie far from the rest: {listed}. "
            "They weigh heavily on the model and its figures. If one is a typing error, or a code for a "
            "missing value, mend it or leave the cell empty."
        )
        return [Notice("outlying-values", message)]

    def strata(self, labels: Sequence[Labels]) -> list[list[int]]:
        means = pd.Series([pd.Series(list(map(float, one.names)), dtype=float).mean() for one in labels])
        thirds = np.ceil(means.rank(pct=True) * STRATA - 1e-9).rank(method="dense")
        return [[] if np.isnan(third) else [int(third) - 1] for third in thirds]

    @property
    def stratum(self) -> str:
        return f"the low, middle or high third of {self._spec.label}"

    def encode(self, labels: Labels, segments: Segments) -> dict[str, np.ndarray]:
        texts = sorted(labels.names)
        places = classify(labels, segments, texts)
        values = np.array([*map(float, texts), np.nan])[places]
        return {"label": np.where(places == UNLABELLED, UNLABELLED, 0).astype(np.int16), TRUE: values}

    def fitted(self, index: pd.DataFrame) -> TargetKind:
        values, weights = index[TRUE].to_numpy(), self.sample_weights(index)
        centre = float(np.average(values, weights=weights))
        spread = float(np.sqrt(np.average(np.square(values - centre), weights=weights)))
        return self._spec.model_copy(update={"centre": centre, "spread": spread or 1})

    def truth(self, index: pd.DataFrame) -> np.ndarray:
        return ((index[TRUE] - self._spec.centre) / self._spec.spread).to_numpy(np.float32)

    def ideal_outputs(self, truth: np.ndarray) -> np.ndarray:
        return truth[:, None]

    def loss(self, outputs: Any, truth: Any) -> Any:
        return (outputs[:, 0] - truth) ** 2 / 2

    def array_loss(self, outputs: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return self.loss(outputs, truth)

    def skill(self, outputs: np.ndarray, truth: np.ndarray) -> float | None:
        return float(1 - np.square(outputs[:, 0] - truth).mean() / truth.var()) if truth.var() else None

    def predictions(self, outputs: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({PREDICTED: self._spec.centre + self._spec.spread * outputs[:, 0].astype(float)})

    def outputs(self, predictions: pd.DataFrame) -> np.ndarray:
        return (predictions[[PREDICTED]].to_numpy() - self._spec.centre) / self._spec.spread

    def answers(
        self, predictions: pd.DataFrame, by: Sequence[str], calibration: Calibration | None
    ) -> pd.DataFrame:
        table = self.pooled(predictions, by)
        margin = calibration.parameters[MARGIN] if calibration else np.nan
        floor, ceiling = (None, None) if self._spec.bounds == "auto" else self._spec.bounds
        value = table[PREDICTED]
        # A value beyond a bound stays as it was scored, and so does not fall outside its own interval.
        low = np.minimum((value - margin).clip(lower=floor), value)
        high = np.maximum((value + margin).clip(upper=ceiling), value)
        return table.assign(**{LOW: low, HIGH: high})

    def answer(self, segments: pd.DataFrame, calibration: Calibration | None) -> dict[str, Any]:
        whole = self.answers(segments, ["recording"], calibration).iloc[0]
        value = float(whole[PREDICTED])
        interval = [float(whole[LOW]), float(whole[HIGH])] if calibration else None
        wording = self.shown(value)
        if interval:
            wording += f" ({COVERAGE:.0%} interval {self.shown(interval[0])} to {self.shown(interval[1])})"
        return {"values": {"value": value, "interval": interval}, "wording": wording}

    def row_of(
        self, label: str | None, probabilities: Mapping[str, float], values: Mapping[str, Any]
    ) -> dict[str, Any] | None:
        if "value" not in values:
            return None
        low, high = values.get("interval") or (np.nan, np.nan)
        return {PREDICTED: values["value"], LOW: low, HIGH: high, "said": self.shown(values["value"])}

    def meanings(self, texts: Sequence[str], decimal_comma: bool) -> dict[str, dict[str, float]]:
        return {text: {"label": 0, TRUE: value} for text, value in self._values(texts, decimal_comma).items()}

    def shown(self, value: float) -> str:
        """With the digits that its spread among subjects makes worth giving."""
        digits = max(1 - int(np.floor(np.log10(self._spec.spread))), 0)
        return f"{value:,.{digits}f}"
