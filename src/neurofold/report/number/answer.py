"""The top of an answer's page, where the answer is a number."""

from neurofold.evaluation.answer_context import AnswerContext
from neurofold.evaluation.number_scoring import COVERAGE, PREDICTED
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.charts.plots import CHANCE, colour, figure
from neurofold.report.section import Explained, Picture, Section
from neurofold.training.model_info import ModelInfo


def explained(
    diagnosis: Diagnosis, info: ModelInfo, context: AnswerContext | None, own: list[Section]
) -> Explained:
    """The value with its interval, and how the recording's parts agree on it."""
    name = info.study.target.label
    meaning = (
        f"For {COVERAGE:.0%} of subjects like those it was trained on, such an interval holds the true value."
        if diagnosis.values["interval"]
        else "It had too few training subjects to give an interval."
    )
    lead = f"The model puts {name} at {diagnosis.wording}."
    if diagnosis.uncertain:
        lead = f"The model is uncertain. It would put {name} at {diagnosis.wording}."
        meaning = (
            "The recording is unlike its training data, so neither the value nor its interval can be trusted."
        )
    return Explained(lead, [meaning], sections=[_parts(diagnosis, name)])


def _parts(diagnosis: Diagnosis, name: str) -> Section:
    segments, title = diagnosis.segments, "Across the recording"
    if len(segments) < 2:
        return Section(title, [])
    timed = segments["onset_s"].nunique() > 1
    drawn, (axes,) = figure(height=2.4)
    places = segments["onset_s"] if timed else range(1, len(segments) + 1)
    axes.plot(places, segments[PREDICTED], ".", color=colour(0), ms=4)
    axes.axhline(diagnosis.values["value"], **CHANCE)
    axes.set(xlabel="Seconds" if timed else "Spectrum", ylabel=name)
    return Section(
        title, [Picture(drawn, "Each part's own value. The dashed line is the answer, their mean.")]
    )
