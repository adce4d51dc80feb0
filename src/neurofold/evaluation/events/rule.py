"""From a score for each step of time to events."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.evaluation.events.matching import Intervals
from neurofold.evaluation.events.steps import SLACK_S, Steps, on_one_axis, steps_of

GRAINS = 2**24
"""Scores are summed as whole numbers, so that a mean does not depend on where a block begins."""


@dataclass(frozen=True)
class Rule:
    """Applied in the order of its fields. `dataclasses.asdict` gives a calibration's parameters."""

    smooth_s: float = 0
    """A step gets the mean score of the steps within half of this on either side."""
    threshold: float = 0.5
    merge_s: float = 0
    """Shorter dips below the threshold do not end an event."""
    shortest_s: float = 0
    apart_s: float = 0
    """The events that remain are one if they are closer than this, as they are when they are scored."""

    def events(self, runs: Intervals) -> Intervals:
        """From the stretches that reach the threshold."""
        merged = runs.merged(max(self.merge_s, SLACK_S))
        return merged[merged.duration_s >= self.shortest_s - SLACK_S].merged(self.apart_s)


def smoothed(times: Intervals, scores: np.ndarray, smooth_s: float) -> np.ndarray:
    """The moving mean, which stays within a recording. A score that is not a number counts as 0."""
    axis, reach = on_one_axis(times.onset_s, times.recording), smooth_s / 2 + SLACK_S
    first, after = np.searchsorted(axis, axis - reach), np.searchsorted(axis, axis + reach)
    sums = np.append(0, np.cumsum(np.rint(np.nan_to_num(scores) * GRAINS).astype(np.int64)))
    return (sums[after] - sums[first]) / (after - first) / GRAINS


def detections(blocks: Iterable[pd.DataFrame], rule: Rule) -> pd.DataFrame:
    """One recording's events: `onset`, `duration`, and as `probability` the highest smoothed score.

    The blocks follow each other in time, and have `onset_s`, `stop_s` and `predicted_score`. Only one is held
    at a time, and the result is the same wherever they are cut.
    """
    found = [np.empty((3, 0))]
    for times, scores in _smoothed_blocks(blocks, rule.smooth_s):
        high = scores >= rule.threshold
        runs = times[high].merged(SLACK_S)
        peaks = np.maximum.reduceat(scores[high], times[high].leading(SLACK_S))
        found.append(np.array([runs.onset_s, runs.stop_s, peaks]))
    onset_s, stop_s, peaks = np.hstack(found)
    events = rule.events(Intervals.of(onset_s, stop_s))
    spans = np.searchsorted(onset_s, events.onset_s), np.searchsorted(stop_s, events.stop_s, "right")
    probability = np.array([peaks[first:after].max() for first, after in zip(*spans, strict=True)], float)
    return pd.DataFrame({"onset": events.onset_s, "duration": events.duration_s, "probability": probability})


def _smoothed_blocks(
    blocks: Iterable[pd.DataFrame], smooth_s: float
) -> Iterator[tuple[Intervals, np.ndarray]]:
    """A block's last steps wait for the next block, which their mean reaches into."""
    held, done, reach = np.empty((3, 0)), 0, smooth_s / 2 + 2 * SLACK_S
    for block in blocks:
        if block.empty:
            continue
        held = np.hstack([held, block[["onset_s", "stop_s", "predicted_score"]].to_numpy(float).T])
        times, ready = Intervals.of(*held[:2]), int(np.searchsorted(held[0], held[0, -1] - reach))
        yield times[done:ready], smoothed(times, held[2], smooth_s)[done:ready]
        needed = int(np.searchsorted(held[0], held[0, ready] - reach))
        held, done = held[:, needed:], ready - needed
    times = Intervals.of(*held[:2])
    yield times[done:], smoothed(times, held[2], smooth_s)[done:]


def detected(table: pd.DataFrame, rule: Rule) -> np.ndarray:
    """Whether each row of a table of steps lies in an event. It may hold many recordings, read or not."""
    steps = Steps.of(table.assign(label=0, true_onset_s=np.nan, true_stop_s=np.nan))
    scores = smoothed(steps.times, steps.column(table, "predicted_score"), rule.smooth_s)
    first, after = steps_of(rule.events(steps.times[scores >= rule.threshold]), steps.times)
    changes = np.bincount(first, minlength=len(table) + 1) - np.bincount(after, minlength=len(table) + 1)
    inside = np.empty(len(table), bool)
    inside[steps.rows] = np.cumsum(changes[:-1]) > 0
    return inside
