"""Reading what `--data` names: a manifest, a table of spectra, or a folder."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from neurofold.data.manifests.columns import COLUMNS, describe_rows, is_simulated, tidy_labels
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.layouts.folders import read_folder
from neurofold.data.manifests.layouts.frankfurt import frankfurt
from neurofold.data.manifests.positions import positions_hint
from neurofold.data.manifests.sources import local_file
from neurofold.errors import InputError
from neurofold.readers.formats import NO_HINTS
from neurofold.readers.mrs import spectrum_table
from neurofold.readers.recording import Hints
from neurofold.readers.rigs.row_channels import listed
from neurofold.readers.tables.rows import column_name
from neurofold.readers.tables.table import Table, read_table
from neurofold.readers.tables.times import DateOrder
from neurofold.readers.tables.totals import is_summary, without_rows
from neurofold.storage.locations import as_path, beside, is_remote, reaching

MANIFEST_NAMES = ("manifest.csv", "manifest.tsv", "manifest.xlsx")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".csv.gz", ".tsv.gz", ".txt.gz")


def read_manifest(
    location: str,
    *,
    hints: Hints = NO_HINTS,
    date_order: DateOrder | None = None,
    root: str | None = None,
    with_marks: bool = False,
    target: str | None = None,
) -> Manifest:
    """A cohort's entries. `hints` are defaults for its rows. Whether the files exist is not checked here.

    A manifest's paths start from `root`, or else from its own folder. `with_marks` allows a plain folder.
    A subject's spectra that differ in the column `target` are different recordings.
    """
    location = location.rstrip("/") if is_remote(location) else str(Path(location).expanduser().absolute())
    with reaching(location):
        path = as_path(location)
        if not path.exists():
            raise InputError(location, "there is no such file or folder", "Check the path of the data.")
        found = (
            [file for file in path.iterdir() if file.name.lower() in MANIFEST_NAMES]
            if path.is_dir()
            else [path]
        )
    if len(found) > 1:
        names = " and ".join(sorted(file.name for file in found))
        raise InputError(location, f"the folder holds {names}", "Name the one to use.")
    if not found:
        return _checked(read_folder(location, hints, with_marks=with_marks))
    return _checked(_from_file(found[0], hints, date_order, root, target))


def _from_file(
    path: Path, hints: Hints, date_order: DateOrder | None, root: str | None, target: str | None
) -> Manifest:
    source, folder = str(path), (root or str(path.parent)).rstrip("/") or "/"
    if path.suffix.lower() == ".mat":
        return frankfurt(source, folder)
    if not path.name.lower().endswith(TABLE_SUFFIXES):
        remedy = "Name a CSV, TSV or xlsx table with the columns path, subject and label, or its folder."
        raise InputError(source, "this is not a manifest or a table of spectra", remedy)
    with local_file(source) as local:
        table = replace(read_table(local, expected=COLUMNS), source=source)
    if "path" not in table and spectrum_table.is_header(table.columns):
        spectra, table = spectrum_table.from_table(table)
        rows, notices = tidy_labels(describe_rows(table, hints, date_order))
        entries, notices = _group_spectra(path.name, table, rows, target), spectra.notices + notices
    else:
        table.require("path")
        table, totals = without_rows(table, [is_summary(row) for row in table.rows])
        rows, notices = tidy_labels(describe_rows(table, hints, date_order))
        entries, notices = (
            _locate(folder, table, _with_positions(folder, table, rows)),
            table.notices + totals + notices,
        )
    return Manifest(source, folder, tuple(entries), is_simulated(table), notices)


def _with_positions(folder: str, table: Table, rows: list[Entry]) -> list[Entry]:
    cells = table.text("positions")
    given = {cell: positions_hint(cell, folder) for cell in dict.fromkeys(cells)}
    return [
        replace(row, hints=replace(row.hints, positions=given[cell] or row.hints.positions))
        for row, cell in zip(rows, cells, strict=True)
    ]


def _locate(folder: str, table: Table, rows: list[Entry]) -> list[Entry]:
    entries, cells = [], _channels(table)
    for index, (row, name) in enumerate(zip(rows, table.text("path"), strict=True)):
        if not name:
            raise table.error(index, "path", "is blank", "Name the recording, or remove the row.")
        entry = replace(row, name=name.replace("\\", "/").removeprefix("./"), location=beside(folder, name))
        if taken := ";".join(listed(cells[index])):
            columns = {key: cell for key, cell in row.columns.items() if key != "channels"}
            hints = replace(row.hints, channels=taken)
            entry = replace(entry, name=f"{entry.name}#{taken}", hints=hints, columns=columns)
        entries.append(entry)
    return entries


def _channels(table: Table) -> list[str]:
    """Plain numbers count each file's channels, unless files are shared or go by transmitters' numbers."""
    cells, paths = table.text("channels"), table.text("path")
    is_shared = len(set(paths)) < len(paths) or any(path.lower().endswith(".ndf") for path in paths)
    are_counts = not is_shared and all(re.fullmatch(r"[\d.]*", cell) for cell in cells)
    return [""] * len(cells) if are_counts else cells


def _group_spectra(name: str, table: Table, rows: list[Entry], target: str | None) -> list[Entry]:
    """One entry for each subject, label and target, or for each row if no subjects are named."""
    groups: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for index, row in enumerate(rows):
        groups[
            row.subject or str(index + 1), row.label or "", row.columns.get(column_name(target or ""), "")
        ].append(index)
    labels = Counter(subject for subject, _ in {key[:2] for key in groups})
    values = Counter(key[:2] for key in groups)
    entries = []
    for (subject, label, value), members in groups.items():
        first = rows[members[0]]
        if odd := [index for index in members if rows[index].split != first.split]:
            remedy = "Keep all of a subject's spectra on one side of the split."
            raise table.error(odd[0], "split", f"differs from the other rows of subject {subject}", remedy)
        shared = {k: v for k, v in first.columns.items() if all(rows[i].columns[k] == v for i in members)}
        parts = [name, subject]
        if labels[subject] > 1:
            parts.append(label)
        if values[subject, label] > 1:
            parts.append(value)
        entries.append(
            replace(
                first,
                name="#".join(parts),
                location=table.source,
                columns=dict.fromkeys(first.columns, "") | shared,
                rows=tuple(members),
            )
        )
    return entries


def _checked(manifest: Manifest) -> Manifest:
    if not manifest.entries:
        raise InputError(manifest.source, "no recordings are listed", "Add one row per recording.")
    by_file = defaultdict(list)
    for entry in manifest.entries:
        by_file[entry.location, entry.rows].append(entry)
    problems = []
    for same in by_file.values():
        taken = Counter(
            item.rpartition("=")[2].strip().lower()
            for one in same
            for item in listed(one.hints.channels or "")
        )
        if all(entry.hints.channels for entry in same):
            file = same[0].file_name
            problems += [
                f"channel {item} of {file} is listed {n} times" for item, n in taken.items() if n > 1
            ]
        elif len(same) > 1:
            subjects = sorted({entry.subject for entry in same if entry.subject})
            under = f", under the subjects {', '.join(subjects)}" if len(subjects) > 1 else ""
            problems.append(f"{same[0].name} is listed {len(same)} times{under}")
    if problems:
        remedy = "List each recording once: a repeat leaks across folds. If a file holds several subjects, "
        raise InputError.listing(manifest.source, problems, remedy + "give each row its own `channels`.")
    return manifest
