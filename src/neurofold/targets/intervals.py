"""Intervals as a target: seizures, spindles, or any events that are marked with a start and an end."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat, PositiveFloat
from scipy.special import expit, logit

from neurofold.errors import Notice
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.events.fitting import calibration_of
from neurofold.evaluation.events.matching import Matching
from neurofold.evaluation.events.rule import Rule, detected, detections
from neurofold.evaluation.pooling import counted
from neurofold.study.kinds import TargetKind
from neurofold.study.schema import Share
from neurofold.study.spec import implements
from neurofold.targets.base import Labelled, Segments, Target
from neurofold.targets.labels import TOLERANCE_S, UNLABELLED, Labels

EVENT, BACKGROUND = "event", "background"
ONSET, STOP, INSIDE, SCORE = "true_onset_s", "true_stop_s", "true_inside", "predicted_score"
STEPS_S, STEPS_PER_EVENT = (0.1, 0.2, 0.5, 1), 6
"""Few steps to choose from, so that a few new marks seldom change the step, which would repeat all work."""
PER_DAY = "predicted_per_day"
DAY_S = 86_400
END_STEPS = 300
LONG_S = 60
"""From this typical duration up, `auto` gives SzCORE's tolerances."""


class IntervalsKind(TargetKind):
    """Events with a start and an end. The options say how detections are scored, as in `timescoring`.

    Validate settles each `auto` from the marks' durations.
    """

    name: Literal["intervals"] = "intervals"
    scoring: ClassVar[str] = "neurofold.evaluation.events.interval_scoring:IntervalScoring"
    presentation: ClassVar[str] = "neurofold.report.intervals.presentation:IntervalPresentation"
    answer_page: ClassVar[str] = "neurofold.report.intervals.answer:explained"
    typical_s: PositiveFloat | Literal["auto"] = "auto"
    """How long an event lasts; `auto`: the marks' median. The other `auto` values follow from it."""
    before_s: NonNegativeFloat | Literal["auto"] = "auto"
    """How long before a mark a detection still counts. `auto` grows from 0 for brief events to 30."""
    after_s: NonNegativeFloat | Literal["auto"] = "auto"
    """How long after it. `auto` grows from 0 to 60."""
    min_overlap: Share | Literal["auto"] = "auto"
    """Detections must cover more than this share of a mark so widened. `auto`: 0.2 if it is not, else 0."""
    merge_s: NonNegativeFloat | Literal["auto"] = "auto"
    """Marks, and detections, that lie closer than this count as one. `auto` grows from 0 to 90."""
    split_s: PositiveFloat | Literal["auto"] = "auto"
    """Longer ones count as several. `auto`: five typical events."""

    @property
    def label(self) -> str:
        return "events"

    @property
    def matching(self) -> Matching:
        """The options, once they are settled."""
        return Matching(**self.model_dump(include={field.name for field in fields(Matching)}))


@implements(IntervalsKind)
class Intervals(Target):
    """An example is a short step of time. A model's one output is the logit of its lying inside an event."""

    has_classes = False
    gate_metrics = ("f1", "sensitivity", "precision")
    ridge_gain = 6
    telling_nothing = "have no event"
    ranks_folds = False
    width = 1
    task = "finds events"
    stratum = "whether there are events"

    def read(self, found: dict[str, Labels]) -> Labelled:
        return Labelled(found)

    def settled(self, labels: Sequence[Labels]) -> dict[str, Any]:
        given, spec = dict(self.study.target), self.study.preprocessing
        typical_s = given["typical_s"]
        if typical_s == "auto":
            durations = [stop_s - onset_s for one in labels for onset_s, stop_s in self.events(one)]
            typical_s = max(float(f"{np.median(durations):.2g}"), STEPS_S[0]) if durations else LONG_S
        # A brief event has plain edges, and a long one's are open to judgement. So leeway grows faster.
        leeway = min(typical_s / LONG_S, 1) ** 2
        chosen = {"typical_s": typical_s, "split_s": round(5 * typical_s, 1)}
        chosen |= {
            key: round(leeway * s, 1) for key, s in (("before_s", 30), ("after_s", 60), ("merge_s", 90))
        }
        chosen |= {key: given[key] for key in chosen if given[key] != "auto"}
        if given["min_overlap"] == "auto":
            chosen["min_overlap"] = 0 if chosen["before_s"] or chosen["after_s"] else 0.2
        changes = {f"target.{key}": value for key, value in chosen.items()}
        if spec.fit_windows:
            step_s = max((s for s in STEPS_S if s * STEPS_PER_EVENT <= typical_s), default=STEPS_S[0])
            changes |= {"preprocessing.window_s": min(step_s, spec.window_s), "preprocessing.stride_s": None}
        return changes

    def unlearnable(self, labels: Sequence[Labels]) -> tuple[str, str] | None:
        names = {name for one in labels for name in one.names}
        if EVENT not in names:
            return "no recording has a marked event", "Check the marks, and the study's `labels`."
        if BACKGROUND not in names:
            return "the marks cover all of the time", "Add recordings with time between the events."
        return None

    def untestable(self, labels: Sequence[Labels]) -> tuple[str, str] | None:
        """Time without any event still tells the false alarms."""
        return None

    def strata(self, labels: Sequence[Labels]) -> list[list[int]]:
        return [[int(EVENT in one.names)] if one.names else [] for one in labels]

    def events(self, labels: Labels) -> np.ndarray:
        return spans_of(labels, EVENT)

    def encode(self, labels: Labels, segments: Segments) -> dict[str, np.ndarray]:
        onsets, stops = (np.asarray(segments[name], float) for name in ("onset_s", "stop_s"))
        middles, marks = (onsets + stops) / 2, spans_of(labels, EVENT)
        own = _overlapped(marks, middles, middles)
        mark = np.where(np.isnan(own), _overlapped(marks, onsets + TOLERANCE_S, stops - TOLERANCE_S), own)
        # A mark that is shorter than a step may hold no step's middle, and must still be learned from.
        inside = ~np.isnan(own[:, 0]) | (mark[:, 1] - mark[:, 0] < stops - onsets)
        background = _overlapped(spans_of(labels, BACKGROUND), middles, middles)
        is_read = ~np.isnan(mark[:, 0]) | ~np.isnan(background[:, 0])
        label = np.where(is_read, 0, UNLABELLED).astype(np.int16)
        return {"label": label, ONSET: mark[:, 0], STOP: mark[:, 1], INSIDE: inside.astype(np.int8)}

    def truth(self, index: pd.DataFrame) -> np.ndarray:
        return index[INSIDE].to_numpy(np.float32)

    def ideal_outputs(self, truth: np.ndarray) -> np.ndarray:
        return truth[:, None] - 0.5

    def loss(self, outputs: Any, truth: Any) -> Any:
        return outputs[:, 0].logaddexp(outputs.new_zeros(())) - truth * outputs[:, 0]

    def array_loss(self, outputs: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return np.logaddexp(outputs[:, 0], 0) - truth * outputs[:, 0]

    def skill(self, outputs: np.ndarray, truth: np.ndarray) -> float | None:
        return None

    def predictions(self, outputs: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({SCORE: expit(outputs[:, 0])})

    def outputs(self, predictions: pd.DataFrame) -> np.ndarray:
        return logit(predictions[[SCORE]].to_numpy(float).clip(1e-7, 1 - 1e-7))

    def fitted_rule(self, steps: Callable[[], pd.DataFrame]) -> Calibration | None:
        assert isinstance(self.study.target, IntervalsKind)
        return calibration_of(steps(), self.study.target.matching)

    @staticmethod
    def rule(calibration: Calibration | None) -> Rule:
        """That which a model's calibration holds."""
        return Rule(**calibration.parameters) if calibration else Rule()

    def decided(self, predictions: pd.DataFrame, calibration: Calibration | None) -> pd.DataFrame:
        return predictions.assign(answer=detected(predictions, self.rule(calibration)).astype(np.int8))

    def answers(
        self, predictions: pd.DataFrame, by: Sequence[str], calibration: Calibration | None
    ) -> pd.DataFrame:
        """A group has its detections a day."""
        table, keys = self.decided(predictions, calibration), list(dict.fromkeys([*by, "subject"]))
        if not by:
            return table
        begins = table["answer"] > table.groupby("recording", observed=True)["answer"].shift(fill_value=0)
        steps = table.assign(begins=begins, days=(table["stop_s"] - table["onset_s"]) / DAY_S)
        sums = steps.groupby(keys, observed=True)[["begins", "days"]].sum()
        return (sums["begins"] / sums["days"]).rename(PER_DAY).reset_index()

    def answered(
        self, predictions: pd.DataFrame, level: str, calibration: Calibration | None
    ) -> pd.DataFrame:
        return counted(self.decided(predictions, calibration))

    def answer(self, segments: pd.DataFrame, calibration: Calibration | None) -> dict[str, Any]:
        """Of its steps only the ends stay, to join it with other files, so that many days take no memory."""
        events = detections([segments], self.rule(calibration)).round(4).to_dict("records")
        lost = _without_signal(segments)
        lost_s = sum(one["duration"] for one in lost)
        scored_s = float((segments["stop_s"] - segments["onset_s"]).sum()) - lost_s
        told = f"For {lost_s:,.0f} s no channel has signal. That time is not counted, and may hide events."
        per_day, places = round(len(events) * DAY_S / scored_s, 3), np.arange(len(segments))
        at_ends = np.minimum(places, places[::-1]) < END_STEPS
        length = f"{scored_s / 3600:,.1f} hours" if scored_s >= 7200 else f"{scored_s / 60:.1f} minutes"
        return {
            "values": {"events": events, "events_per_day": per_day, "without_signal": lost},
            "notices": [Notice("without-signal", told)] if lost else [],
            "wording": f"{len(events):,} {'event' if len(events) == 1 else 'events'} in {length}",
            "segments": segments.loc[at_ends, ["onset_s", "stop_s", SCORE]].reset_index(drop=True),
            "examples": None,
        }

    def row_of(
        self, label: str | None, probabilities: Mapping[str, float], values: Mapping[str, Any]
    ) -> dict[str, Any] | None:
        if "events_per_day" not in values:
            return None
        return {PER_DAY: values["events_per_day"], "said": f"{values['events']} events"}

    def meanings(self, texts: Sequence[str], decimal_comma: bool) -> dict[str, dict[str, float]]:
        return {}


def spans_of(labels: Labels, name: str) -> np.ndarray:
    """(spans, 2): the starts and stops of those with this label, in order."""
    spans = [(s.start_s, np.inf if s.stop_s is None else s.stop_s) for s in labels.spans if s.label == name]
    return np.array(sorted(spans), float).reshape(-1, 2)


def _without_signal(steps: pd.DataFrame) -> list[dict[str, float]]:
    """The stretches in which the detector found every channel flat or missing. Only there is its score 0."""
    lost = steps[steps[SCORE] == 0]
    runs = lost.groupby((lost["onset_s"] - lost["stop_s"].shift() > TOLERANCE_S).cumsum())
    onsets_s = runs["onset_s"].first()
    found = pd.DataFrame({"onset": onsets_s, "duration": runs["stop_s"].last() - onsets_s}).round(4)
    return [
        {"onset": onset, "duration": length} for onset, length in found.to_numpy().tolist() if length >= 1
    ]


def _overlapped(spans: np.ndarray, onsets: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """(steps, 2): the first of these separate spans that each step overlaps, or NaN."""
    padded = np.vstack([spans, [np.nan, np.nan]])
    found = padded[np.searchsorted(spans[:, 1], onsets, side="right")]
    return np.where((found[:, 0] <= stops)[:, None], found, np.nan)
