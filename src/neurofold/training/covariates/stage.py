"""The last stage of a model with covariates: it joins them with the signal's outputs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pydantic import BaseModel

from neurofold.evaluation.pooling import BY_FILE, by_file
from neurofold.targets.base import Target
from neurofold.training.covariates.terms import Covariate, design

COVARIATES_ALONE, SIGNAL_ALONE = "covariates_alone_", "signal_alone_"
"""Before the names of the predictions' columns: what each part gives by itself."""
Cells = Mapping[str, Mapping[str, str]]
"""Each recording's cells of the manifest."""


class CovariateStage(BaseModel, frozen=True):
    """Both together give terms @ `joint` + `slope` * the signal's outputs. Weights are (terms, outputs)."""

    covariates: tuple[Covariate, ...]
    alone: list[list[float]]
    joint: list[list[float]]
    slope: float

    def applied(
        self, target: Target, scores: pd.DataFrame, recordings: pd.Series, cells: Cells
    ) -> pd.DataFrame:
        """The signal's scores with the predictions of both in their place, and each part's beside them."""
        owners, names = pd.factorize(recordings)
        terms = design(self.covariates, [cells[name] for name in names])
        both = shifted(target, scores, (terms @ self.joint)[owners], self.slope)
        alone = shifted(target, scores, (terms @ self.alone)[owners], 0)
        parts = alone.add_prefix(COVARIATES_ALONE), scores[both.columns].add_prefix(SIGNAL_ALONE)
        return pd.concat([scores.assign(**both), *parts], axis=1)


def shifted(
    target: Target, scores: pd.DataFrame, offsets: np.ndarray, slope: float | np.ndarray
) -> pd.DataFrame:
    """The predictions of offsets + slope * outputs, and likewise of what each file gives by itself."""
    found = target.predictions(offsets + slope * target.outputs(scores))
    if any(name.startswith(BY_FILE) for name in scores.columns):
        own = target.predictions(offsets + slope * target.outputs(by_file(scores)))
        found = found.join(own.add_prefix(BY_FILE))
    return found.set_axis(scores.index)


def part_of(predictions: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """The table as it would be with one part alone."""
    own = [name for name in predictions.columns if name.startswith(prefix)]
    return predictions.assign(**{name.removeprefix(prefix): predictions[name] for name in own})
