"""Files of marks: what their columns mean, and how to tell one from a recording. Paths may be remote."""

import csv
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from neurofold._internal.text import decode, read_text
from neurofold.errors import InputError
from neurofold.readers.tables.rows import HEAD_ROWS, Row, column_name, find_delimiter, read_rows, split_rows
from neurofold.readers.tables.summaries import is_summary, summary_table
from neurofold.readers.tables.table import Table, read_table

SUFFIXES = (".tsv", ".csv_bi", ".csv", ".txt", ".xlsx")
ONSETS = ("onset", "onset_s")
TEXTS: tuple[str, ...] = (
    "trial_type",
    "eventtype",
    "event_type",
    "type",
    "label",
    "description",
    "annotation",
)
TEXTS += (
    "marker",
    "event",
    "value",
    "text",
    "event_name",
    "annotations",
    "class",
    "category",
    "kind",
    "mark",
)
REMARKS = ("name", "comment", "comments", "note", "notes")
"""Text columns that count only if they hold a marker: they may as well say anything about each event."""
KNOWN = (*ONSETS, *TEXTS, "duration", "rater", "path", "file", "start", "end", "start_time", "end_time")
UNITS_S = {"ms": 1e-3, "msec": 1e-3, "min": 60.0, "mins": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
OF_RECORDING = "(?:file|rec|record|recording|registration|session)"
TIME = (
    r"(?:(?P<of>[a-z]+?)_?)??(?:time_)?(?:{})(?:_?date)?(?:_?time)?(?:_(?:clock|elapsed))?"
    rf"(?:_(?:in_)?(?P<unit>s|secs?|seconds|h*_?mm_ss|hh_mm|{'|'.join(UNITS_S)}))?"
)
FILE = re.compile(r"path|(edf|eeg)?_?(file|recording|record|edf)_?(name|path|id)?")
SUBJECT = re.compile(r"(subject|subj|sub|patient|participant|animal|rat|mouse)_?(id|no|nr|number|code)?")
DATE = re.compile(r"((start|onset|event|seizure)_?)?date(_[dmy_]+)?")
OF_DECISIONS = {"reader", "item", "action", "format"}
HEAD_BYTES, MAX_BOOK_BYTES = 2**16, 2**22


@dataclass(frozen=True)
class TimeColumn:
    """`of` is a word before the column's role, as in `Seizure start`."""

    name: str
    of: str = ""
    unit_s: float = 1.0


@dataclass(frozen=True)
class Columns:
    """Which of a header's columns has which role. `onsets` has several where their names leave a doubt."""

    onsets: list[TimeColumn]
    duration: TimeColumn | None
    end: TimeColumn | None
    date: str | None
    file: str | None
    subject: str | None
    recording_start: str | None


def columns_of(header: Sequence[str]) -> Columns:
    """Names may differ in punctuation, say what starts, and end in a unit: `Seizure start (min)`."""
    plain = {name: re.sub(r"[\W_]+", "_", name).strip("_") for name in header}

    def timed(words: str) -> list[TimeColumn]:
        found = [
            TimeColumn(name, match["of"] or "", UNITS_S.get(match["unit"], 1.0))
            for word in words.split()
            for name in header
            if (match := re.fullmatch(TIME.format(word), plain[name]))
            and not (re.fullmatch(OF_RECORDING, match["of"] or "") or plain[name].endswith("_date"))
        ]
        return [column for column in found if not column.of][:1] or found

    def named(pattern: re.Pattern[str] | str) -> str | None:
        return next((name for name in header if re.fullmatch(pattern, plain[name])), None)

    clocks = [column for column in timed("time timestamp") if column.of in ("", "date", "clock")]
    onsets = timed("onset start begin beginning from") or clocks
    ends = [end for end in timed("offset end stop finish to") if not end.of or end.of == _of(onsets)]
    return Columns(
        onsets,
        next(iter(timed("duration dur length")), None),
        next(iter(ends), None),
        named(DATE),
        "path" if "path" in header else named(FILE),
        named(SUBJECT),
        named(rf"{OF_RECORDING}_?start(_?time)?"),
    )


def _of(onsets: list[TimeColumn]) -> str:
    return onsets[0].of if onsets else ""


def read_marks(path: Path) -> Table:
    """A table, or a summary as one. A file with nothing in it is a table without rows."""
    if is_empty(path):
        return Table(str(path), ONSETS[:1], [], [])
    if path.suffix.lower() == ".txt" and is_summary(text := read_text(path)):
        return summary_table(path, text)
    return read_table(path, expected=KNOWN)


def is_empty(path: Path) -> bool:
    """Whether it has at most line ends and a byte-order mark."""
    return path.stat().st_size < 16 and not decode(path.read_bytes()).strip("\ufeff \r\n")


def holds_marks(path: Path, *, or_decisions: bool = False) -> bool:
    """By its first lines: a summary, or a header with a start and an end, or with an onset and a text.

    A table of readers' decisions has such a header too, and counts only if that is asked for.
    """

    def has_header(rows: Iterable[Row]) -> bool:
        header = next((cells for _, cells in islice(rows, HEAD_ROWS) if _is_header(cells)), None)
        return header is not None and (or_decisions or not set(map(column_name, header)) >= OF_DECISIONS)

    with suppress(InputError, csv.Error, OSError):
        if path.suffix.lower() == ".xlsx":
            return path.stat().st_size <= MAX_BOOK_BYTES and has_header(read_rows(path, KNOWN)[0])
        if path.suffix.lower() in SUFFIXES:
            with path.open("rb") as file:
                text = "\n".join(decode(file.read(HEAD_BYTES)).splitlines())
            return is_summary(text) or has_header(split_rows(text, find_delimiter(text, KNOWN)))
    return False


def _is_header(cells: list[str]) -> bool:
    names = [column_name(cell) for cell in cells if cell[:1].isalpha() or cell.startswith("#")]
    if len(names) < len(cells) / 2 + 0.5:
        return False
    columns = columns_of(names)
    if not columns.onsets:
        return False
    # A signal may have a time and a marker too, and a manifest a start and a label, but both have more.
    others = set(names) - {columns.onsets[0].name, columns.date, *TEXTS, *REMARKS}
    only_texts = not others and len(names) > 1 and "value" not in names
    has_onsets = columns.onsets[0].name in ONSETS and (
        names[0] in ONSETS or columns.file or set(names) & set(TEXTS)
    )
    return bool(columns.duration or columns.end or has_onsets or only_texts)
