"""From segments' scores to answers. The report, the card, the gate, `predict` and `serve` all come here."""

from collections.abc import Sequence

import pandas as pd

from neurofold.evaluation.calibration import Calibration, answer, decide
from neurofold.evaluation.event_rule import slots
from neurofold.evaluation.pooling import LEVELS, MaxPooling, by_file, counted, pool
from neurofold.study.schema import Study

WHOLE = (["recording"], ["subject"])


def answers(
    predictions: pd.DataFrame, by: Sequence[str], study: Study, calibration: Calibration | None
) -> pd.DataFrame:
    """A row per group, or without `by` per segment: calibrated p0, p1, ..., `answer` and `uncertain`.

    Labels play no part.
    """
    by, pooling, least = list(by), study.evaluation.pooling, study.prediction.min_confidence
    if not by:
        return answer(by_file(predictions), calibration, least)
    rows = predictions.assign(label=-1)
    if calibration is None or calibration.level != "segment":
        return answer(pool(pooling, rows, by), calibration, least)
    if calibration.events and by in WHOLE:
        return decide(calibration.events.pool(slots(rows), by), 0.5, least)
    # Some segment of any long recording passes a threshold that was chosen for single ones.
    threshold = None if isinstance(pooling, MaxPooling) and by in WHOLE else calibration.threshold
    rows = by_file(rows) if "recording" in by else rows
    return decide(pool(pooling, calibration.apply(rows), by), threshold, least)


def answered(
    predictions: pd.DataFrame, level: str, study: Study, calibration: Calibration | None
) -> pd.DataFrame:
    """The answers of a level beside each one's true `label`: of several, the last class.

    `predict` cannot know which segments of a file have no label, so they count here too.
    """
    known = counted(predictions)
    if level == "segment":
        return answers(known, [], study, calibration)
    by = LEVELS[level]
    table = answers(predictions[~predictions["control"]], by, study, calibration).drop(columns="label")
    return table.join(known.groupby(by, observed=True)["label"].max(), on=by, how="inner")


def given_level(levels: Sequence[str], predictions: pd.DataFrame, study: Study) -> str:
    """The coarsest of these levels for which `predict` gives an answer."""
    rows = counted(predictions[["recording", "subject", "label", "control"]])
    one_file = rows["recording"].nunique() == rows["subject"].nunique()
    pooled = one_file or any(output.name == "subject-table" for output in study.prediction.outputs)
    return [level for level in levels if level != "subject" or pooled][-1]
