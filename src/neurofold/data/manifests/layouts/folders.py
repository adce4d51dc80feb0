"""Recognising a folder that has no manifest."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from neurofold.data.manifests.entry import Manifest
from neurofold.data.manifests.layouts.bids import bids
from neurofold.data.manifests.layouts.corpora import bern_barcelona, bonn, tuh_abnormal
from neurofold.data.manifests.layouts.marked import marked
from neurofold.errors import InputError, Notice
from neurofold.readers.formats import is_recording
from neurofold.readers.limits import MAX_TABLE_ROWS, check_limit
from neurofold.readers.recording import Hints
from neurofold.storage.locations import as_path, is_remote, reaching

LAYOUTS = {"BIDS": bids, "TUH Abnormal": tuh_abnormal, "Bonn": bonn, "Bern-Barcelona": bern_barcelona}
# Bonn's names are so plain that a lab's own S001.txt would match one set's.
BONN_SETS_NEEDED = 2


def read_folder(folder: str, hints: Hints, *, with_marks: bool = False) -> Manifest:
    """`with_marks` says that labels come from marks, so that any folder of recordings will do."""
    with reaching(folder):
        names = sorted(islice(_list_files(folder), MAX_TABLE_ROWS + 1))
    check_limit(folder, "files", len(names), MAX_TABLE_ROWS)
    tried = {title: layout(folder, names, hints) for title, layout in LAYOUTS.items()}
    found = {title: manifest for title, manifest in tried.items() if manifest.entries}
    if "Bonn" in found and len({entry.label for entry in found["Bonn"].entries}) < BONN_SETS_NEEDED:
        del found["Bonn"]
    if len(found) > 1:
        raise InputError(
            folder, f"the folder holds both {' and '.join(found)}", "Name the folder of one dataset."
        )
    if not found and with_marks:
        return marked(folder, hints)
    if not found:
        tables = [
            name for name in names if "/" not in name and name.lower().endswith((".csv", ".tsv", ".xlsx"))
        ]
        remedy = "Add a manifest.csv with the columns path, subject and label"
        remedy += f", or name a table, such as {tables[0]}." if tables else "."
        raise InputError(
            folder, f"the folder holds no manifest, and is none of: {', '.join(LAYOUTS)}", remedy
        )
    [(title, manifest)] = found.items()
    rate_hz = manifest.entries[0].hints.rate_hz
    if rate_hz != hints.rate_hz and hints.rate_hz:
        cause = f"this looks like {title}, at {rate_hz:g} Hz, but the rate is given as {hints.rate_hz:g} Hz"
        raise InputError(folder, cause, "Leave the rate out, or describe the files in a manifest.csv.")
    taken = {entry.name for entry in manifest.entries}
    names = [name for name in names if not name.startswith(("derivatives/", "sourcedata/"))]
    suffixes = tuple({name[name.rindex(".") :].lower() for name in taken})
    others = [
        name for name in names if name not in taken and name.lower().endswith(suffixes) and is_recording(name)
    ]
    if not others:
        return manifest
    message = f"Left out {len(others)} files that do not follow the {title} layout, such as {others[0]}."
    return replace(manifest, notices=(*manifest.notices, Notice("files-left-out", message)))


def _list_files(folder: str) -> Iterator[str]:
    """Every file's path relative to the folder, except what is hidden or an archiver's leftover."""
    if is_remote(folder):
        path: Any = as_path(folder)
        names = (name.removeprefix(path.path.rstrip("/") + "/") for name in path.fs.find(path.path))
        yield from (name for name in names if not any(map(_is_hidden, name.split("/"))))
        return
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        yield from (os.path.relpath(f"{parent}/{name}", folder) for name in files if not _is_hidden(name))


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"
