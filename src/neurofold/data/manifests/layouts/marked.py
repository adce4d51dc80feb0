"""A plain folder of recordings with their marks, whose subjects show in the names of folders or files."""

import re

from neurofold._internal.text import first_few
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.errors import Notice
from neurofold.readers.formats import TEXT_SUFFIXES, is_folder_recording, recordings_in
from neurofold.readers.recording import Hints
from neurofold.storage.locations import as_path, beside, reaching

NOT_A_SUBJECT = re.compile(
    r"(train|training|dev|val|eval|test|edf|eeg|data|raw|day|night|week|ses|session|run|part|rec|recording"
    r"|file|seizure|sz|ictal|interictal|background|baseline|patient(?=s))s?[\d_ -]*"
    r"|\d{4}-?\d\d-?\d\d.*",
    re.IGNORECASE,
)
FILE_PREFIX = re.compile(r"([a-z]+(?=_s\d+_t\d+\.)|sub-[a-z\d]+|[a-z]+[_-]?\d+)[_ -]", re.IGNORECASE)
"""As in `aaaaaaju_s005_t000`, `sub-A_night`, `chb01_03` and `PN00-1`."""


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
    subjects = subjects_of(names)
    entries = (Entry(name, beside(folder, name), subjects.get(name), hints=hints) for name in names)
    listed = first_few(sorted({*subjects.values()}), 8)
    message = (
        f"The subjects were taken from the names of folders or files: {listed}. "
        "If that is wrong, add a manifest.csv with the columns path and subject."
    )
    notices = (Notice("subjects-from-names", message),) if subjects else ()
    return Manifest(folder, folder, tuple(entries), notices=notices)


def subjects_of(names: list[str]) -> dict[str, str]:
    """By each file's prefix, or else its first folder that may be a subject's. None, or one for each."""
    prefixes, folders = {}, {}
    for name in names:
        *above, file = name.split("/")
        match = FILE_PREFIX.match(file)
        if match and not NOT_A_SUBJECT.fullmatch(match[1]):
            prefixes[name] = match[1]
        if own := [part for part in above if not NOT_A_SUBJECT.fullmatch(part)]:
            folders[name] = own[0]
    whole = [found for found in (prefixes, folders) if len(found) == len(names)]
    # A prefix that all files share, such as the study's, tells less than their folders.
    return next((found for found in whole if len({*found.values()}) > 1), whole[0] if whole else {})
