"""Finding the tables of marks that lie with a cohort's recordings."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from neurofold.data.labelling.mark_table import stem
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.layouts.marked import subject_key
from neurofold.readers.formats import is_recording
from neurofold.readers.tables.marks import SUFFIXES, holds_marks, is_empty
from neurofold.storage.locations import as_path, beside, reaching

TELLING = re.compile(r"event|annot|mark|seiz|summary|\.csv_bi$", re.IGNORECASE)
"""In a table's name, or that of a folder that holds nothing else."""
LISTINGS = re.compile(
    r"(manifest|participants|timeline)\.\w+|.*_(scans|sessions|channels)\.tsv", re.IGNORECASE
)


def stated_table(entry: Entry, folder: str, for_all: str | None) -> str | None:
    """The one that the manifest or the study names, or that has BIDS's name."""
    if named := entry.columns.get("events") or for_all:
        return beside(folder, named)
    location = re.sub(r"(_i?eeg)?\.\w+$", "", entry.location) + "_events.tsv"
    with reaching(location):
        return location if as_path(location).is_file() else None


def search(manifest: Manifest) -> tuple[dict[str, list[Entry]], dict[str, list[Entry]]]:
    """The tables that are named after a recording, and the others, each with the recordings it may be about.

    They lie beside the recordings, in the folders above them up to the cohort's, or in one like `marks/`.
    """
    own, shared = {}, {}
    taken = {manifest.source, *(entry.location for entry in manifest.entries)}
    for folder, entries in _by_folder(manifest).items():
        by_stem = defaultdict(list)
        for entry in entries:
            name = stem(entry.location).casefold()
            for key in {name, re.sub(r"_i?eeg$", "", name)}:
                by_stem[key].append(entry)
        with reaching(folder):
            for path in _tables_in(as_path(folder), taken):
                name = path.name.casefold()
                heads = [name[: match.start()] for match in re.finditer(r"[\W_]", name)][::-1]
                named = next((by_stem[head] for head in heads if head in by_stem), [])
                named = [entry for entry in named if _folder(entry.location) == folder] or named
                if len({entry.location for entry in named}) == 1:
                    may_be_empty = TELLING.search(name) or not name.endswith(".txt")
                    if holds_marks(path) or (may_be_empty and is_empty(path)):
                        own[str(path)] = _of_subject(name, named) or named
                elif holds_marks(path):
                    shared[str(path)] = _of_subject(name, entries) or entries
    return own, shared


def _by_folder(manifest: Manifest) -> dict[str, list[Entry]]:
    root, found = manifest.folder.rstrip("/"), defaultdict(list)
    for entry in manifest.entries:
        # A rig's folder may hold its own marks.
        with reaching(entry.location):
            is_folder = not is_recording(entry.location) and as_path(entry.location).is_dir()
        folders = [entry.location if is_folder else _folder(entry.location)]
        while folders[-1].startswith(f"{root}/"):
            folders.append(_folder(folders[-1]))
        for folder in dict.fromkeys([*folders, root]):
            found[folder].append(entry)
    return {folder: entries for folder, entries in found.items() if folder}


def _folder(location: str) -> str:
    return location.replace(os.sep, "/").rpartition("/")[0]


def _tables_in(folder: Path, taken: set[str]) -> list[Path]:
    paths = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    for inner in [path for path in paths if TELLING.search(path.name) and path.is_dir()]:
        if not any(location.startswith(f"{inner}/") for location in taken):
            paths += [path for path in inner.iterdir() if not path.name.startswith((".", "~$"))]
    tables = (path for path in paths if path.name.lower().endswith(SUFFIXES) and str(path) not in taken)
    return sorted((path for path in tables if not LISTINGS.fullmatch(path.name)), key=str)


def _of_subject(name: str, entries: Sequence[Entry]) -> list[Entry]:
    """The recordings of the subject that a table is named after, as `rat1_seizures.csv` is."""
    words = re.split(r"[\W_]+", name)
    keys = {subject_key("".join(words[at : at + count])) for at in range(len(words)) for count in (1, 2)}
    named = {entry.subject for entry in entries if entry.subject and subject_key(entry.subject) in keys}
    # A number alone may as well be a version, or a day.
    return [e for e in entries if {e.subject} == named and not subject_key(str(e.subject)).isdigit()]


def likeliest(locations: list[str]) -> list[str]:
    """Of several tables for one recording: TUH's summary of all channels, or those whose name tells."""
    for pattern in (re.compile(r"\.csv_bi$"), TELLING):
        if telling := [location for location in locations if pattern.search(location.rpartition("/")[2])]:
            return telling
    return locations
