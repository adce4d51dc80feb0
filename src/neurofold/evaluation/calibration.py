"""From a model's scores to probabilities that mean what they say, and from those to an answer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from pydantic import BaseModel, Field

from neurofold.evaluation.event_rule import EventRule
from neurofold.evaluation.pooling import EVENT_LEVEL, log_probabilities, probabilities_in

BINS = 10


class Calibration(BaseModel, frozen=True):
    """What turns the scores of one `level` into answers.

    For classes that is softmax(slope * log(scores) + offsets), and the operating threshold. Other kinds of
    target keep their own `parameters`.
    """

    level: str
    slope: float = 1
    offsets: tuple[float, ...] = ()
    parameters: dict[str, float] = Field(default_factory=dict)
    threshold: float | None = None
    """Of two classes, the last is the answer from this calibrated probability up."""
    subjects: int = 0
    """The training subjects that it was fitted on."""
    shares: tuple[float, ...] = ()
    """The mix of classes for which its probabilities hold. Those of earlier releases do not say."""
    events: EventRule | None = None
    """For a detector: what answers for a whole recording."""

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

    @property
    def is_identity(self) -> bool:
        """Whether it leaves the scores as they are, and is there for a detector's rule alone."""
        return self.slope == 1 and not any(self.offsets) and self.threshold is None


def answer_level(levels: Sequence[str]) -> str:
    """The level to calibrate: `predict` answers for a recording, which needs to have one label."""
    return next((level for level in ("recording", EVENT_LEVEL) if level in levels), "segment")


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
