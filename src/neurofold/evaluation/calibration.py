"""From a model's scores to probabilities that mean what they say, and from those to an answer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from pydantic import BaseModel

from neurofold.evaluation.pooling import at_level, log_probabilities, probabilities_in
from neurofold.study.schema import Prediction, Study

BINS = 10


class Calibration(BaseModel, frozen=True):
    """softmax(slope * log(scores) + offsets), for the scores of one `level`, and the operating threshold."""

    level: str
    slope: float
    offsets: tuple[float, ...]
    threshold: float | None = None
    """Of two classes, the last is the answer from this calibrated probability up."""
    subjects: int = 0
    """The training subjects that it was fitted on."""

    def apply(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with p0, p1, ... calibrated."""
        values = scipy.special.softmax(self.slope * log_probabilities(table) + self.offsets, axis=1)
        return table.assign(**dict(zip(probabilities_in(table), values.T, strict=True)))

    @property
    def score_threshold(self) -> float | None:
        """The threshold as a score before calibration."""
        if self.threshold is None:
            return None
        return float(
            scipy.special.expit(
                (scipy.special.logit(self.threshold) - self.offsets[1] + self.offsets[0]) / self.slope
            )
        )


def answer_level(levels: Sequence[str]) -> str:
    """The level to calibrate: `predict` answers for a recording, which needs to have one label."""
    return "recording" if "recording" in levels else "segment"


def calibrate(inner: pd.DataFrame | None, study: Study, level: str) -> Calibration | None:
    """Fit to predictions for training subjects that the model was not fitted to, if they hold every class."""
    from scipy.optimize import minimize

    if inner is None:
        return None
    table = at_level(study.evaluation.pooling, inner, level)
    logs, labels = log_probabilities(table), table["label"].to_numpy(np.int64)
    counts = np.bincount(labels, minlength=logs.shape[1])
    if not counts.all():
        return None
    shares = counts / counts.sum()
    # Training with balanced classes hides how common each is, so that is put back.
    expected = np.log(shares) * (study.training.balance != "none")
    # A subject's rows are alike, so n of them count as the root of n.
    sample_weight = np.sqrt(table.groupby("subject", observed=True).size()).sum() / len(table)

    def cost(values: np.ndarray) -> float:
        """The priors keep a handful of subjects from making the model surer than it was."""
        fitted = scipy.special.log_softmax(np.exp(values[0]) * logs + expected + values[1:], axis=1)
        return -sample_weight * fitted[np.arange(len(labels)), labels].sum() + values @ values / 2

    found = minimize(cost, np.zeros(1 + len(counts)), bounds=[(-6, 6)] * (1 + len(counts))).x
    calibration = Calibration(
        level=level,
        slope=float(np.exp(found[0])),
        offsets=tuple(expected + found[1:]),
        subjects=table["subject"].nunique(),
    )
    if len(counts) > 2:
        return calibration
    threshold = _threshold(calibration.apply(table)["p1"].to_numpy(), labels, study.prediction)
    return calibration.model_copy(update={"threshold": threshold})


def _threshold(positive: np.ndarray, labels: np.ndarray, spec: Prediction) -> float:
    if spec.operating_point == "balanced":
        # Where probabilities are calibrated, sensitivity plus specificity peaks at the prevalence. That is
        # far steadier than the peak of a few subjects' own ROC curve.
        return float(labels.mean())
    side = int(spec.operating_point == "sensitivity")
    doubt = 1 - positive if side else positive
    ordered = np.sort(doubt[labels == side])
    last = ordered[max(int(np.ceil(spec.target * len(ordered) - 1e-9)) - 1, 0)]
    # Any place up to the next case would meet the target, and the middle leaves the most room either way.
    middle = (last + doubt[doubt > last].min(initial=1)) / 2
    return float(1 - middle if side else middle)


def decide(table: pd.DataFrame, threshold: float | None, min_confidence: float) -> pd.DataFrame:
    """The table with `answer`, a position in the classes, and whether that is `uncertain`."""
    values = probabilities_in(table).to_numpy()
    answers = values.argmax(axis=1) if threshold is None else (values[:, 1] >= threshold).astype(int)
    return table.assign(answer=answers, uncertain=values[np.arange(len(values)), answers] < min_confidence)


def answer(table: pd.DataFrame, calibration: Calibration | None, min_confidence: float) -> pd.DataFrame:
    """Scores at the calibration's level, calibrated and decided."""
    if calibration is None:
        return decide(table, None, min_confidence)
    return decide(calibration.apply(table), calibration.threshold, min_confidence)


def reliability(table: pd.DataFrame) -> pd.DataFrame:
    """Bins of `stated` probability against the `observed` share, with their `count`.

    Of two classes it is the last one's probability, and else that of the most probable class.
    """
    values, labels = probabilities_in(table).to_numpy(), table["label"].to_numpy()
    named = np.ones(len(values), int) if values.shape[1] == 2 else values.argmax(axis=1)
    rows = pd.DataFrame({"stated": values[np.arange(len(values)), named], "observed": labels == named})
    bins = int(np.clip(len(rows) // 10, 3, BINS))
    groups = rows.groupby((rows["stated"] * bins).astype(int).clip(upper=bins - 1))
    return groups.mean().assign(count=groups.size()).reset_index(drop=True)


def probability_errors(table: pd.DataFrame) -> dict[str, float]:
    """The Brier score (halved, so that it runs from 0 to 1), the log loss, and the calibration error."""
    values, labels = probabilities_in(table).to_numpy(), table["label"].to_numpy(np.int64)
    bins = reliability(table)
    return {
        "brier": float(np.square(values - np.eye(values.shape[1])[labels]).sum(axis=1).mean() / 2),
        "log_loss": float(-log_probabilities(table)[np.arange(len(labels)), labels].mean()),
        "calibration_error": float(np.average(abs(bins["stated"] - bins["observed"]), weights=bins["count"])),
    }
