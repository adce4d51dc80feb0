"""Fitting a calibration, its threshold and a detector's rule. Neither training nor `predict` runs this."""

import numpy as np
import pandas as pd
import scipy
from scipy.optimize import minimize

from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.event_rule import EventRule, background, slots
from neurofold.evaluation.pooling import MaxPooling, at_level, counted, log_probabilities, probabilities_in
from neurofold.study.schema import Prediction, Study

THRESHOLDS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999)
ALPHA = 0.05
MIN_DISPERSION = 1
"""A few subjects cannot show how rare the noisiest ones are, so rates are taken to vary at least so much."""


def calibrate(
    inner: pd.DataFrame | None,
    study: Study,
    level: str,
    fitted: pd.DataFrame | None = None,
    classes: pd.DataFrame | None = None,
) -> Calibration | None:
    """Fit to predictions for training subjects that the model was not fitted to, if they hold every class.

    A detector's rule can make do with those for the examples that it was `fitted` to. If `inner` is only a
    part of the training data, `classes` counts the `examples` of the whole by recording and label.
    """
    line = _line(inner, study, level, classes)
    rows = fitted if inner is None else inner
    if rows is None or not is_detector(rows, study, level):
        return line
    rule = event_rule(rows, study.prediction)
    if rule is None:
        return line
    return (line or Calibration(level=level, slope=1, offsets=(0, 0))).model_copy(update={"events": rule})


def is_detector(predictions: pd.DataFrame, study: Study, level: str) -> bool:
    """Whether recordings hold both of two classes, and one segment of the last would decide for the whole."""
    return (
        level == "segment"
        and isinstance(study.evaluation.pooling, MaxPooling)
        and probabilities_in(predictions).shape[1] == 2
        and study.data.modality == "eeg"
    )


def event_rule(predictions: pd.DataFrame, spec: Prediction) -> EventRule | None:
    """Of several thresholds, the rule under which recordings with events stand out most."""
    table = slots(counted(predictions))
    quiet = background(table)
    marked = table[table.groupby("recording", observed=True)["label"].transform("max") > 0]
    if quiet.empty or marked.empty:
        return None
    alpha = max(1 - spec.target, 1e-6) if spec.operating_point == "specificity" else ALPHA
    rules = [_false_events(quiet, threshold, alpha) for threshold in THRESHOLDS]
    rule = max(rules, key=lambda one: one.pool(marked, ["recording"])["p1"].mean())
    if spec.operating_point != "sensitivity":
        return rule
    chances = rule.pool(marked, ["recording"])["chance"].to_numpy()
    # A recording without any event has a chance of 1, and must stay negative whatever the target.
    reached = min(np.quantile(chances, spec.target, method="inverted_cdf"), 0.999)
    return rule.model_copy(update={"alpha": max(float(reached), ALPHA)})


def _false_events(quiet: pd.DataFrame, threshold: float, alpha: float) -> EventRule:
    sums = quiet.assign(events=quiet["score"] >= threshold).groupby("subject", observed=True)
    counts, hours = sums["events"].sum().to_numpy(), sums["hours"].sum().to_numpy()
    # One more than was seen: no false event in an hour does not promise none in a night.
    total = counts.sum() + 1
    expected = total * hours / hours.sum()
    beyond_chance = (np.square(counts - expected) - expected).sum() / np.square(expected).sum()
    dispersion = max(beyond_chance, MIN_DISPERSION) + 1 / total
    return EventRule(
        threshold=threshold, false_per_hour=total / hours.sum(), dispersion=dispersion, alpha=alpha
    )


def _line(
    inner: pd.DataFrame | None, study: Study, level: str, classes: pd.DataFrame | None
) -> Calibration | None:
    if inner is None:
        return None
    table = at_level(study.evaluation.pooling, inner, level)
    logs, labels = log_probabilities(table), table["label"].to_numpy(np.int64)
    counts = np.bincount(labels, minlength=logs.shape[1])
    if not counts.all():
        return None
    own = shares = counts / counts.sum()
    if classes is not None:
        whole = np.bincount(classes["label"], classes["examples"] if level == "segment" else None)
        shares = whole / whole.sum()
    # Training with balanced classes hides how common each is, so that is put back.
    expected = np.log(shares) * (study.training.balance != "none")
    # A few recordings have a mix of their own, which the fit must allow for and new data does not share.
    sampled = expected + np.log(own / shares)
    # A subject's rows are alike, so n of them count as the root of n.
    sample_weight = np.sqrt(table.groupby("subject", observed=True).size()).sum() / len(table)

    def cost(values: np.ndarray) -> float:
        """The priors keep a handful of subjects from making the model surer than it was."""
        fitted = scipy.special.log_softmax(np.exp(values[0]) * logs + sampled + values[1:], axis=1)
        return -sample_weight * fitted[np.arange(len(labels)), labels].sum() + values @ values / 2

    found = minimize(cost, np.zeros(1 + len(counts)), bounds=[(-6, 6)] * (1 + len(counts))).x
    calibration = Calibration(
        level=level,
        slope=float(np.exp(found[0])),
        offsets=tuple(expected + found[1:]),
        subjects=table["subject"].nunique(),
        shares=tuple(shares),
    )
    if len(counts) > 2:
        return calibration
    threshold = _threshold(calibration.apply(table)["p1"].to_numpy(), labels, shares[1], study.prediction)
    return calibration.model_copy(update={"threshold": threshold})


def _threshold(positive: np.ndarray, labels: np.ndarray, prevalence: float, spec: Prediction) -> float:
    if spec.operating_point == "balanced":
        # Where probabilities are calibrated, sensitivity plus specificity peaks at the prevalence. That is
        # far steadier than the peak of a few subjects' own ROC curve.
        return float(prevalence)
    side = int(spec.operating_point == "sensitivity")
    doubt = 1 - positive if side else positive
    ordered = np.sort(doubt[labels == side])
    last = ordered[max(int(np.ceil(spec.target * len(ordered) - 1e-9)) - 1, 0)]
    # Any place up to the next case would meet the target, and the middle leaves the most room either way.
    middle = (last + doubt[doubt > last].min(initial=1)) / 2
    return float(1 - middle if side else middle)
