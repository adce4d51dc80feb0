"""The table of readers' decisions: a CSV file beside the manifest, to which rows are only added."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from filelock import FileLock

from neurofold._internal.progress import log_step
from neurofold.data.decisions.row import SIGNAL_DIGITS, Decision, Item
from neurofold.data.manifests.read import MANIFEST_NAMES
from neurofold.errors import InputError
from neurofold.readers.tables.cells import stated
from neurofold.readers.tables.table import Table, read_table
from neurofold.storage.locations import as_path, beside, is_remote, reaching

FORMAT = "1"
COLUMNS = (
    *("time", "reader", "recording", "subject", "item", "channel", "start_s", "stop_s", "label", "action"),
    *("new_label", "new_start_s", "new_stop_s", "reason", "blind", "model", "target", "signal", "note"),
    "format",
)
"""`format` comes last, so that a line without it is known to be cut short."""
HEADER = ",".join(COLUMNS).encode()
REQUIRED = ("time", "reader", "recording", "item", "action", "format")
TIMES = ("start_s", "stop_s", "new_start_s", "new_stop_s")
SUFFIX, OF_FOLDER = ".decisions.csv", "folder"
NOT_PLAIN = re.compile(r"[\W_].*|[\d\W]+|\d.{0,2}e[+-]?\d+|true|false|[a-z]{3,4}[ -]?\d\d?", re.IGNORECASE)
"""What a spreadsheet may take for a formula, a number, a truth value or a date."""
CONFLICT_MARK = re.compile(rb"^([<=>|])\1{6}[^\r\n]*", re.MULTILINE)
"""Both sides of a conflict in Git are wanted."""
HASH = "h-"
"""Before a hash, which might else pass for a number."""
MEND = "Correct the line, or remove it."


def place(source: str, setting: bool | str = True) -> str:
    """Where a cohort's table is or would be. `source` is its manifest or folder, `setting` data.decisions."""
    source = source.rstrip("/") if is_remote(source) else str(Path(source).expanduser().absolute())
    with reaching(source):
        path = as_path(source)
        if path.is_dir():
            manifests = (str(file) for file in path.iterdir() if file.name.lower() in MANIFEST_NAMES)
            path = as_path(min(manifests, default=beside(source, OF_FOLDER)))
    name = setting if isinstance(setting, str) else path.name.removesuffix(".csv") + SUFFIX
    return beside(str(path.parent), name)


def read(location: str, *, required: bool = False) -> list[Decision]:
    """The rows in the order of their times, each once. A table that does not exist has none."""
    with reaching(location):
        if required and not as_path(location).exists():
            remedy = "Check data.decisions, which is relative to the manifest, or set it to false."
            raise InputError(location, "there is no such table of decisions", remedy)
    table = _table(location, _bytes(location))
    return sorted(dict.fromkeys(_decisions(table)), key=lambda row: row.time)


def append(location: str, *rows: Decision) -> None:
    """Add rows, which are on the disk when this returns. Several processes may call it at once."""
    for row in rows:
        if fault := row.fault():
            raise InputError("the decision", f"its {fault[0]} {fault[1]}", "Nothing was stored.")
    with _locked(location) as path:
        raw = _bytes(location)
        # A spreadsheet may have changed the separator, the encoding or the order of the columns.
        is_ours = raw.startswith(HEADER) and raw.endswith(b"\n")
        if not is_ours or raw.decode(errors="ignore").encode() != raw:
            _rewrite(path, _table(location, raw))
        size = path.stat().st_size
        try:
            with path.open("ab") as file:
                _write(file, _text(map(_cells, rows)))
        except OSError:
            os.truncate(path, size)  # The reader is told that it was not stored.
            raise


def require_writable(location: str) -> None:
    """Refuse a place at which `append` would fail."""
    remedy = "Name a local file for it with --set data.decisions=FILE."
    if is_remote(location):
        raise InputError(location, "decisions cannot be added to a table in S3", remedy)
    path = Path(location)
    if not all(os.access(one, os.W_OK) for one in (path.parent, *([path] if path.exists() else []))):
        raise InputError(location, "the table of decisions cannot be written here", remedy)


@contextmanager
def _locked(location: str) -> Iterator[Path]:
    require_writable(location)
    path = Path(location).resolve()
    try:
        with FileLock(path.with_name(f".{path.name}.lock"), mode=0o666):
            yield path
    except OSError as error:
        cause = f"the table of decisions cannot be written ({error.strerror})"
        raise InputError(location, cause, "Check its permissions, and that its disk has room.") from None


def _bytes(location: str) -> bytes:
    with reaching(location):
        path = as_path(location)
        return path.read_bytes() if path.exists() else b""


def _whole_lines(location: str, raw: bytes) -> bytes:
    """Without a last line that a killed writer left, or that one is writing."""
    *before, last = raw.splitlines(keepends=True)
    if not before or last.endswith((b"\n", b"\r")) or not raw.startswith(HEADER):
        return raw
    with suppress(csv.Error):  # The table's reader says what is wrong with it.
        if not any(next(csv.reader([last.decode(errors="replace")]))[len(COLUMNS) - 1 :]):
            _tell_of_cut(location, len(before) + 1)
            return raw[: -len(last)]
    return raw


@cache
def _tell_of_cut(location: str, line: int) -> None:
    log_step("decisions", f"line {line} of {location} stops before its column `format`, and is ignored")


def _table(location: str, raw: bytes) -> Table:
    if not raw.strip():
        return Table(location, COLUMNS, [], [])
    with TemporaryDirectory(prefix="neurofold-") as folder:
        path = Path(folder, as_path(location).name)
        path.write_bytes(CONFLICT_MARK.sub(b"", _whole_lines(location, raw)))
        try:
            return replace(read_table(path, REQUIRED, expected=COLUMNS), source=location)
        except InputError as error:
            raise InputError(location, error.cause, error.remedy) from None


def _decisions(table: Table) -> Iterator[Decision]:
    numbers, times = table.matrix(TIMES), table.datetimes("time")
    columns = {name: table.text(name) for name in COLUMNS}
    for index, line in enumerate(table.lines):
        cells: dict[str, Any] = {name: own[index].removeprefix("'") for name, own in columns.items()}
        if cells["format"] not in (FORMAT, f"{FORMAT}.0"):
            remedy = "If a newer neurofold wrote it, upgrade. Otherwise correct the line, or remove it."
            raise table.error(index, "format", f"is not {FORMAT}", remedy)
        if not (time := times[index]):
            raise table.error(index, "time", "is blank", MEND)
        start_s, stop_s, *moved = (None if np.isnan(one) else float(one) for one in numbers[index])
        kind, channel = cells["item"].lower(), cells["channel"] or None
        row = Decision(
            Item(cells["recording"], kind, cells["label"], channel, start_s, stop_s),
            cells["action"].lower(),
            cells["reader"],
            cells["subject"],
            cells["signal"].removeprefix(HASH),
            cells["target"].casefold(),
            cells["new_label"],
            moved[0],
            moved[1],
            cells["reason"].lower(),
            cells["blind"].lower() in ("yes", "true", "1"),
            cells["model"],
            cells["note"],
            time.replace(tzinfo=UTC),
            line,
        )
        if fault := row.fault():
            raise table.error(index, *fault, MEND)
        yield row


def _cells(row: Decision) -> list[str]:
    item = row.item
    texts = {**vars(item), **vars(row), "item": item.kind}
    cells = {name: _as_text(texts[name] or "") for name in COLUMNS[1:-1] if name not in (*TIMES, "blind")}
    cells |= {name: "" if texts[name] is None else _seconds(texts[name]) for name in TIMES}
    cells |= {
        "time": row.time.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z"),
        "blind": "yes" if row.blind else "no",
        "signal": row.signal and HASH + row.signal[:SIGNAL_DIGITS],
        "format": FORMAT,
    }
    return [cells[name] for name in COLUMNS]


def _seconds(time_s: float) -> str:
    return np.format_float_positional(round(time_s * 1000) / 1000, trim="-")


def _as_text(text: str) -> str:
    """On one line, and with an apostrophe before what a spreadsheet would change."""
    text = re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]+", " ", text).strip()
    return f"'{text}" if NOT_PLAIN.fullmatch(text) or stated(text) != text else text


def _text(rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="replace")


def _rewrite(path: Path, table: Table) -> None:
    """In the form that `append` writes, with any columns that somebody added."""
    others = [name for name in table.columns if name not in COLUMNS]
    records = dict(zip(table.lines, table.records(), strict=True))
    rows = [[*_cells(row), *(records[row.line][name] for name in others)] for row in _decisions(table)]
    new = path.with_name(f".{path.name}.new")
    with new.open("wb") as file:
        _write(file, _text([[*COLUMNS, *others], *rows]))
    if path.exists():
        new.chmod(path.stat().st_mode)
    new.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    os.fsync(folder)
    os.close(folder)


def _write(file: io.BufferedWriter, raw: bytes) -> None:
    file.write(raw)
    file.flush()
    os.fsync(file.fileno())
