"""What the kinds of target share whose answer is the pooled prediction of a recording's segments."""

from collections.abc import Sequence

import pandas as pd

from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.pooling import LEVELS, counted, pool, truth_columns
from neurofold.targets.base import Target
from neurofold.targets.labels import UNLABELLED


class PooledTarget(Target):
    """A kind without classes. Its `answers` add the calibration to `pooled`."""

    has_classes = False

    def pooled(self, predictions: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
        """A row per group, whatever its segments' truth. Without `by`, the segments themselves."""
        if not by:
            return predictions
        unlabelled = predictions.drop(columns=truth_columns(predictions), errors="ignore")
        return pool(self.study.evaluation.pooling, unlabelled.assign(label=UNLABELLED), list(by))

    def answered(
        self, predictions: pd.DataFrame, level: str, calibration: Calibration | None
    ) -> pd.DataFrame:
        known = counted(predictions)
        if level == "segment":
            return self.answers(known, [], calibration)
        by = LEVELS[level]
        table = self.answers(predictions[~predictions["control"]], by, calibration).drop(columns="label")
        return table.join(known.groupby(by, observed=True)[truth_columns(known)].first(), on=by, how="inner")
