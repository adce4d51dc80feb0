"""The time to an event as a target, where follow-up may end first."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat, field_validator

from neurofold.errors import InputError
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.survival.concordance import concordance
from neurofold.evaluation.survival.curves import (
    CASE,
    CENSORED_STRATUM,
    ELAPSED,
    EVENT,
    LANDMARK,
    MEDIAN,
    RISK,
    SURVIVAL,
    TIME,
    curves,
    nelson_aalen,
    outcomes,
)
from neurofold.study.kinds import TargetKind
from neurofold.study.spec import implements
from neurofold.targets.base import Labelled, Segments, label_weights
from neurofold.targets.follow_up import CENSORED, CLOCK, follow_up, read_events, read_times, time_and_event
from neurofold.targets.labels import UNLABELLED, Labels, classify
from neurofold.targets.pooled import PooledTarget

UNKNOWN = "?"
"""After a time whose event is blank."""
MAX_STEPS, FOLLOWED, EARLY = 16, 0.1, 0.15
"""A curve ends where this share is still followed, and at most that share of events precedes its start."""
STEEPEST = 3.0
"""Above this output the loss grows in a line, so that one wild example cannot wreck a network."""


class SurvivalKind(TargetKind):
    """The time to an event, from `column`. An answer is a curve of survival, and its median."""

    name: Literal["survival"] = "survival"
    scoring: ClassVar[str] = "neurofold.evaluation.survival.survival_scoring:SurvivalScoring"
    presentation: ClassVar[str] = "neurofold.report.survival.presentation:SurvivalPresentation"
    answer_page: ClassVar[str] = "neurofold.report.survival.answer:explained"
    event: str | None = None
    """The column that says whether the event came, which `--event` sets. Without it, `12+` is censored."""
    event_values: tuple[str, ...] = ()
    """The cells of that column that mean the event, if they are not such as 1, yes or dead."""
    called: str | None = None
    """What the time is called, with its unit, where no column names it."""
    origin: str = "the start of follow-up"
    """What the labels' clock counts from, if they have one."""
    times: tuple[PositiveFloat, ...] = ()
    """Where a curve is given. By default, round times for as long as a tenth of the cohort was followed."""
    hazard: tuple[NonNegativeFloat, ...] = ()
    """The cumulative hazard of a model's training subjects at those times. Each fit sets it."""

    @field_validator("times")
    @classmethod
    def _in_order(cls, times: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(times)))

    @field_validator("event_values", mode="before")
    @classmethod
    def _as_texts(cls, values: Any) -> Any:
        return [str(value) for value in (values if isinstance(values, list | tuple) else [values])]

    @property
    def label(self) -> str:
        return self.called or super().label

    @property
    def second_column(self) -> str | None:
        return self.event

    def joined(self, labels: Sequence[str], cells: Sequence[str], source: str) -> list[str]:
        events = read_events(cells, self.event_values, str(self.event), source)
        ends = {True: "", False: CENSORED, None: UNKNOWN}
        return [
            label and (label.removesuffix(CENSORED) if event is False else label) + ends[event]
            for label, event in zip(labels, events, strict=True)
        ]


@implements(SurvivalKind)
class Survival(PooledTarget):
    """A model's one output is a risk: the log of its hazard over that of the training subjects.

    The loss is the likelihood of proportional hazards, with those subjects' hazard as the baseline.
    """

    gate_metrics = ("concordance",)
    ridge_gain = 1
    width = 1
    telling_nothing = "had no event that another outlasted"

    @property
    def _spec(self) -> SurvivalKind:
        assert isinstance(self.study.target, SurvivalKind)
        return self.study.target

    @property
    def task(self) -> str:
        return f"predicts {self._spec.label} until {self._spec.event or 'the event'}"

    def read(self, found: dict[str, Labels]) -> Labelled:
        if self.study.labels.classes or self.study.labels.rename:
            cause = f"names classes, and '{self._spec.label}' is taken as the time to an event"
            raise InputError("labels", cause, "Remove labels.classes and labels.rename.")
        texts = sorted({text for labels in found.values() for text in labels.names})
        names = {text: follow_up(*pair) for text, pair in read_times(texts, self._spec.label).items()}
        return Labelled({recording: self._timed(labels, names) for recording, labels in found.items()})

    def _timed(self, labels: Labels, names: dict[str, str]) -> Labels:
        odd = min(labels.names - set(names), default="")
        if odd.endswith(UNKNOWN):
            return Labels(problem=f"has an empty {self._spec.event}, so it is unknown how follow-up ended")
        if odd:
            time = odd.removesuffix(CENSORED)
            return Labels(problem=f"has '{time}' for {self._spec.label}, which is no time of 0 or more")
        return labels.mapped(names)

    def settled(self, labels: Sequence[Labels]) -> dict[str, Any]:
        return {} if self._spec.times else {"target.times": round_times(*_outcomes(labels))}

    def unlearnable(self, labels: Sequence[Labels]) -> tuple[str, str] | None:
        time, event = _outcomes(labels)
        if not event.any():
            return "no recording is followed by the event", "Check target.event and target.event_values."
        if self._spec.times and time[event].min() > self._spec.times[-1]:
            return "every event comes after the last of target.times", "Give times in the column's unit."
        first = time[event].min()
        if not time.max() or not ((time > first) | ((time == first) & ~event)).any():
            return "no recording outlasts another's event", f"Check the column '{self._spec.label}'."
        return None

    def strata(self, labels: Sequence[Labels]) -> list[list[int]]:
        time, event = _outcomes(labels)
        middle = np.median(time[event]) if event.any() else 0
        lasts = (max(map(time_and_event, one.names), default=None) for one in labels)
        return [
            [] if not last else [int(last[0] > middle) if last[1] else CENSORED_STRATUM] for last in lasts
        ]

    @property
    def stratum(self) -> str:
        return "whether the event came early, late or not at all"

    def encode(self, labels: Labels, segments: Segments) -> dict[str, np.ndarray]:
        texts = sorted(labels.names)
        places = classify(labels, segments, texts)
        time, event = np.array([*map(time_and_event, texts), (np.nan, np.nan)], float)[places].T.copy()
        label = np.where(places == UNLABELLED, UNLABELLED, 0).astype(np.int16)
        truth = {"label": label, TIME: time, EVENT: event}
        if clock := labels.notes.get(CLOCK):
            truth[ELAPSED], truth[LANDMARK] = np.array([*map(clock.get, texts), (np.nan, np.nan)])[places].T
        return truth

    def fitted(self, index: pd.DataFrame) -> TargetKind:
        hazard = nelson_aalen(*outcomes(index[CASE].drop_duplicates()), np.array(self._spec.times))
        return self._spec.model_copy(update={"hazard": tuple(hazard.tolist())})

    def sample_weights(self, index: pd.DataFrame) -> np.ndarray:
        """Outcomes count alike, not subjects: who lasts long has more recordings, and must not weigh less."""
        cases = index.groupby(CASE, observed=True, dropna=False).ngroup()
        return label_weights(index[["label"]].assign(subject=cases), self.study.training)

    def truth(self, index: pd.DataFrame) -> np.ndarray:
        """(examples, 3): the events that came and that were expected by the curve's end, and the time."""
        spec = self._spec if self._spec.hazard else self.fitted(index)
        (time, event), (times, hazard) = outcomes(index), (self._spec.times, dict(spec)["hazard"])
        expected = np.interp(time, [0, *times], [0, *hazard])
        return np.column_stack([event & (time <= times[-1]), expected, time]).astype(np.float32)

    def ideal_outputs(self, truth: np.ndarray) -> np.ndarray:
        """Martingale residuals, as log hazard ratios. Their mean is 0 however a subject is censored."""
        return (truth[:, :1] - truth[:, 1:2]) / (truth[:, 1].sum() / max(len(truth), 1) or 1)

    def loss(self, outputs: Any, truth: Any) -> Any:
        risk = outputs[:, 0]
        relative = math.e ** risk.clip(max=STEEPEST) * (1 + (risk - STEEPEST).clip(min=0))
        return truth[:, 1] * relative - truth[:, 0] * risk.clip(max=STEEPEST)

    def array_loss(self, outputs: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return self.loss(outputs, truth)

    def skill(self, outputs: np.ndarray, truth: np.ndarray) -> float | None:
        columns = {"subject": np.arange(len(truth)), TIME: truth[:, 2], EVENT: truth[:, 0]}
        found = concordance(self.predictions(outputs).assign(**columns))
        return found.value if found else None

    def predictions(self, outputs: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({RISK: outputs[:, 0].astype(float)})

    def outputs(self, predictions: pd.DataFrame) -> np.ndarray:
        return predictions[[RISK]].to_numpy()

    def answers(
        self, predictions: pd.DataFrame, by: Sequence[str], calibration: Calibration | None
    ) -> pd.DataFrame:
        table = self.pooled(predictions, by)
        return table.assign(**curves(table[RISK].to_numpy(), calibration)) if calibration else table

    def answer(self, segments: pd.DataFrame, calibration: Calibration | None) -> dict[str, Any]:
        whole = self.answers(segments, ["recording"], calibration).iloc[0]
        chances = whole.filter(regex=f"^{SURVIVAL}")
        median = whole.get(MEDIAN, np.nan)
        values = {
            "risk": float(whole[RISK]),
            "survival": {name.removeprefix(SURVIVAL): float(chance) for name, chance in chances.items()},
            "median": None if np.isnan(median) else float(median),
        }
        return {"values": values, "wording": self._in_words(values)}

    def _in_words(self, values: Mapping[str, Any]) -> str:
        if values["median"] is not None:
            return f"median time of {_rounded(values['median'])} ({self._spec.label})"
        return f"median time beyond {_rounded(self._spec.times[-1])} ({self._spec.label})"

    def row_of(
        self, label: str | None, probabilities: Mapping[str, float], values: Mapping[str, Any]
    ) -> dict[str, Any] | None:
        if "survival" not in values:
            return None
        chances = {SURVIVAL + time: chance for time, chance in values["survival"].items()}
        median = np.nan if values["median"] is None else values["median"]
        return {RISK: values["risk"], **chances, MEDIAN: median, "said": self._in_words(values)}

    def meanings(self, texts: Sequence[str], decimal_comma: bool) -> dict[str, dict[str, float]]:
        found = read_times(texts, self._spec.label, decimal_comma)
        return {text: {"label": 0, TIME: time, EVENT: float(event)} for text, (time, event) in found.items()}


def round_times(time: np.ndarray, event: np.ndarray) -> list[float]:
    """A grid that holds no subject's own time: even steps, after shorter ones if many events come early."""
    if not time.any():
        return []
    end = max(np.quantile(time[time > 0], 1 - FOLLOWED), time[event].min() if event.any() else 0)
    power = 10.0 ** math.floor(math.log10(end))
    steps = [power * factor / 10**shift for shift in (3, 2, 1, 0) for factor in (1, 2, 5)]
    step = next(step for step in steps if end / step <= MAX_STEPS)
    count = math.floor(end / step + 1e-9)
    if not (event & (time <= count * step)).any():
        count += 1
    early = np.quantile(time[event], EARLY) if event.any() else step
    shorter = [short for short, longer in pairwise(steps) if early < longer <= step]
    return [float(f"{value:.12g}") for value in (*shorter, *(step * np.arange(1, count + 1)))]


def _outcomes(labels: Sequence[Labels]) -> tuple[np.ndarray, np.ndarray]:
    pairs = [time_and_event(text) for one in labels if not one.control for text in one.names]
    time, event = np.reshape(pairs, (-1, 2)).T
    return time, event == 1


def _rounded(time: float) -> str:
    return f"{time:,.0f}" if time >= 100 else f"{time:.3g}"
