"""The held-out marks and detections of a run, as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.evaluation.calibration import answer_level
from neurofold.evaluation.events.counts import matched
from neurofold.evaluation.events.matching import Intervals, Matching
from neurofold.evaluation.events.rule import Rule, smoothed
from neurofold.evaluation.events.steps import SLACK_S, Steps, steps_of
from neurofold.report.results import Results
from neurofold.targets import intervals
from neurofold.targets.intervals import IntervalsKind


def matching_of(results: Results) -> Matching:
    """The study's tolerances."""
    assert isinstance(results.study.target, IntervalsKind)
    return results.study.target.matching


def fold_rules(results: Results) -> dict[str, Rule]:
    """Those of the folds that tested any time that was read, by the folds' names."""
    table, level = results.predictions, answer_level(list(results.levels))
    tested = set(table["fold"][table["label"] >= 0].unique())
    return {
        one.fold.name: intervals.Intervals.rule(one.calibration(results.study, level))
        for one in results.folds
        if one.fold.name in tested
    }


@dataclass(frozen=True)
class HeldOut:
    """Each table has `subject`, `recording`, `fold`, `onset` and `duration`.

    A `probability` is the highest smoothed score within the event.
    """

    read: pd.DataFrame
    """The stretches that were scored."""
    given: pd.DataFrame
    """The detections as `predict` would give them, with their `probability`."""
    detections: pd.DataFrame
    """The same as they are counted, merged and split, and whether each is `false`."""
    marks: pd.DataFrame
    """Likewise, with `probability`, whether each was `found`, and with what `delay`."""

    @classmethod
    def of(cls, results: Results) -> "HeldOut":
        """Under each fold's own rule."""
        table, rules = results.predictions, fold_rules(results)
        steps = Steps.of(table)
        raw, inside = steps.column(table, "predicted_score"), steps.column(table, "answer") > 0
        scores = np.zeros(len(raw) + 1)
        for fold, rule in rules.items():
            own = np.flatnonzero((steps.recordings["fold"] == fold).to_numpy()[steps.times.recording])
            scores[own] = smoothed(steps.times[own], raw[own], rule.smooth_s)

        def listed(events: Intervals) -> pd.DataFrame:
            names = steps.recordings.drop(columns="end_s").iloc[events.recording].reset_index(drop=True)
            peaks = np.maximum.reduceat(scores, steps_of(events, steps.times).T.ravel())[::2]
            return names.assign(onset=events.onset_s, duration=events.duration_s, probability=peaks)

        result = matched(steps, inside, matching_of(results))
        return cls(
            listed(steps.times.merged(SLACK_S)),
            listed(steps.times[inside].merged(SLACK_S)),
            listed(result.detections).assign(false=result.false),
            listed(result.marks).assign(found=result.found, delay=result.delay_s),
        )


def spans(events: pd.DataFrame) -> np.ndarray:
    """(events, 2): onsets and stops."""
    return np.column_stack([events["onset"], events["onset"] + events["duration"]])
