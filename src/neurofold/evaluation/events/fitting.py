"""Choosing a rule on scores that the model was not fitted on, and what other thresholds would have given."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import scipy

from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.events.counts import DAY_S
from neurofold.evaluation.events.figures import RATE, figures
from neurofold.evaluation.events.matching import Intervals, Matching, match
from neurofold.evaluation.events.rule import Rule, smoothed
from neurofold.evaluation.events.steps import SLACK_S, Steps
from neurofold.evaluation.pooling import EVENT_LEVEL

SMOOTHING = (0, 0.25, 0.5)
MERGING = (0, 0.25, 0.5)
SHORTEST = (0, 0.25, 0.5, 0.75)
"""These three are shares of a short mark's duration: the lower quartile."""
THRESHOLDS = 32
EXTREME = 1e-4
MAX_BACKGROUND = 0.25
"""The share of unmarked time that detections may cover. One that never ends finds all, and is never false."""
SHIFTS = np.arange(-32, 33) / 4
"""Of the threshold, in log odds."""


def fit_rule(table: pd.DataFrame, matching: Matching) -> Rule:
    """The rule with the best mean F1 over the subjects of a table of steps; without marks, a plain one.

    With few events many rules are as good, and the best is so by luck. So F1 is averaged over neighbouring
    thresholds, and of the rules that come within half an error of the best, the middle one is taken.
    """
    steps = Steps.of(table)
    if not len(steps.marks):
        return Rule(apart_s=matching.merge_s)
    scores, short_s = steps.column(table, "predicted_score"), np.quantile(steps.marks.duration_s, 0.25)
    thresholds = _thresholds(scores, np.isnan(steps.column(table, "true_onset_s")))
    smoothing, merging, shortest = (short_s * np.array(one) for one in (SMOOTHING, MERGING, SHORTEST))
    axes = [smoothing, thresholds, merging, shortest]
    rules = [Rule(*map(float, (*values, matching.merge_s))) for values in itertools.product(*axes)]
    most_s = _most_s(steps, matching)
    f1 = [
        _mean_f1(*tally[:3]) if tally[3].sum() <= most_s else 0.0
        for tally in _tallies(steps, scores, rules, matching)
    ]
    return rules[_middle_of_best(np.reshape(f1, [len(axis) for axis in axes]), 0.25 / len(steps.marks))]


def _middle_of_best(f1: np.ndarray, share: float) -> int:
    """The flat position that lies deepest among those within a share of the best. Axis 1 is the threshold."""
    steady = (f1 + scipy.ndimage.uniform_filter1d(f1, 3, axis=1, mode="nearest")) / 2
    plateau = np.pad(steady >= steady.max() * (1 - share), 1)
    # A step along one of the coarse axes is as far as three thresholds.
    depth = scipy.ndimage.distance_transform_edt(plateau, (3, 1, 3, 3))[1:-1, 1:-1, 1:-1, 1:-1]
    places = np.argwhere(depth == depth.max())
    middle = places[np.square(places - places.mean(axis=0)).sum(axis=1).argmin()]
    return int(np.ravel_multi_index(middle, f1.shape))


def trade_off(folds: Iterable[tuple[pd.DataFrame, Rule]], matching: Matching) -> pd.DataFrame:
    """The figures if every fold's threshold is moved by the same `shift`. At 0 they are the rules' own.

    It leaves out the thresholds so low that detections run together, where false ones would fall again.
    """
    parts, excess_s = [], np.zeros(len(SHIFTS))
    for table, rule in folds:
        steps = Steps.of(table)
        thresholds = scipy.special.expit(scipy.special.logit(rule.threshold) + SHIFTS)
        rules = [replace(rule, threshold=one) for one in np.where(SHIFTS, thresholds, rule.threshold)]
        tallies = np.array(list(_tallies(steps, steps.column(table, "predicted_score"), rules, matching)))
        excess_s += tallies[:, 3].sum(axis=1) - _most_s(steps, matching)
        days = np.bincount(steps.subjects[steps.times.recording], steps.own_s) / DAY_S
        index = pd.MultiIndex.from_product(
            [SHIFTS, steps.recordings["subject"].unique()], names=["shift", "subject"]
        )
        columns = {name: tallies[:, place].ravel() for place, name in enumerate(("marks", "found", "false"))}
        parts.append(pd.DataFrame(columns | {"days": np.tile(days, len(SHIFTS))}, index))
    counts = pd.concat(parts)
    kept = SHIFTS[(excess_s <= 0) | (SHIFTS >= 0)]
    curve = pd.DataFrame(
        [figures(counts.xs(shift)) for shift in kept], pd.Index(kept, name="shift"), dtype=float
    )
    return curve.loc[min(curve[RATE].idxmax(), 0) :]


def calibration_of(table: pd.DataFrame, matching: Matching) -> Calibration:
    """That rule, as a model stores it."""
    rule = fit_rule(table, matching)
    return Calibration(level=EVENT_LEVEL, parameters=asdict(rule), subjects=table["subject"].nunique())


def _thresholds(scores: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Even in log odds, from what the background often reaches to the highest score."""
    scores = np.nan_to_num(scores).astype(float)
    low = np.quantile(scores[background], 1 - MAX_BACKGROUND) if background.any() else scores.min()
    first, last = scipy.special.logit(np.clip([low, scores.max()], EXTREME, 1 - EXTREME))
    return scipy.special.expit(np.linspace(first, last, THRESHOLDS + 2)[1:-1])


def _most_s(steps: Steps, matching: Matching) -> float:
    """The time that detections may cover."""
    marked_s = steps.marks.merged(matching.merge_s).duration_s.sum()
    return float(marked_s + MAX_BACKGROUND * max(steps.own_s.sum() - marked_s, 0) + SLACK_S)


def _mean_f1(marks: np.ndarray, found: np.ndarray, false: np.ndarray) -> float:
    told = marks + false > 0
    return float(np.mean(2 * found[told] / (marks + found + false)[told]))


def _tallies(
    steps: Steps, scores: np.ndarray, rules: Sequence[Rule], matching: Matching
) -> Iterator[np.ndarray]:
    """For each rule (4, subjects): marks, those found, false detections, and the seconds detected.

    The rules come in order of smoothing and then of threshold, so that each looks only at the few steps that
    the one before left.
    """
    subjects, ends_s = steps.subjects, steps.ends_s

    def tally(events: Intervals, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(subjects[events.recording], weights, subjects.max() + 1)

    for smooth_s, alike in itertools.groupby(rules, lambda rule: rule.smooth_s):
        times, means = steps.times, smoothed(steps.times, scores, smooth_s)
        for threshold, group in itertools.groupby(alike, lambda rule: rule.threshold):
            times, means = times[means >= threshold], means[means >= threshold]
            runs = times.merged(SLACK_S)
            for rule in group:
                result = match(steps.marks, rule.events(runs), ends_s, matching)
                marks, given = result.marks, result.detections
                yield np.array(
                    [
                        tally(marks),
                        tally(marks, result.found),
                        tally(given, result.false),
                        tally(given, given.duration_s),
                    ]
                )
