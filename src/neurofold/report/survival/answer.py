"""The top of an answer's page, where the answer is a curve of survival."""

import numpy as np
import pandas as pd

from neurofold.evaluation.answer_context import AnswerContext
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.charts.plots import CHANCE, GREY, colour, figure
from neurofold.report.section import Block, Explained, Picture, Section, Table
from neurofold.report.wording import percent
from neurofold.training.model_info import ModelInfo


def explained(
    diagnosis: Diagnosis, info: ModelInfo, context: AnswerContext | None, own: list[Section]
) -> Explained:
    """The curve beside that of the training subjects, and its median."""
    target, name = dict(info.study.target), info.study.target.label
    chances, usual = diagnosis.values["survival"], np.exp(-np.array(target["hazard"]))
    lead = f"The model gives a {diagnosis.wording}."
    meaning = "Of subjects with such a recording, it expects half to have the event by then, and half later."
    if diagnosis.values["median"] is None:
        meaning = "Its curve ends there, still above one half, as too few subjects were followed for longer."
    if diagnosis.uncertain:
        lead = f"The model is uncertain. It would give a {diagnosis.wording}."
        meaning = "The recording is unlike its training data, so the curve cannot be trusted."
    drawn, (axes,) = figure(height=3.2, width=7)
    axes.plot([0, *target["times"]], [1, *usual], color=GREY, label="All training subjects")
    axes.plot(
        [0, *map(float, chances)], [1, *chances.values()], ".-", color=colour(0), label="This recording"
    )
    axes.axhline(0.5, **CHANCE)
    axes.set(xlabel=name, ylabel="Chance of no event yet", ylim=(0, 1.02), xlim=(0, None))
    axes.legend(frameon=False, fontsize=9)
    rows = {
        name: list(chances),
        "This recording": list(map(percent, chances.values())),
        "All training subjects": list(map(percent, usual)),
    }
    blocks: list[Block] = [
        Picture(
            drawn, "Time counts from the recording. The median is where the curve meets the dashed line."
        ),
        Table(pd.DataFrame(rows), "The chance of no event by each time."),
    ]
    return Explained(lead, [meaning], sections=[Section("The curve", blocks)])
