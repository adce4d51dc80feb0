"""Corpora whose file and folder names say everything: TUH Abnormal, Bonn and Bern-Barcelona."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

from neurofold._internal.text import decode, read_bytes
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import local_file
from neurofold.readers.limits import MAX_HEADER_BYTES
from neurofold.readers.recording import Hints
from neurofold.storage.locations import beside

TUH_FOLDERS = re.compile(r".*/(train|eval)/(normal|abnormal)/", re.IGNORECASE)
TUH_FILE = re.compile(r"(([a-z0-9]+)_s\d+)(_[at]\d+)?\.edf", re.IGNORECASE)
BONN_FILE = re.compile(r"([ZONFS])\d{3}\.txt", re.IGNORECASE)
BERN_FILE = re.compile(r"Data_([FN])_Ind\d+\.txt", re.IGNORECASE)


def tuh_abnormal(folder: str, names: list[str], hints: Hints) -> Manifest:
    """Up to version 2 there are folders per patient and session, with a report; version 3 is flat."""
    present = set(names)
    entries = []
    for name in names:
        path, location = PurePosixPath(name), beside(folder, name)
        file, place = TUH_FILE.fullmatch(path.name), TUH_FOLDERS.match(location)
        if file and place:
            reports = [str(path.with_name(f"{stem}.txt")) for stem in (path.stem, file[1])]
            report = next((_report(beside(folder, r)) for r in reports if r in present), None)
            entry = Entry(name, location, file[2], place[2].lower(), hints, split="train")
            entry = entry if place[1].lower() == "train" else replace(entry, split="test")
            entries.append(entry if report is None else replace(entry, columns={"report": report}))
    return Manifest(folder, folder, tuple(entries))


def bonn(folder: str, names: list[str], hints: Hints) -> Manifest:
    """The label is the set's letter."""
    letters = {letter: letter for letter in "ZONFS"}
    return _by_letter(folder, names, BONN_FILE, letters, replace(hints, rate_hz=173.61))


def bern_barcelona(folder: str, names: list[str], hints: Hints) -> Manifest:
    """A file is one pair of neighbouring contacts, so the pair stays in one fold."""
    return _by_letter(
        folder, names, BERN_FILE, {"F": "focal", "N": "non-focal"}, replace(hints, rate_hz=512.0)
    )


def _by_letter(
    folder: str, names: list[str], file: re.Pattern[str], labels: dict[str, str], hints: Hints
) -> Manifest:
    matches = {name: file.fullmatch(name.rpartition("/")[2]) for name in names}
    entries = (
        Entry(n, beside(folder, n), None, labels[m[1].upper()], hints) for n, m in matches.items() if m
    )
    return Manifest(folder, folder, tuple(entries))


def _report(location: str) -> str:
    with local_file(location) as path:
        # Stray control characters in a report are no reason to refuse the corpus.
        return "\n".join(decode(read_bytes(path, MAX_HEADER_BYTES)).splitlines()).strip()
