"""One label per recording, from the manifest."""

from neurofold.data.entry import Manifest
from neurofold.data.facts import Facts
from neurofold.data.labels import Labels, Span
from neurofold.errors import InputError
from neurofold.study.options.common import FileLabels
from neurofold.study.schema import Study


def label(spec: FileLabels, study: Study, manifest: Manifest, facts: dict[str, Facts]) -> dict[str, Labels]:
    """Give each recording its row's label."""
    if not any(entry.label for entry in manifest.entries):
        raise InputError(
            manifest.source, "gives no labels", "Add a `label` column with each recording's class."
        )
    blank = Labels(problem=None if spec.allow_unlabelled else "has an empty label")
    return {e.name: Labels(spans=(Span(label=e.label),)) if e.label else blank for e in manifest.entries}
