"""What `predict` would have said of the held-out data: its probabilities, labels and doubts."""

from typing import Any

import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.calibration import answer_level, probability_errors, reliability
from neurofold.evaluation.intervals import intervals
from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import at_level, to_pool
from neurofold.report.charts.scores import reliability_figure
from neurofold.report.classes import recordings
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import metric_name, number, span
from neurofold.study.schema import Prediction

ERROR_NAMES = {"brier": "Brier score", "log_loss": "Log loss", "calibration_error": "Calibration error"}
MIN_COUNT = 5
"""The share in a smaller bin is noise, and is not drawn."""
UNCALIBRATED = Notice(
    "uncalibrated",
    "The probabilities are not calibrated, which takes training data of every class that was set aside. "
    "See training.validation_share.",
)


def section(results: Results) -> Section:
    """Each fold uses the calibration and threshold of its own training subjects."""
    study, level = results.study, answer_level(list(results.levels))
    answered, final = results.answers[level], results.calibration
    folds = to_pool(results.predictions, level).groupby("fold", observed=True)
    raw = pd.concat(at_level(study.evaluation.pooling, rows, level) for _, rows in folds)
    del folds  # It holds two copies of the rows.
    fitted = [outcome.calibration(study, level) for outcome in results.folds]
    calibrated = final is not None and not final.is_identity
    versions = {"Scores": raw}
    if any(one and not one.is_identity for one in fitted):
        versions["Calibrated"] = answered
    errors = {name: probability_errors(table) for name, table in versions.items()}
    operating, sure = _operating(results, answered), answered[["answer", "label"]][~answered["uncertain"]]
    values: dict[str, Any] = {
        "level": level,
        "calibrated": calibrated,
        "threshold": final and final.threshold,
        "score_threshold": final and final.score_threshold,
        "errors": {name.lower(): found for name, found in errors.items()},
        "operating_point": {name: value for name, (value, _) in operating.items()},
        "uncertain_share": float(answered["uncertain"].mean()),
        "accuracy_when_certain": float((sure["answer"] == sure["label"]).mean()) if len(sure) else None,
    }
    lines = [
        (metric_name(name, results.classes), number(value, 3), bounds)
        for name, (value, bounds) in operating.items()
    ]
    lines += [
        ("Share called uncertain", number(values["uncertain_share"], 3), ""),
        ("Accuracy of the others", number(values["accuracy_when_certain"], 3), ""),
    ]
    subject = f"'{results.classes[1]}'" if len(results.classes) == 2 else "the most probable class"
    blocks: list[Block] = [
        describe(results, values),
        Picture(
            reliability_figure(
                {name: reliability(table) for name, table in versions.items()}, level, MIN_COUNT
            ),
            f"Left: the stated probability of {subject} against how often it was true, for held-out "
            f"{level}s. On the diagonal, probabilities mean what they say. Right: how many fell into each "
            "bin.",
        ),
        Table(pd.DataFrame(errors).T.rename(columns=ERROR_NAMES).reset_index(names=""), "Lower is better."),
        Table(
            pd.DataFrame(lines, columns=["Measure", "Value", "95% interval"]),
            f"Held-out {level}s, as the predict command answers. An uncertain one counts as its label.",
        ),
    ]
    return Section("Probabilities and answers", blocks, values, notices=() if calibrated else (UNCALIBRATED,))


def aim(spec: Prediction) -> str:
    """What a threshold is chosen for."""
    if spec.operating_point == "balanced":
        return "the best sum of sensitivity and specificity"
    return f"a {spec.operating_point} of {spec.target:.0%}"


def describe(results: Results, values: dict[str, Any]) -> str:
    """How the final model turns scores into answers."""
    spec = results.study.prediction
    text = (
        f"Probabilities by {values['level']} are calibrated on predictions for training data that was held "
        "out from fitting. They hold for a population with this cohort's mix of classes."
        if values["calibrated"]
        else "Probabilities are the model's scores, and are not calibrated."
    )
    if values["threshold"] is not None:
        text += (
            f" The final model answers '{results.classes[1]}' from a probability of "
            f"{values['threshold']:.2f} up, which was chosen on the same training data for {aim(spec)}."
        )
        text += f" As a score before calibration, that is {values['score_threshold']:.3g}."
    if results.calibration and results.calibration.events:
        text += f" {recordings.describe(results.calibration.events, results.classes[-1])}"
    elif "recording" not in results.answers:
        text += " Recordings here hold several classes, so no figure measures the label of a whole one."
    return f"{text} An answer whose probability is below {spec.min_confidence:.2f} is called uncertain."


def _operating(results: Results, answered: pd.DataFrame) -> dict[str, tuple[float | None, str]]:
    metrics, bounds = score(answered), intervals(answered, results.study.evaluation.resamples)
    return {
        name: (metrics[name], span(bounds.get(name))) for name in ("sensitivity", "specificity", "accuracy")
    }
