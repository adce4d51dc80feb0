"""Fitting a study to a number over time."""

from typing import Any

from neurofold._internal.progress import log_step
from neurofold.study.load import changed, load_study
from neurofold.study.schema import Study

GENERAL = "eeg"
"""The preset whose model is only a default."""


def as_course(study: Study) -> Study:
    """The study of a column that was found in the tables of events. A model that was chosen for it stays."""
    column, general = study.target.column, load_study(GENERAL)
    log_step("target", f"'{column}' is a column of the events tables, and is taken as a number over time")
    study = from_the_past(changed(study, {"target": {"name": "course", "column": column}}))
    if study.model != general.model:
        return study
    log_step(
        "target",
        "the model is 'tracker', since trees can follow a course from its last minutes, and the blend is "
        "linear in one window. To keep the blend, give --set target=course",
    )
    analyses = [one for one in study.evaluation.analyses if one not in general.evaluation.analyses]
    changes: dict[str, Any] = {
        "model": "tracker",
        "preprocessing.frames": True,
        "evaluation.analyses": [one.model_dump(mode="json") for one in analyses],
    }
    if study.preprocessing.signal == general.preprocessing.signal:
        changes["preprocessing.signal"] = []  # The frames' bands leave out the mains and the drift.
    return changed(study, changes)


def from_the_past(study: Study) -> Study:
    """With the labels, the preprocessing and the output that every course has. Any other study stays."""
    if study.target.name != "course":
        return study
    changes: dict[str, Any] = {"preprocessing.causal": True, "preprocessing.clean": "never"}
    if study.labels.name == "file":
        changes["labels"] = "values"
    if all(output.name != "values" for output in study.prediction.outputs):
        changes["prediction.outputs"] = [*study.model_dump(mode="json")["prediction"]["outputs"], "values"]
    return changed(study, changes)
