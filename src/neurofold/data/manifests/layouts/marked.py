"""A plain folder of recordings with their marks, whose subjects show in the names of folders or files."""

import re
from contextlib import suppress
from itertools import filterfalse

from neurofold._internal.text import first_few
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import local_file
from neurofold.errors import InputError, Notice
from neurofold.readers.formats import TEXT_SUFFIXES, is_folder_recording, recordings_in
from neurofold.readers.recording import Hints
from neurofold.readers.tables.marks import columns_of, holds_marks, read_marks
from neurofold.storage.locations import as_path, beside, reaching

NOT_A_SUBJECT = re.compile(
    r"(train|training|dev|val|eval|test|edf|eeg|data|raw|day|night|week|ses|session|run|part|rec|recording"
    r"|file|seizure|sz|ictal|interictal|background|baseline|patient(?=s))s?[\d_ -]*"
    r"|\d{4}-?\d\d-?\d\d.*",
    re.IGNORECASE,
)
IN_FILE_NAMES = (
    r"(?:^|[_ -])((?:sub|subject|patient|animal|rat|mouse|dog)[_-]?\d+)(?!\d)",
    r"^(sub-[a-z\d]+|[a-z]+(?=_s\d+_t\d+\.)|[a-z]+[_-]?\d+)[a-z]?[_ -]",
    r"^([a-z\d]+)_(?:(?:day|night|week|ses|session|run|part|rec)[_-]?)?\d",
)
"""As in `post_rat7`; `sub-A_night`, `aaaaaaju_s005_t000`, `chb17a_03` and `PN00-1`; `Tom_day1`."""


def subject_key(name: str) -> str:
    """What spellings of one subject share: `sub-01` and `1`, or `Rat 7` and `rat07`."""
    name = name.casefold().removeprefix("sub-")
    return "".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", name))


def marked(folder: str, hints: Hints) -> Manifest:
    """Beside recordings in any other format, text files are notes."""
    with reaching(folder):
        path = as_path(folder)
        if is_folder_recording(path):
            return Manifest(folder, folder, (Entry(path.name, folder, hints=hints),))
        files = [str(file)[len(str(path)) :].lstrip("/") for file in recordings_in(path)]
        names = [name for name in files if not name.lower().endswith(TEXT_SUFFIXES)] or files
        subjects = _in_tables(folder, names) or subjects_of(names)
    entries = (Entry(name, beside(folder, name), subjects.get(name), hints=hints) for name in names)
    listed = first_few(sorted({*subjects.values()}), 8)
    message = (
        f"The subjects were taken from a table of marks, or the names of files or folders: {listed}. "
        "If that is wrong, add a manifest.csv with the columns path and subject."
    )
    notices = (Notice("subjects-from-names", message),) if subjects else ()
    return Manifest(folder, folder, tuple(entries), notices=notices)


def _in_tables(folder: str, names: list[str]) -> dict[str, str]:
    """By a table of marks that has a column of files and one of subjects, and lists every recording."""
    for path in sorted(filter(holds_marks, as_path(folder).iterdir()), key=str):
        with suppress(InputError), local_file(str(path)) as local:  # The labelling reports a faulty one.
            table = read_marks(local)
            columns = columns_of(table.columns)
            files = [file.replace("\\", "/") for file in table.text(columns.file or "")]
            listed = dict(zip(files, table.names(columns.subject or ""), strict=True))
            found = {name: listed.get(name) or listed.get(name.rpartition(".")[0], "") for name in names}
            if all(found.values()):
                return found
    return {}


def subjects_of(names: list[str]) -> dict[str, str]:
    """By each file's name, or else its first folder that may be a subject's. None, or one for each."""
    files = [name.rpartition("/")[2] for name in names]
    matches = [[re.search(pattern, file, re.IGNORECASE) for file in files] for pattern in IN_FILE_NAMES]
    *sure, loose = ([match[1] if match else "" for match in each] for each in matches)
    folders = [next(filterfalse(NOT_A_SUBJECT.fullmatch, name.split("/")[:-1]), "") for name in names]
    whole = [
        way for way in (*sure, folders, loose) if all(way) and not any(map(NOT_A_SUBJECT.fullmatch, way))
    ]
    # A prefix that all files share, such as the study's, tells less than their folders.
    subjects = next((way for way in whole if len(set(way)) > 1), whole[0] if whole else [])
    return dict(zip(names, subjects, strict=False))
