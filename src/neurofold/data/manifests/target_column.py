"""Taking the labels from another of the manifest's columns."""

from dataclasses import replace

from neurofold.data.manifests.columns import tidy_labels
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.errors import InputError, suggest
from neurofold.readers.tables.cells import as_names
from neurofold.readers.tables.rows import column_name
from neurofold.study.kinds import TargetKind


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


def completed(manifest: Manifest, target: TargetKind) -> Manifest:
    """The manifest with the target's second column, if it has one, moved into its labels."""
    entries = manifest.entries
    if target.second_column is None or not any(entry.label for entry in entries):
        return manifest
    name, known = column_name(target.second_column), {known for entry in entries for known in entry.columns}
    if name not in known:
        raise InputError(manifest.source, f"has no column '{target.second_column}'", suggest(name, known))
    cells = as_names([entry.columns.get(name, "") for entry in entries])
    labels = target.joined([entry.label or "" for entry in entries], cells, manifest.source)
    joined = (
        replace(entry, label=label or None, columns={k: v for k, v in entry.columns.items() if k != name})
        for entry, label in zip(entries, labels, strict=True)
    )
    return replace(manifest, entries=tuple(joined))


def _relabelled(entry: Entry, name: str, label: str) -> Entry:
    columns = entry.columns | {"label": entry.label or ""}
    columns.pop(name, None)
    return replace(entry, label=label or None, columns=columns)
