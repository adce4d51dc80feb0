"""The one tolerant path for tables: manifests, spectra, timelines, events and ratings."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

import numpy as np

from neurofold._internal.text import first_few
from neurofold.errors import InputError, Notice
from neurofold.readers.limits import MAX_TABLE_CELLS, check_limit
from neurofold.readers.tables.cells import BadCell, as_names, is_error, parse_numbers, stated
from neurofold.readers.tables.rows import Row, column_name, header_index, read_rows_with_doubts
from neurofold.readers.tables.times import DateOrder, in_utc, written_datetimes

NAMES_LIKE_MISSING = ("na", "nat")


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text under lower-case column names. `lines` holds each row's line in the file.

    `notices` say what of the file was doubtful or not read, for whoever uses the table to pass on.
    """

    source: str
    columns: tuple[str, ...]
    rows: list[list[str]]
    lines: list[int]
    decimal_comma: bool = False
    notices: tuple[Notice, ...] = ()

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
        """A column's cells, blank for `n/a` and error values; all are blank if there is no such column."""
        return [stated(cell) for cell in self._written(column)]

    def _written(self, column: str) -> list[str]:
        if column not in self:
            return [""] * len(self)
        index = self._positions[column_name(column)]
        return [row[index] for row in self.rows]

    def names(self, column: str) -> list[str]:
        """A column of subjects or raters, blank where missing. `NA` may be somebody's initials."""
        return as_names(self.text(column), also=NAMES_LIKE_MISSING)

    def labels(self, column: str) -> list[str]:
        """A column of classes, blank where missing."""
        return as_names(self.text(column))

    def records(self) -> list[dict[str, str]]:
        return [dict(zip(self.columns, map(stated, row), strict=True)) for row in self.rows]

    def numbers(self, column: str) -> np.ndarray:
        """float64 (rows,), NaN where a cell is blank or n/a."""
        return self.matrix([column])[:, 0]

    def matrix(self, columns: Sequence[str]) -> np.ndarray:
        """float64 (rows, columns), NaN where a cell is blank or n/a."""
        cells = [cell for row in zip(*map(self._written, columns), strict=True) for cell in row]
        try:
            return parse_numbers(cells, decimal_comma=self.decimal_comma).reshape(len(self), len(columns))
        except BadCell as bad:
            row, column = divmod(bad.index, len(columns))
            raise self.error(row, columns[column], bad.cause, bad.remedy) from None

    def datetimes(self, column: str, date_order: DateOrder | None = None) -> list[datetime | None]:
        """Times without a zone (UTC where the cell states an offset), None where blank."""
        return [time and in_utc(time) for time in self.written_times([column], date_order)[0]]

    def written_times(
        self, columns: Sequence[str], date_order: DateOrder | None
    ) -> list[list[datetime | None]]:
        """Each column's times, with any offset. Together they settle the order of day and month."""
        try:
            times = written_datetimes([cell for column in columns for cell in self.text(column)], date_order)
        except BadCell as bad:
            column, row = divmod(bad.index, len(self))
            raise self.error(row, columns[column], bad.cause, bad.remedy) from None
        return [times[index * len(self) :][: len(self)] for index in range(len(columns))]

    def error(self, row: int, column: str, cause: str, remedy: str) -> InputError:
        """An error that names a cell's line and value; `cause` ends the sentence, as in "is negative"."""
        value = self._written(column)[row][:60]
        return InputError(
            self.source, f"line {self.lines[row]}: {value!r} in column '{column}' {cause}", remedy
        )


def read_table(path: Path, required: Collection[str] = (), *, expected: Collection[str] = ()) -> Table:
    """Read CSV, TSV (either may be gzipped) or xlsx.

    A table without the `required` columns is refused. They and the `expected` ones, which may be absent,
    help to tell the header from a title above it.
    """
    known = {*required, *expected}
    rows, delimiter, notices = read_rows_with_doubts(path, known)
    header = header_index(rows, known)
    table = as_table(path, rows[header:], decimal_comma=delimiter == ";")
    table.require(*required)
    _refuse_rows_above(table, rows[:header], rows[header][0])
    return replace(table, notices=notices + _error_values(path, table))


def _refuse_rows_above(table: Table, above: list[Row], header_line: int) -> None:
    """Sorting a sheet may move its header down, and the rows above it would pass for a title."""
    if not above:
        return
    usual = [set(map(_shape, cells)) - {""} for cells in zip(*table.rows[:100], strict=True)]
    for line, cells in above:
        alike = sum(_shape(cell) in shapes for cell, shapes in zip(cells, usual, strict=False))
        if alike > max(sum(map(bool, usual)) / 2, 1):
            cause = (
                f"line {line} looks like a row of the table, but lies above the header on line {header_line}"
            )
            raise InputError(table.source, cause, "Move the header to the top.")


def _shape(cell: str) -> str:
    """What the cells of one column tend to share: a file's suffix, or else the text around the digits."""
    suffix = re.search(r"\.[a-z]\w{1,4}$", cell.lower())
    return suffix[0] if suffix else re.sub(r"\d+", "0", cell.lower())


def _error_values(path: Path, table: Table) -> tuple[Notice, ...]:
    places = [
        f"{cell} on line {line} in '{column[:40]}'"
        for line, row in zip(table.lines, table.rows, strict=True)
        for column, cell in zip(table.columns, row, strict=True)
        if is_error(cell)
    ]
    message = f"A spreadsheet's error values in {path.name} count as blank: {first_few(places, 10)}."
    return (Notice("error-values", message),) if places else ()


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
