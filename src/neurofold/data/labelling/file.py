"""One label per recording, from the manifest."""

from typing import ClassVar, Literal

from neurofold.data.manifests.entry import Manifest
from neurofold.data.validation.facts import Facts
from neurofold.errors import NoLabelsError
from neurofold.study.kinds import (
    Labelling,
)
from neurofold.study.schema import Study
from neurofold.study.spec import implements
from neurofold.targets.labels import LabelledSpan, Labels


class FileLabels(Labelling):
    """Each recording has the one label of its row in the manifest."""

    name: Literal["file"] = "file"
    phrase: ClassVar[str] = "by their recording"
    needs_classes: ClassVar[bool] = False
    steady: ClassVar[bool] = True
    allow_unlabelled: bool = False
    """Keep recordings with an empty label, as unlabelled examples."""


@implements(FileLabels)
def label(spec: FileLabels, study: Study, manifest: Manifest, facts: dict[str, Facts]) -> dict[str, Labels]:
    """Give each recording its row's label."""
    if not spec.allow_unlabelled and not any(entry.label for entry in manifest.entries):
        unlisted = [notice.message for notice in manifest.notices if notice.code == "unlisted-subjects"]
        column = study.target.column
        advice = f"Fill in '{column}'." if column else "Add a `label` column with each recording's class."
        remedy = " ".join([*unlisted, advice])
        raise NoLabelsError(manifest.source, "gives no labels", remedy)
    problem = f"has an empty {study.target.label}, or a missing value such as NA in its place"
    blank = Labels(problem=None if spec.allow_unlabelled else problem)
    return {
        e.name: Labels(spans=(LabelledSpan(label=e.label),)) if e.label else blank for e in manifest.entries
    }
