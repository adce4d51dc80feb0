"""The top of an answer's page, where the answer is a number over time."""

import pandas as pd

from neurofold.evaluation.answer_context import AnswerContext
from neurofold.evaluation.number_scoring import COVERAGE, HIGH, LOW, PREDICTED
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.charts.plots import figure
from neurofold.report.course.chart import draw_values
from neurofold.report.course.output import value_table
from neurofold.report.section import Explained, Picture, Section
from neurofold.training.model_info import ModelInfo


def explained(
    diagnosis: Diagnosis, info: ModelInfo, context: AnswerContext | None, own: list[Section]
) -> Explained:
    """The course with its interval."""
    name = info.study.target.label
    lead = f"The model puts {name} at {diagnosis.wording}."
    meaning = (
        f"In subjects like those it was trained on, the band holds the true value for {COVERAGE:.0%} of the "
        "time or more, on average. In one subject it may miss for much longer."
        if info.calibration
        else "It had too few training subjects to give an interval."
    )
    if diagnosis.uncertain:
        lead = f"The model is uncertain. It would put {name} at {diagnosis.wording}."
        meaning = (
            "The recording is unlike its training data, so neither the values nor their band can be trusted."
        )
    drawn, (axes,) = figure(height=3)
    draw_values(axes, _steps(value_table(diagnosis)), name)
    caption = "Each value follows from the signal up to its own end. A step without signal has none."
    return Explained(lead, [meaning], sections=[Section("The course", [Picture(drawn, caption)])])


def _steps(table: pd.DataFrame) -> pd.DataFrame:
    names = {"onset": "onset_s", "value": PREDICTED, "low": LOW, "high": HIGH}
    return table.assign(stop_s=table["onset"] + table["duration"]).rename(columns=names)
