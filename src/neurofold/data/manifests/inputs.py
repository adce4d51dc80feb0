"""The recordings that a path given to `predict` stands for."""

import csv
from contextlib import suppress
from itertools import islice
from pathlib import Path

from neurofold._internal.text import decode
from neurofold.data.manifests.columns import COLUMNS
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.read import read_manifest
from neurofold.errors import InputError, Notice
from neurofold.readers.formats import is_folder_recording, recordings_in
from neurofold.readers.mrs import spectrum_table
from neurofold.readers.recording import Hints
from neurofold.readers.tables.rows import HEAD_ROWS, column_name, find_delimiter, split_rows
from neurofold.storage.locations import as_path, reaching

TABLES = {".csv", ".tsv", ".xlsx", ".mat"}
HEAD_BYTES = 2**20
OF_TRAINING = {"similar-labels", "similar-subjects"}
"""Warnings that mean nothing for an answer."""


def entries_of(location: str, hints: Hints, *, follow_manifests: bool = True) -> list[Entry]:
    """Those of a manifest or a folder, each patient of a table of spectra, or else the file itself.

    An uploaded file must not lead to others, so for those `follow_manifests` is off.
    """
    return entries_and_doubts(location, hints, follow_manifests=follow_manifests)[0]


def entries_and_doubts(
    location: str, hints: Hints, *, follow_manifests: bool = True
) -> tuple[list[Entry], list[Notice]]:
    """The same, and what of a table was doubtful or left out."""
    path = as_path(location)
    with reaching(location):
        is_folder = path.is_dir() and not is_folder_recording(path)
    if is_folder or (path.suffix.lower() in TABLES and not _is_long_signal(path)):
        try:
            manifest = read_manifest(location, hints=hints)
            # A table of spectra that names no subjects is one patient's file.
            if any(entry.subject if entry.rows else follow_manifests for entry in manifest.entries):
                doubts = [notice for notice in manifest.notices if notice.code not in OF_TRAINING]
                return list(manifest.entries), doubts
        except InputError:
            if any(path.glob("manifest.*")) if is_folder else _is_manifest(path):
                raise
    if not is_folder:
        return [Entry(path.name, location, hints=hints)], []
    with reaching(location):
        files = recordings_in(path)
    if not files:
        raise InputError(location, "holds no recording", "Give recordings, or a folder of them.")
    return [Entry(str(file)[len(str(path)) :].lstrip("/\\"), str(file), hints=hints) for file in files], []


def _is_manifest(path: Path) -> bool:
    return path.stem.lower() == "manifest" or any("path" in map(column_name, row) for row in _head(path))


def _is_long_signal(path: Path) -> bool:
    """By its first rows. Read whole as a table of text, it would take over ten times its size in memory."""
    with suppress(InputError), reaching(str(path)):
        if path.stat().st_size >= HEAD_BYTES and not _is_manifest(path):
            rows = _head(path)
            return len(rows) == HEAD_ROWS and not any(map(spectrum_table.is_header, rows))
    return False


def _head(path: Path) -> list[list[str]]:
    """The first rows of a plain text table, as far as they can be read."""
    rows: list[list[str]] = []
    if path.suffix.lower() in {".csv", ".tsv"}:
        with suppress(InputError, csv.Error), reaching(str(path)), path.open("rb") as file:
            head = file.read(HEAD_BYTES)
            text = "" if head.startswith(b"\x1f\x8b") else "\n".join(decode(head).splitlines())
            rows.extend(row for _, row in islice(split_rows(text, find_delimiter(text, COLUMNS)), HEAD_ROWS))
    return rows
