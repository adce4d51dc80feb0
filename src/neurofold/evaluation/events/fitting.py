"""Choosing a rule, on scores that the model was not fitted on."""

import itertools

import numpy as np
import pandas as pd
import scipy

from neurofold.evaluation.events.matching import Intervals, Matching, match
from neurofold.evaluation.events.rule import Rule, smoothed
from neurofold.evaluation.events.steps import SLACK_S, Steps

SMOOTHING = (0, 0.25, 0.5)
MERGING = (0, 0.25, 0.5)
SHORTEST = (0, 0.25, 0.5, 0.75)
"""These three are shares of a short mark's duration: the lower quartile."""
THRESHOLDS = 32
EXTREME = 1e-4
MAX_BACKGROUND = 0.25
"""The share of unmarked time that detections may cover. One that never ends finds all, and is never false."""


def fit_rule(table: pd.DataFrame, matching: Matching) -> Rule:
    """The rule with the best mean F1 over the subjects of a table of steps; without marks, a plain one.

    With few events many rules are as good, and the best is so by luck. So F1 is averaged over neighbouring
    thresholds, and of the rules that come within half an event of the best, the middle one is taken.
    """
    steps = Steps.of(table)
    if not len(steps.marks):
        return Rule(apart_s=matching.merge_s)
    scores, short_s = steps.column(table, "predicted_score"), float(np.quantile(steps.marks.duration_s, 0.25))
    thresholds = _thresholds(scores, np.isnan(steps.column(table, "true_onset_s")))
    axes = [
        short_s * np.array(SMOOTHING),
        thresholds,
        short_s * np.array(MERGING),
        short_s * np.array(SHORTEST),
    ]
    f1 = _grid(steps, scores, axes, matching)
    steady = (f1 + scipy.ndimage.uniform_filter1d(f1, 3, axis=1, mode="nearest")) / 2
    plateau = steady >= steady.max() * (1 - 0.25 / len(steps.marks))
    # A rule is deep within the plateau if the thresholds on either side of it are on it too.
    depth = scipy.ndimage.distance_transform_edt(np.pad(plateau, 1), (3, 1, 3, 3))[1:-1, 1:-1, 1:-1, 1:-1]
    places = np.argwhere(depth == depth.max())
    middle = places[np.square(places - places.mean(axis=0)).sum(axis=1).argmin()]
    smooth_s, threshold, merge_s, shortest_s = (
        float(axis[at]) for axis, at in zip(axes, middle, strict=True)
    )
    return Rule(smooth_s, threshold, merge_s, shortest_s, matching.merge_s)


def _thresholds(scores: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Even in log odds, from what the background often reaches to the highest score."""
    scores = np.nan_to_num(scores).astype(float)
    low = np.quantile(scores[background], 1 - MAX_BACKGROUND) if background.any() else scores.min()
    ends = scipy.special.logit(np.clip([low, scores.max()], EXTREME, 1 - EXTREME))
    return scipy.special.expit(np.linspace(*ends, THRESHOLDS + 2)[1:-1])


def _grid(steps: Steps, scores: np.ndarray, axes: list[np.ndarray], matching: Matching) -> np.ndarray:
    """The mean F1 of every rule, by smoothing, threshold, merging and shortest event."""
    subjects, ends_s, marked_s = (
        steps.subjects,
        steps.ends_s,
        steps.marks.merged(matching.merge_s).duration_s.sum(),
    )
    most_s = marked_s + MAX_BACKGROUND * max(steps.own_s.sum() - marked_s, 0)

    def mean_f1(events: Intervals) -> float:
        if events.duration_s.sum() > most_s + SLACK_S:
            return 0
        result = match(steps.marks, events, ends_s, matching)
        marks, found, false = (
            np.bincount(subjects[numbers], minlength=subjects.max() + 1)
            for numbers in (
                result.marks.recording,
                result.marks.recording[result.found],
                result.detections.recording[result.false],
            )
        )
        told = marks + false > 0
        return float(np.mean(2 * found[told] / (marks + found + false)[told]))

    values = []
    for smooth_s in axes[0]:
        times, means = steps.times, smoothed(steps.times, scores, smooth_s)
        for threshold in axes[1]:
            # The thresholds rise, so each looks only at the few steps that the last one left.
            times, means = times[means >= threshold], means[means >= threshold]
            runs = times.merged(SLACK_S)
            for merge_s, shortest_s in itertools.product(*axes[2:]):
                values.append(
                    mean_f1(Rule(smooth_s, threshold, merge_s, shortest_s, matching.merge_s).events(runs))
                )
    return np.reshape(values, [len(axis) for axis in axes])
