"""The calibration of classes at another site, from a few labels or a stated prevalence.

A calibrated probability is evidence times prevalence. The site's prevalence replaces that of the training
data, and the evidence gets a slope and offsets that are drawn towards no change.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, log_softmax, logit, softmax

from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.pooling import LEVELS, at_level, by_file, log_probabilities, pool
from neurofold.study.schema import Study

SLOPE_SPREAD, OFFSET_SPREAD = 0.4, 0.7
"""How far another site is expected to move the slope's logarithm, and each class's offset."""
HOME_SUBJECTS = 10
"""Beside the mix of a site's labels, that of the training data counts as so many subjects."""
STATED_SUBJECTS = 50
"""A stated prevalence is taken to be as exact as a count of so many."""


def recalibrate(
    home: Calibration, predictions: pd.DataFrame, study: Study, prevalence: Mapping[str, float] | None
) -> Calibration:
    """From a site's segments. Those of recordings without any label count only beside a `prevalence`."""
    usual = _usual_shares(home, study)
    known = at_level(study.evaluation.pooling, predictions, home.level)
    others = predictions[~predictions["recording"].isin(known["recording"])]
    others = (
        by_file(others)
        if home.level == "segment"
        else pool(study.evaluation.pooling, others, LEVELS[home.level])
    )
    centred = np.array(home.offsets) - np.log(usual)
    evidence, unlabelled = (home.slope * log_probabilities(table) + centred for table in (known, others))
    labels, weights = known["label"].to_numpy(np.int64), _weights(known)
    counts = np.bincount(labels, weights, len(usual))
    # Those who were labelled may be any selection, such as healthy volunteers alone.
    sampled = np.log((counts + usual) / (counts.sum() + 1))
    shares = usual
    if prevalence:
        shares = np.array(list(prevalence.values()))
    elif counts.all():
        shares = (counts + HOME_SUBJECTS * usual) / (counts.sum() + HOME_SUBJECTS)

    def cost(log_slope: float, offsets: np.ndarray) -> float:
        fitted = log_softmax(np.exp(log_slope) * evidence + offsets + sampled, axis=1)
        prior = np.square(log_slope / SLOPE_SPREAD) + np.square(offsets / OFFSET_SPREAD).sum()
        return prior / 2 - weights @ fitted[np.arange(len(labels)), labels]

    found = minimize(lambda values: cost(values[0], values[1:]), np.zeros(1 + len(usual))).x
    slope, offsets = np.exp(found[0]), found[1:]
    if prevalence and len(others):
        # Calibrated probabilities average to the prevalence. The slope stays, or 0 would meet that at once.
        own = _weights(others)
        subjects = 1 / (1 / own.sum() + 1 / STATED_SUBJECTS)

        def with_mean(moved: np.ndarray) -> float:
            mean = np.average(softmax(slope * unlabelled + moved + np.log(shares), axis=1), 0, own)
            return cost(found[0], moved) + subjects * shares @ np.log(shares / mean.clip(1e-300))

        offsets = minimize(with_mean, offsets).x
    changes = {
        "slope": float(slope * home.slope),
        "offsets": tuple((slope * centred + offsets + np.log(shares)).tolist()),
        "shares": tuple(shares.tolist()),
    }
    if len(usual) == 2:
        # At the same evidence, so that sensitivity and specificity stay those that the study asked for.
        odds = logit(home.threshold or 0.5) - logit(usual[1]) + logit(shares[1])
        changes["threshold"] = float(expit(odds))
    return home.model_copy(update=changes)


def _usual_shares(home: Calibration, study: Study) -> np.ndarray:
    """An earlier release left them in the balanced threshold, and roughly in the offsets."""
    if home.shares:
        return np.array(home.shares)
    if home.threshold and study.prediction.operating_point == "balanced":
        return np.array([1 - home.threshold, home.threshold])
    return softmax(home.offsets)


def _weights(table: pd.DataFrame) -> np.ndarray:
    """A subject's rows are alike, so n of them count as the root of n."""
    return table.groupby("subject", observed=True)["subject"].transform("size").to_numpy(float) ** -0.5
