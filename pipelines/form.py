"""What the forms of Kubeflow's UI say of each field."""

import inspect
from collections.abc import Callable
from typing import Any

from kfp import dsl

from neurofold.study.load import preset_names

STUDY = f"A study file in the repository, a study's YAML text, or a preset: {', '.join(preset_names())}."
PLACE = "a path in the repository, or an s3:// address"
RECORDINGS = f"Required. A folder, manifest or table of spectra: {PLACE}."
FIELDS = {
    "model": "Required. NAME (its champion), NAME@ALIAS or NAME/VERSION.",
    "study": STUDY,
    "data": f"Required, unless the study has a data.path, which no preset has. The recordings: {PLACE}.",
    "repository": "The Git address of a DVC repository. Required, unless all data is at s3:// addresses.",
    "revision": "The repository's branch, tag or commit. HEAD is the default branch.",
    "target": "The column to predict: classes, a number or a time in the manifest, or a number over time in "
    "the tables of events. Empty means the study's, which is usually `label`.",
    "event": "Where `target` is a time: the column that says whether the event came, or follow-up ended.",
    "overrides": 'Changes to the study, such as ["training.epochs=50", "compute.gpus_per_fold=0.5"].',
    "name": "The registered model that gets the new version. Empty means the study's name, "
    "or for a preset PRESET-FOLDER, and -TARGET if that is given.",
    "promotion": "auto: the gate may make the version champion. manual: it stays challenger. Empty means the "
    "study's choice. The model's policy holds either way.",
    "started_by": "Your MLflow account, since Kubeflow does not tell a run who started it. It is recorded on "
    "the MLflow run, and cannot approve a version of that run.",
}


def pipeline(name: str, description: str, **own: str) -> Callable[[Callable[..., None]], Any]:
    """`dsl.pipeline`, with each parameter described by `own` or else as in every form."""

    def decorate(function: Callable[..., None]) -> Any:
        fields = FIELDS | own
        lines = [f"    {key}: {fields[key]}" for key in inspect.signature(function).parameters]
        # KFP takes the descriptions from the docstring.
        function.__doc__ = "\n".join([description, "", "Args:", *lines])
        return dsl.pipeline(function, name=name)

    return decorate
