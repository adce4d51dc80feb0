"""BIDS datasets of EEG, intracranial EEG or spectroscopy."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import datetime

from neurofold._internal.text import first_few
from neurofold.data.manifests.columns import COLUMNS, describe_rows, is_simulated, tidy_labels
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.layouts.marked import subject_key
from neurofold.data.manifests.sources import local_file
from neurofold.errors import InputError, Notice
from neurofold.readers.bids import inherited
from neurofold.readers.by_content import SHARED, reader_by_content
from neurofold.readers.formats import is_recording
from neurofold.readers.recording import Hints
from neurofold.readers.tables.table import Table, read_table
from neurofold.readers.tables.times import in_utc, utc_offset_s
from neurofold.storage.locations import as_path, beside

FILE = re.compile(
    r"(sub-[^/]+)/(?:ses-[^/]+/)?(?:i?eeg|mrs)/(sub-[^/]+)_(?:i?eeg|svs|mrsi)(\.[^/]+)",
    re.IGNORECASE,
)
LATER_PART = re.compile(r"_split-(?!0*1(_|$))\d+")
LISTING = re.compile(r"(sub-[^/]+/(?:ses-[^/]+/)?)sub-[^/]+_(scans|sessions)\.tsv", re.IGNORECASE)
LISTED_BY = {"scans": "filename", "sessions": "session_id"}
PRESCRIBED = (".edf", ".bdf", ".vhdr", ".set", ".nwb", ".nii", ".nii.gz")
NOTES = (".tsv", ".txt")
LABEL_COLUMNS = ("label", "group", "diagnosis", "class", "condition", "pathology")
ENTITIES = {"ses": "session", "task": "task", "run": "run", "acq": "acquisition"}


def bids(folder: str, names: list[str], hints: Hints) -> Manifest:
    """Labels and further columns come from participants.tsv; derivatives and source data are left out."""
    files = _recordings(folder, names)
    present, has_events = set(names), any(name.endswith("events.tsv") for name in names)
    people: dict[str, Entry] = {}
    notices: list[Notice] = []
    simulated = False
    if files and "participants.tsv" in present:
        table = _participants(beside(folder, "participants.tsv"), notices)
        rows, similar = tidy_labels(describe_rows(table, hints, None))
        for index, row in enumerate(rows):
            if people.setdefault(f"sub-{(row.subject or '').removeprefix('sub-')}", row) != row:
                raise table.error(index, "subject", "is listed twice", "Give each participant one row.")
        notices += similar
        simulated = is_simulated(table)
    people = _respelled(people, {file[1] for file in files})
    listings = _listings(folder, names, notices) if files else {}
    entries = []
    for file in files:
        person = people.get(file[1], Entry("", "", hints=hints))
        session = re.match(r"sub-[^/]+/ses-[^/]+", file[0])
        # A session's time is that of its first recording, so only a scan's own is a start.
        for key in (session[0] if session else "", _without_suffix(file[0])):
            cells, start = listings.get(key.casefold(), ({}, None))
            person = replace(person, columns=cells | person.columns)
            if start and not (session and key == session[0]):
                # MNE-BIDS puts a Z on the header's local time, so that one states no offset.
                person = replace(person, start=in_utc(start), utc_offset_s=utc_offset_s(start) or None)
        entities = dict(part.partition("-")[::2] for part in file[2].split("_"))
        columns = person.columns | {name: entities[key] for key, name in ENTITIES.items() if key in entities}
        if (events := re.sub(r"_split-\d+", "", file[0][: file.end(2)]) + "_events.tsv") in present:
            columns["events"] = events
        elif has_events:
            table_file = inherited(as_path(beside(folder, file[0])), "events.tsv")
            if table_file:
                columns["events"] = str(table_file).removeprefix(folder.rstrip("/") + "/")
        entries.append(
            replace(person, name=file[0], location=beside(folder, file[0]), subject=file[1], columns=columns)
        )
    if absent := sorted({file[1] for file in files} - set(people)):
        listed = first_few(absent, 5)
        notices.append(
            Notice("unlisted-subjects", f"No participants.tsv row, and so no label, for {listed}.")
        )
    return Manifest(folder, folder, tuple(entries), simulated, tuple(notices))


def _respelled(people: dict[str, Entry], subjects: set[str]) -> dict[str, Entry]:
    """Under their folders' names, where a spreadsheet has made 1 of 01 and that leaves no doubt."""
    rows, folders = defaultdict(list), defaultdict(list)
    for name in people.keys() - subjects:
        rows[subject_key(name)].append(people[name])
    for name in subjects:
        folders[subject_key(name)].append(name)
    sure = [key for key in rows if len(rows[key]) == len(folders[key]) == 1]
    return {folders[key][0]: rows[key][0] for key in sure} | people


def _listings(
    folder: str, names: list[str], notices: list[Notice]
) -> dict[str, tuple[dict[str, str], datetime | None]]:
    """The further cells and the `acq_time` of each row of scans.tsv and sessions.tsv, by what it is about."""
    found = {}
    for match in filter(None, map(LISTING.fullmatch, names)):
        key, location = LISTED_BY[match[2].lower()], beside(folder, match[0])
        try:
            with local_file(location) as path:
                table = replace(read_table(path, [key]), source=location)
            (starts,) = table.written_times(["acq_time"], None)
        except InputError as error:  # Most studies need nothing of it.
            notices.append(Notice("listing-unread", f"{match[0]} was not used: {error.cause}."))
            continue
        for row, start in zip(table.records(), starts, strict=True):
            about = _without_suffix(match[1] + row.pop(key).replace("\\", "/").removeprefix("./"))
            cells = {name: cell for name, cell in row.items() if name not in (*COLUMNS, "acq_time")}
            found[about.casefold()] = cells, start
    return found


def _without_suffix(name: str) -> str:
    return re.sub(r"\.[^/]*$", "", name)


def _recordings(folder: str, names: list[str]) -> list[re.Match[str]]:
    """One for each recording, in any format. It may be a folder, or have several files of its name."""
    same: dict[str, dict[str, re.Match[str]]] = defaultdict(dict)
    for match in filter(None, map(FILE.match, names)):
        if not LATER_PART.search(match[2]):
            same[match[0][: match.start(3)]][match[3].lower()] = match
    found = []
    for files in same.values():
        readable = [
            match for suffix, match in files.items() if is_recording(match[0]) and suffix not in NOTES
        ]
        if not readable:
            shared = (match for suffix, match in files.items() if suffix in SHARED)
            readable = [match for match in shared if reader_by_content(as_path(beside(folder, match[0])))]
        # A second format is the same recording again, so the one that BIDS prescribes is taken.
        found += sorted(readable, key=lambda match: match[3].lower() not in PRESCRIBED)[:1]
    return found


def _participants(location: str, notices: list[Notice]) -> Table:
    """The table under a manifest's column names."""
    with local_file(location) as path:
        table = read_table(path, ["participant_id"])
    renamed = {"subject": "participant_subject", "participant_id": "subject"}
    label = table.find(*LABEL_COLUMNS)
    if label and label != "label":
        renamed[label] = "label"
        notices.append(Notice("label-column", f"Labels are the column '{label}' of participants.tsv."))
    notices += table.notices
    return replace(table, source=location, columns=tuple(renamed.get(c, c) for c in table.columns))
