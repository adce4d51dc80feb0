"""Figures for rare events, which are the last class. Accuracy says nothing of them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from neurofold.evaluation.bootstrap import bootstrap, percentiles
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
        """95% intervals of the headline from resampling subjects; none for fewer than three."""
        headline = partial(self.headline, specificity, threshold)
        found = percentiles(bootstrap(headline, self.owners, len(self.subjects), resamples, seed))
        return {name: list(bounds) for name, bounds in found.items() if name != "threshold"}
