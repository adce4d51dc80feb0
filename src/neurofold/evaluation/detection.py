"""Figures for rare events, which are the last class. Accuracy says nothing of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.evaluation.intervals import MIN_SUBJECTS, Bounds, gamma_bounds, intervals, proportion
from neurofold.evaluation.metrics import Scorer, average_precision
from neurofold.evaluation.pooling import probabilities_in


@dataclass(frozen=True)
class Curve:
    """False and true detections at each threshold, from above every score down to the lowest."""

    thresholds: np.ndarray
    false: np.ndarray
    true: np.ndarray
    hours: float

    def at_specificity(self, specificity: float) -> int:
        """The last point that is at least this specific. Nothing is interpolated: ties count against it."""
        allowed = (1 - specificity) * self.false[-1] + 1e-9
        return int(np.searchsorted(self.false, allowed, side="right")) - 1

    def at_threshold(self, threshold: float) -> int:
        """The point at which every score of at least this is a detection."""
        return int(np.searchsorted(-self.thresholds, -threshold, side="right")) - 1

    def point(self, index: int) -> dict[str, float]:
        """The figures at one point; what the rows cannot tell is NaN."""
        false, true = self.false[index], self.true[index]
        with np.errstate(invalid="ignore", divide="ignore"):
            return {
                "threshold": self.thresholds[index],
                "sensitivity": true / self.true[-1],
                "specificity": 1 - false / self.false[-1],
                "precision": true / (true + false),
                "false_per_hour": false / self.hours,
            }


class Detections:
    """Scored segments, each of which stands for `segment_s` of EEG."""

    def __init__(self, table: pd.DataFrame, segment_s: float) -> None:
        self.scorer, self.segment_s = Scorer(table), segment_s
        self.scores = probabilities_in(table).iloc[:, -1].to_numpy(np.float64)
        self.thresholds = np.r_[np.inf, np.unique(self.scores)[::-1]]
        self.owners, self.subjects = pd.factorize(table["subject"], sort=True)

    def curve(self, weights: np.ndarray | None = None) -> Curve:
        """Under any weighting of the rows."""
        false, true = self.scorer.counts(self.scorer.classes - 1, weights)
        return Curve(self.thresholds, false, true, (false[-1] + true[-1]) * self.segment_s / 3600)

    def headline(
        self, specificity: float, threshold: float, weights: np.ndarray | None = None
    ) -> dict[str, float]:
        """Sensitivity at the specificity, the precision-recall area, and the figures at the threshold."""
        curve = self.curve(weights)
        return {
            "sensitivity_at_specificity": curve.point(curve.at_specificity(specificity))["sensitivity"],
            "average_precision": average_precision(curve.false, curve.true),
            **curve.point(curve.at_threshold(threshold)),
            "threshold": threshold,
        }

    def intervals(
        self, specificity: float, threshold: float, resamples: int, seed: int
    ) -> dict[str, list[float]]:
        """95% intervals of the headline; none for fewer than three subjects, or with `resamples` of 0."""
        if not resamples or len(self.subjects) < MIN_SUBJECTS:
            return {}
        curve, event = self.curve(), self.scorer.labels == self.scorer.classes - 1
        table = pd.DataFrame({"subject": self.owners, "label": event, "p0": -self.scores, "p1": self.scores})
        usual = intervals(table.assign(answer=self.scores >= threshold))
        found: dict[str, tuple[float, float]] = {
            name: usual[name] for name in ("average_precision", "sensitivity", "precision") if name in usual
        }
        if not event.all():
            low, high = self._false(threshold)
            found["false_per_hour"] = low / curve.hours, high / curve.hours
            found["specificity"] = 1 - high / curve.false[-1], 1 - low / curve.false[-1]
        if event.any() and not event.all():
            found["sensitivity_at_specificity"] = self._at_specificity(curve, specificity)
        return {name: list(map(float, bounds)) for name, bounds in found.items()}

    def _false(self, threshold: float) -> Bounds:
        """The count of false detections: a gamma interval, with one more subject who is noisier than any.

        One who is wrong throughout, as `intervals` assumes, would hide all that is known of a rare error.
        """
        quiet = self.scorer.labels != self.scorer.classes - 1
        sizes, counts = (
            np.bincount(self.owners, rows) for rows in (quiet, quiet & (self.scores >= threshold))
        )
        # Noise has a long tail, so that subject lies three times as far above the mean as the worst one seen.
        total, worst = counts.sum(), max(counts.mean() + 3 * (counts.max() - counts.mean()), 1)
        variance = max(np.square(counts - total * sizes / sizes.sum()).sum(), total)
        low, high = gamma_bounds(total, variance, worst)
        return low, min(high, sizes.sum())

    def _at_specificity(self, curve: Curve, specificity: float) -> Bounds:
        """The doubt of the sensitivity, joined to that of the threshold, which is read off the same rows."""
        point, event = curve.at_specificity(specificity), self.scorer.labels == self.scorer.classes - 1
        found = pd.Series(self.scores[event] >= curve.thresholds[point])
        estimate = proportion(found, pd.Series(self.owners[event]))
        # How many times more or fewer false detections there may truly be, here.
        beyond = min(int(np.searchsorted(curve.false, max(curve.false[point], 1))), len(curve.false) - 1)
        factors = np.array(self._false(curve.thresholds[beyond])[::-1]).clip(1e-9) / curve.false[beyond]
        others = [curve.at_specificity(max(1 - (1 - specificity) / factor, 0)) for factor in factors]
        moved = curve.true[others] / curve.true[-1]
        down, up = np.hypot(np.array(estimate.bounds()) - estimate.value, moved - estimate.value)
        return max(estimate.value - down, 0), min(estimate.value + up, 1)
