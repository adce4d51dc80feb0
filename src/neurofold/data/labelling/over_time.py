"""Fitting a study to a number over time."""

from collections.abc import Sequence
from typing import Any

from neurofold._internal.progress import log_step
from neurofold.study.load import changed, load_study
from neurofold.study.schema import Study
from neurofold.study.spec import Choice
from neurofold.targets.course import WHY_TRACKER

GENERAL = "eeg"
"""The preset whose model, filters and analyses are only defaults."""


def as_course(study: Study) -> Study:
    """The study of a column that was found in the tables of events. A model that was chosen for it stays."""
    column = study.target.column
    log_step("target", f"'{column}' is a column of the events tables, and is taken as a number over time")
    changes: dict[str, Any] = {"target": {"name": "course", "column": column}}
    if study.model == load_study(GENERAL).model:
        changes["model"] = "tracker"
        log_step(
            "target", f"the model is 'tracker', since {WHY_TRACKER}. --set target=course keeps the blend"
        )
    return from_the_past(changed(study, changes))


def from_the_past(study: Study) -> Study:
    """With the labels, the preprocessing and the output that every course has. Any other study stays."""
    if study.target.name != "course":
        return study
    changes: dict[str, Any] = {"preprocessing.causal": True, "preprocessing.clean": "never"}
    if study.labels.name == "file":
        changes["labels"] = "values"
    if all(output.name != "values" for output in study.prediction.outputs):
        changes["prediction.outputs"] = [*_plain(study.prediction.outputs), "values"]
    if study.model.reads_frames and not study.preprocessing.frames:
        general = load_study(GENERAL)
        analyses = [one for one in study.evaluation.analyses if one not in general.evaluation.analyses]
        changes |= {"preprocessing.frames": True, "evaluation.analyses": _plain(analyses)}
        if study.preprocessing.signal == general.preprocessing.signal:
            changes["preprocessing.signal"] = []  # The frames' bands leave out the mains and the drift.
    return changed(study, changes)


def _plain(methods: Sequence[Choice]) -> list[dict[str, Any]]:
    return [method.model_dump(mode="json") for method in methods]
