"""The one tolerant path for tables: manifests, spectra, timelines, events and ratings."""

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from neurofold._internal.text import MAX_TEXT_BYTES, first_few, read_bytes, read_text
from neurofold.errors import InputError
from neurofold.readers.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS, check_limit, parsing
from neurofold.readers.tables.cells import BadCell, clean, parse_numbers, single_spaced
from neurofold.readers.tables.times import DateOrder, parse_datetimes

Row = tuple[int, list[str]]
HEAD_ROWS = 50


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text under lower-case column names. `lines` holds each row's line in the file."""

    source: str
    columns: tuple[str, ...]
    rows: list[list[str]]
    lines: list[int]
    decimal_comma: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column_name(column) in self._positions

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {column_name(name): index for index, name in enumerate(self.columns)}

    def find(self, *names: str) -> str | None:
        """The first of these alternative names that the table has."""
        return next((name for name in names if name in self), None)

    def require(self, *columns: str) -> None:
        """Refuse a table that lacks any of these columns."""
        if missing := [column for column in columns if column not in self]:
            near = get_close_matches(missing[0], self.columns, n=1)
            found = first_few([name[:40] for name in self.columns], 12)
            remedy = f"Rename '{near[0]}' to '{missing[0]}'." if near else "Add it to the header row."
            cause = f"no column {', '.join(map(repr, missing))} (the header has {found})"
            raise InputError(self.source, cause, remedy)

    def text(self, column: str) -> list[str]:
        """A column's cells; all are blank if the table has no such column."""
        if column not in self:
            return [""] * len(self)
        index = self._positions[column_name(column)]
        return [row[index] for row in self.rows]

    def names(self, column: str) -> list[str]:
        """A column of subjects, raters or classes, where the kind of space means nothing."""
        return [single_spaced(cell) for cell in self.text(column)]

    def records(self) -> list[dict[str, str]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def numbers(self, column: str) -> np.ndarray:
        """float64 (rows,), NaN where a cell is blank or n/a."""
        return self.matrix([column])[:, 0]

    def matrix(self, columns: Sequence[str]) -> np.ndarray:
        """float64 (rows, columns), NaN where a cell is blank or n/a."""
        cells = [cell for row in zip(*map(self.text, columns), strict=True) for cell in row]
        try:
            return parse_numbers(cells, decimal_comma=self.decimal_comma).reshape(len(self), len(columns))
        except BadCell as bad:
            row, column = divmod(bad.index, len(columns))
            raise self.error(row, columns[column], bad.cause, bad.remedy) from None

    def datetimes(self, column: str, date_order: DateOrder | None = None) -> list[datetime | None]:
        """Times without a zone (UTC where the cell states an offset), None where blank."""
        try:
            return parse_datetimes(self.text(column), date_order)
        except BadCell as bad:
            raise self.error(bad.index, column, bad.cause, bad.remedy) from None

    def error(self, row: int, column: str, cause: str, remedy: str) -> InputError:
        """An error that names a cell's line and value; `cause` ends the sentence, as in "is negative"."""
        value = self.text(column)[row][:60]
        return InputError(
            self.source, f"line {self.lines[row]}: {value!r} in column '{column}' {cause}", remedy
        )


def column_name(cell: str) -> str:
    """`Bandwidth Hz` and `bandwidth_hz` are one name."""
    return "_".join(unicodedata.normalize("NFKC", cell).lower().split())


def read_table(path: Path, required: Collection[str] = (), *, expected: Collection[str] = ()) -> Table:
    """Read CSV, TSV (either may be gzipped) or xlsx.

    A table without the `required` columns is refused. They and the `expected` ones, which may be absent,
    help to tell the header from a title above it.
    """
    known = {*required, *expected}
    rows, delimiter = read_rows(path, known)
    table = as_table(path, rows[header_index(rows, known) :], decimal_comma=delimiter == ";")
    table.require(*required)
    return table


def as_table(path: Path, rows: list[Row], decimal_comma: bool = False) -> Table:
    """The table whose header is the first of these rows."""
    names = [column_name(cell) or f"column_{index + 1}" for index, cell in enumerate(rows[0][1])]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(path, f"the header has the column {twice[0][:40]!r} twice", "Rename or remove one.")
    # A header that comes again marks where two files were joined.
    body = [row for row in rows[1:] if row[1] != rows[0][1]]
    check_limit(path, "cells", len(body) * len(names), MAX_TABLE_CELLS)
    for line, cells in body:
        if len(cells) > len(names):
            cause = f"line {line} has {len(cells)} cells, but the header has {len(names)}"
            raise InputError(path, cause, "Name every column, and quote cells that contain the separator.")
        cells += [""] * (len(names) - len(cells))
    return Table(
        str(path), tuple(names), [cells for _, cells in body], [line for line, _ in body], decimal_comma
    )


def read_rows(path: Path, known: Collection[str] = ()) -> tuple[list[Row], str]:
    """The rows that are not empty, each with its line number, and the separator."""
    if path.suffix.lower() in {".xlsx", ".xlsm"}:
        rows, delimiter = _sheet_rows(path, known), ""
    else:
        text = read_text(path)
        check_limit(path, "lines", text.count("\n"), 2 * MAX_TABLE_ROWS)
        delimiter = find_delimiter(text, known)
        check_limit(path, "cells", text.count(delimiter), MAX_TABLE_CELLS)
        rows = []
        try:
            rows.extend(split_rows(text, delimiter))
        except csv.Error:
            line = rows[-1][0] + 1 if rows else 1
            cause = f"a quotation mark is not closed, or a cell is too long, from line {line} on"
            raise InputError(path, cause, "Close the quotation, or save the table again as CSV.") from None
    check_limit(path, "rows", len(rows), MAX_TABLE_ROWS)
    if not rows:
        raise InputError(path, "the table is empty", "Give a header row and at least one row under it.")
    return rows, delimiter


def header_index(rows: Sequence[Row], known: Collection[str] = ()) -> int:
    """Which row is the header: the one with most known names, else the first about as full as the rest."""
    head = [cells for _, cells in rows[:HEAD_ROWS]]
    filled = [sum(map(bool, cells)) for cells in head]
    full = [index for index, count in enumerate(filled) if count > max(filled) / 2]
    hits = [sum(column_name(cell) in known for cell in cells) for cells in head]
    named = max(range(len(head)), key=lambda index: (hits[index], index in full))
    return named if hits[named] and (named in full or named < full[0]) else full[0]


def find_delimiter(text: str, known: Collection[str] = ()) -> str:
    """The separator that shows a known column, else the one that gives most rows the same width."""
    if declared := re.match(r'"?sep=([^\s"]|\t)"?\n', text):
        return declared[1]

    def fit(delimiter: str) -> tuple[bool, int]:
        head: list[Row] = []
        with suppress(csv.Error):
            head.extend(islice(split_rows(text[: 2**20], delimiter), HEAD_ROWS))
        widths = Counter(len(cells) for _, cells in head if len(cells) > 1)
        named = any(column_name(cell) in known for _, cells in head for cell in cells)
        return named, max(widths.values(), default=0)

    # Among equals the comma loses, for it may be a decimal mark.
    return max("\t;,|", key=fit) if any(mark in text[: 2**20] for mark in "\t;,|") else "\t"


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    # An unclosed quotation would swallow the rest in silence; it shows by swallowing this last line too.
    reader = csv.reader(
        chain((line[0] for line in re.finditer(".*\n|.+", text)), ["\n", "\x01"]),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    for cells in reader:
        if cells and cells[-1].endswith("\n\x01"):
            raise csv.Error("unclosed quotation")
        cells = _trimmed(cells)
        if len(cells) > 1 or (cells and not cells[0].startswith(("\x01", "sep=", "# "))):
            yield reader.line_num, cells


def _trimmed(cells: Sequence[str]) -> list[str]:
    trimmed = [clean(cell) for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def _sheet_rows(path: Path, known: Collection[str]) -> list[Row]:
    """The first sheet that shows a known column, else the first that is not empty."""
    import openpyxl

    file = io.BytesIO(read_bytes(path, MAX_TEXT_BYTES))
    first: list[Row] = []
    with parsing(path, "xlsx"):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
        check_limit(path, "unpacked bytes", unpacked, MAX_TEXT_BYTES)
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
                rows, count = [], 0
                for line, cells in enumerate(sheet.iter_rows(), 1):
                    check_limit(path, "rows", line, 2 * MAX_TABLE_ROWS)
                    count += len(cells)
                    check_limit(path, "cells", count, MAX_TABLE_CELLS)
                    if texts := _trimmed([_shown(cell.value, cell.number_format) for cell in cells]):
                        rows.append((line, texts))
                if any(column_name(cell) in known for _, cells in rows[:HEAD_ROWS] for cell in cells):
                    return rows
                first = first or rows
    return first


def _shown(value: object, number_format: str | None) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, int) and re.fullmatch("0+", number_format or ""):
        return str(value).zfill(len(number_format or ""))  # The subject shown as 007 is stored as 7.
    return "" if value is None else str(value)
