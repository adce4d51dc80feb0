"""Taking the labels from another of the manifest's columns."""

from dataclasses import replace

from neurofold.data.manifests.columns import tidy_labels
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.errors import InputError, suggest
from neurofold.readers.tables.cells import as_names
from neurofold.readers.tables.rows import column_name


def labelled_by(manifest: Manifest, column: str | None, *, required: bool = True) -> Manifest:
    """The manifest with that column as its labels. Its own `label` becomes a column like any other."""
    name = column_name(column or "label")
    if name == "label":
        return manifest
    known = {known for entry in manifest.entries for known in entry.columns}
    if required and name not in known:
        raise InputError(
            manifest.source, f"has no column '{column}' to predict", suggest(name, {*known, "label"})
        )
    labels = as_names([entry.columns.get(name, "") for entry in manifest.entries])
    pairs = zip(manifest.entries, labels, strict=True)
    entries, notices = tidy_labels([_relabelled(entry, name, label) for entry, label in pairs])
    kept = [notice for notice in manifest.notices if notice.code != "similar-labels"]
    return replace(manifest, entries=tuple(entries), notices=tuple(dict.fromkeys([*kept, *notices])))


def _relabelled(entry: Entry, name: str, label: str) -> Entry:
    columns = entry.columns | {"label": entry.label or ""}
    columns.pop(name, None)
    return replace(entry, label=label or None, columns=columns)
