"""What a model keeps of its training data's spectra, to tell another site's equipment from its patients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import BaseModel

from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.pooling import truth_columns
from neurofold.signal.equipment import TINY, Rows, rows_of
from neurofold.targets.base import Target
from neurofold.targets.labels import UNLABELLED
from neurofold.training.familiarity.sample import spread

MIN_SUBJECTS, MAX_RECORDINGS = 5, 200
SHRINKAGE_SUBJECTS = 2
"""The covariance of the bands is drawn towards its diagonal as by so many further subjects."""


@dataclass(frozen=True)
class Measured:
    """Some recordings' `BandPowers`, as arrays (recordings, channels or 1, bands)."""

    own_db: np.ndarray
    common_db: np.ndarray
    correlation: np.ndarray
    truth: np.ndarray
    """(recordings, outputs): the share of each class, or the number. NaN without a label."""
    weights: np.ndarray
    """Each subject's add up to 1."""
    names: list[str]

    @property
    def subjects(self) -> int:
        """How many they are of."""
        return round(self.weights.sum())

    def after(self, gains_db: np.ndarray) -> np.ndarray:
        """What `own_db` would be with these gains on the recorded channels."""
        gains = 10 ** (gains_db[:, None] / 20)
        own, leak = gains * 10 ** (self.own_db / 20), (gains - gains.mean()) * 10 ** (self.common_db / 20)
        return 10 * np.log10(own**2 + leak**2 + 2 * own * leak * self.correlation + TINY)


def measured(examples: Examples, target: Target) -> Measured | None:
    """That of these examples' recordings, or of an even sample of them. None unless they are EEG."""
    index = examples.index.loc[
        examples.index["view"] == 0, ["recording", "subject", *truth_columns(examples.index)]
    ]
    subjects = index.groupby("recording", observed=True)["subject"].first().astype(str)
    subjects = subjects.iloc[spread(len(subjects), MAX_RECORDINGS)]
    found = {name: one for name in subjects.index if (one := examples.band_powers[name]())}
    if not found:
        return None
    names, known = list(found), index[index["label"] != UNLABELLED]
    outputs = target.ideal_outputs(target.truth(known)) if len(known) else np.empty((0, target.width))
    truth = pd.DataFrame(outputs).groupby(known["recording"].array, observed=True).mean().reindex(names)
    subjects = subjects[names]
    return Measured(
        np.array([one.own_db for one in found.values()]),
        np.array([one.common_db for one in found.values()]),
        np.array([one.correlation for one in found.values()]),
        truth.to_numpy(np.float64),
        1 / subjects.map(subjects.value_counts()).to_numpy(np.float64),
        names,
    )


class EquipmentSummary(BaseModel, frozen=True):
    """Means and covariances over subjects, and nobody's own spectrum."""

    format: int = 1
    subjects: int
    mean_db: Rows
    """(channels, bands), of recordings with the mean `truth`."""
    effects_db: tuple[Rows, ...]
    """(outputs, channels, bands): how that changes with each output."""
    truth: tuple[float, ...]
    truth_covariance: Rows
    truth_range: tuple[int, int]
    covariance: Rows
    """(bands, bands): of the mean over the channels, among subjects with the same truth."""
    channel_spread_db: tuple[float, ...]
    """Among such subjects, the standard deviation of each channel's level beside the others."""


def summarise_equipment(found: Measured | None, sites: np.ndarray | None = None) -> EquipmentSummary | None:
    """None if too few subjects have a label. With each recording's site, effects are those within sites."""
    if found is None:
        return None
    known = ~np.isnan(found.truth[:, 0])
    weights, truth, powers = found.weights[known], found.truth[known], found.own_db[known]
    count = round(weights.sum())
    if count < MIN_SUBJECTS:
        return None
    groups = np.zeros(len(truth)) if sites is None else sites[known]
    x, y = (_centred(one, weights, groups) for one in (truth, powers))
    root = np.sqrt(weights)[:, None]
    # Classes' shares add up to 1, so one direction has no variance but rounding's.
    effects = np.tensordot(np.linalg.pinv(root * x, 1e-6) * root.T, y, 1)
    residuals = y - np.tensordot(x, effects, 1)
    spectra = residuals.mean(axis=1)
    covariance = _covariance(spectra, weights)
    share = SHRINKAGE_SUBJECTS / (SHRINKAGE_SUBJECTS + count)
    # The level differs most among subjects, and would swamp the diagonal.
    shapes = np.diag(_covariance(spectra - spectra.mean(axis=1, keepdims=True), weights))
    levels = (residuals - spectra[:, None]).mean(axis=2)
    return EquipmentSummary(
        subjects=count,
        mean_db=rows_of(np.average(powers, axis=0, weights=weights)),
        effects_db=rows_of(effects),
        truth=rows_of(np.average(truth, axis=0, weights=weights)),
        truth_covariance=rows_of(_covariance(_centred(truth, weights, np.zeros(len(truth))), weights)),
        truth_range=(int(np.floor(truth.min())), int(np.ceil(truth.max()))),
        covariance=rows_of(covariance + np.diag(share * shapes + 0.02)),
        channel_spread_db=rows_of(np.sqrt(np.diag(_covariance(levels, weights)) + 0.01)),
    )


def _centred(values: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    centred = values.copy()
    for group in np.unique(groups):
        rows = groups == group
        centred[rows] -= np.average(values[rows], axis=0, weights=weights[rows])
    return centred


def _covariance(centred: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (weights * centred.T) @ centred / (weights.sum() - 1)
