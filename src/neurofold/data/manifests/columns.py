"""What a manifest's columns mean."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import replace
from difflib import SequenceMatcher, get_close_matches
from itertools import combinations
from typing import Literal

from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError, Notice
from neurofold.readers.channels import microvolts_per
from neurofold.readers.recording import Hints
from neurofold.readers.tables.table import Table
from neurofold.readers.tables.times import DateOrder, in_utc, utc_offset_s

NUMBERS = {"rate": "rate_hz", "spectrometer_mhz": "spectrometer_mhz", "bandwidth_hz": "bandwidth_hz"}
COLUMNS = ("path", "subject", "label", "unit", "start", "split", "simulated", "positions", *NUMBERS)
SPLITS: dict[str, Literal["train", "test"]] = {
    "train": "train",
    "training": "train",
    "test": "test",
    "testing": "test",
    "eval": "test",
    "evaluation": "test",
}
ALIASES = {"rate_hz": "rate", "sampling_rate": "rate", "sfreq": "rate", "fs": "rate", "units": "unit"}
SUBJECT_LIKE = re.compile(
    r"(subjects?|subj|sub|patients?|participants?|animals?)[_-]?(id|no|nr|number|code)?"
)
MAX_COMPARED_LABELS = 100


def describe_rows(table: Table, hints: Hints, date_order: DateOrder | None) -> list[Entry]:
    """An entry for each row, as yet without its name and location."""
    _refuse_misnamed_subjects(table)
    for alias, column in ALIASES.items():
        if column not in table:
            table = replace(table, columns=tuple(column if name == alias else name for name in table.columns))
    numbers = {column: table.numbers(column) for column in NUMBERS}
    (starts,) = table.written_times(["start"], date_order)
    subjects, labels = table.names("subject"), table.labels("label")
    named = any(subjects)
    entries = []
    for index, row in enumerate(table.records()):
        own = hints
        for column, field in NUMBERS.items():
            value = float(numbers[column][index])
            if not math.isnan(value):
                if not 0 < value < math.inf:
                    raise table.error(
                        index, column, "is not a finite number above 0", "Correct it, or leave it blank."
                    )
                own = replace(own, **{field: value})  # type: ignore[arg-type]
        if unit := row.get("unit"):
            if microvolts_per(unit) is None:
                raise table.error(
                    index, "unit", "is not a voltage", "Use V, mV, uV or nV, or leave it blank."
                )
            own = replace(own, unit=unit)
        split = row.get("split", "").lower()
        if split and split not in SPLITS:
            raise table.error(index, "split", "is not a side of a split", "Use train or test.")
        if named and not subjects[index]:
            remedy = "Name the subject on every row, so that none lands on both sides of a split."
            raise table.error(index, "subject", "is blank, or names nobody", remedy)
        subject, label = subjects[index] or None, labels[index] or None
        others = {column: cell for column, cell in row.items() if column not in COLUMNS}
        start = starts[index]
        entry = Entry("", "", subject, label, own, start and in_utc(start), SPLITS.get(split), others)
        entries.append(replace(entry, utc_offset_s=utc_offset_s(start)))
    return entries


def _refuse_misnamed_subjects(table: Table) -> None:
    """Passing over a column such as `patient_id` would let one patient into several folds."""
    if "subject" not in table:
        near = [name for name in table.columns if SUBJECT_LIKE.fullmatch(name)]
        if near := near or get_close_matches("subject", table.columns, cutoff=0.8):
            remedy = "Rename it to 'subject', so that folds keep each subject together."
            raise InputError(table.source, f"there is a column '{near[0]}' but none called 'subject'", remedy)


def is_simulated(table: Table) -> bool:
    return any(cell.lower() in {"true", "yes", "y", "1", "1.0"} for cell in table.text("simulated"))


def tidy_labels(entries: list[Entry]) -> tuple[list[Entry], tuple[Notice, ...]]:
    """Give labels that differ only in case their commonest spelling, and point out near misses."""
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for entry in entries:
        if entry.label:
            spellings[_folded(entry.label)][entry.label] += 1
    usual = {key: max(counts, key=lambda s: (counts[s], s.isascii(), s)) for key, counts in spellings.items()}
    notices = [
        Notice(
            "similar-labels",
            f"The labels '{usual[a]}' and '{usual[b]}' are two classes. Is one a misspelling?",
        )
        for a, b in combinations(sorted(usual)[:MAX_COMPARED_LABELS], 2)
        if _near(a, b)
    ]
    subjects = defaultdict(set)
    for subject in {entry.subject for entry in entries if entry.subject}:
        subjects[subject.casefold()].add(subject)
    for _, same in sorted(subjects.items()):
        if len(same) > 1:
            message = f"The subjects {' and '.join(sorted(same))} differ only in case, yet count as two."
            notices.append(Notice("similar-subjects", message))
    return [replace(e, label=usual[_folded(e.label)]) if e.label else e for e in entries], tuple(notices)


def _folded(label: str) -> str:
    """The same for spellings of one label: `AD` and `ad`, or `2`, `2.0` and `2,00`."""
    return re.sub(r"^(-?\d+)[.,]00?$", r"\1", unicodedata.normalize("NFKC", label).casefold())


def _near(first: str, second: str) -> bool:
    """True for tumor and tumour; false for normal and abnormal, or grade 2 and grade 3."""
    short, long = sorted((re.sub(r"[\s_.-]", "", label[:100]) for label in (first, second)), key=len)
    numerals = [re.findall(r"\d+|\b[ivx]+\b|\b\w\b", label.replace("_", " ")) for label in (first, second)]
    if numerals[0] != numerals[1]:
        return False
    return short == long or (short[:2] == long[:2] and SequenceMatcher(None, short, long).ratio() >= 0.8)
