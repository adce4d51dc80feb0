"""Signals as columns of numbers, in text or in a spreadsheet."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from neurofold.errors import InputError
from neurofold.readers import jmrui, spectrum_table
from neurofold.readers.cells import MISSING, BadCell, is_number, parse_numbers
from neurofold.readers.channels import microvolts_per
from neurofold.readers.columns import from_columns
from neurofold.readers.limits import MAX_TABLE_CELLS, check_limit
from neurofold.readers.recording import Hints, Recording, Spectra
from neurofold.readers.table import HEAD_ROWS, Row, find_delimiter, read_rows, split_rows
from neurofold.text import read_text

CLOCK = re.compile(r"(\d[\d./-]{7,9}[T ])?\d\d?:\d\d.*")
COMMENT = re.compile(r"^[#%].*", re.MULTILINE)


def read(path: Path, hints: Hints) -> Recording | Spectra:
    """A signal, or spectra if the header is a ppm axis."""
    if path.suffix.lower() == ".xlsx":
        rows, delimiter = read_rows(path)
        text, head = "", rows[:HEAD_ROWS]
    else:
        text = read_text(path)
        if jmrui.FIRST_LINE in text[:100]:
            return jmrui.from_text(path, text, hints)
        text, delimiter = _tidy(text)
        head = _split(path, text, delimiter, HEAD_ROWS)
    first = next((index for index, (_, cells) in enumerate(head) if _is_samples(cells)), len(head))
    if any(spectrum_table.is_header(cells) for _, cells in head[: first + 1]):
        if delimiter == " " and 0 < first < len(head):
            return spectrum_table.from_table(_as_table(path, _split(path, text, delimiter)[first - 1 :]))[0]
        return spectrum_table.read(path)[0]
    if first == len(head):
        remedy = "Give one row per sample and one column per channel, with numbers only."
        raise InputError(path, "no row of numbers was found, so this is neither a signal nor spectra", remedy)

    width = max(len(cells) for _, cells in head[first:])
    header = next((cells for _, cells in reversed(head[:first]) if len(cells) == width), [])
    if delimiter == "," and not header and all(_may_be_one_number(cells) for _, cells in head[first:]):
        if not first or len(head[first - 1][1]) != 1:
            cause = f"line {head[first][0]} may be one number with a decimal comma, or two channels"
            raise InputError(path, cause, "Add a header row that names each channel.")
        delimiter, header, width = ";", head[first - 1][1], 1
    if header:
        header = _with_units(header, head[:first])
    values = _parse_fast(text, delimiter, head[first][0]) if text else None
    if values is None or values.shape[1] != width:
        rows = _split(path, text, delimiter) if text else rows
        values = _parse(path, [row for row in rows if row[0] >= head[first][0]], width, delimiter)
    return from_columns(path, values, header, hints)


def _as_table(path: Path, rows: list[Row]) -> spectrum_table.Table:
    names = tuple(cell.lower() for cell in rows[0][1])
    if any(len(cells) != len(names) for _, cells in rows):
        raise InputError(path, "the rows differ in length", "Separate the columns by commas or tabs.")
    return spectrum_table.Table(str(path), names, [c for _, c in rows[1:]], [n for n, _ in rows[1:]])


def _tidy(text: str) -> tuple[str, str]:
    """The text without comments, and its separator, which may be runs of spaces."""
    text = COMMENT.sub("", text) if "#" in text or "%" in text else text
    last = text[: 2**20].strip().split("\n")[:HEAD_ROWS][-3:]
    spaced = [line.split() for line in last if line.strip() and "\t" not in line]
    if any(
        len(cells) > 1 and all(is_number(c) and c[-1] != "," and c[0] != "," for c in cells)
        for cells in spaced
    ):
        return text.replace("\t", " "), " "
    return text, find_delimiter(text)


def _split(path: Path, text: str, delimiter: str, count: int | None = None) -> list[Row]:
    if count is None:
        check_limit(path, "cells", text.count("\n") + text.count(delimiter), MAX_TABLE_CELLS)
    try:
        return list(islice(split_rows(text, delimiter), count))
    except csv.Error:
        raise InputError(
            path, "a quotation mark is not closed, or a cell is too long", "Save it as CSV."
        ) from None


def _is_samples(cells: list[str]) -> bool:
    # A row that begins with a blank and counts on from 0 is the header that pandas writes.
    if cells == ["", *map(str, range(len(cells) - 1))]:
        return False
    cells = cells[1:] if CLOCK.fullmatch(cells[0]) else cells
    return bool(cells) and all(is_number(cell) or cell.lower() in MISSING for cell in cells)


def _may_be_one_number(cells: list[str]) -> bool:
    return len(cells) == 1 or (len(cells) == 2 and cells[0].lstrip("+-").isdigit() and cells[1].isdigit())


def _with_units(header: list[str], above: list[Row]) -> list[str]:
    """Join a row of names and the row of units under it, as `Fp1 (uV)`."""
    if len(above) > 1 and len(above[-2][1]) == len(header) and microvolts_per(header[-1].strip("()[]'")):
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(above[-2][1], header, strict=True)]
    return header


def _parse_fast(text: str, delimiter: str, first_line: int) -> np.ndarray | None:
    """NumPy's parser, for the usual file of nothing but plain numbers."""
    with suppress(ValueError):
        separator = None if delimiter == " " else delimiter
        return np.loadtxt(
            io.StringIO(text), delimiter=separator, skiprows=first_line - 1, ndmin=2, comments=None
        )
    return None


def _parse(path: Path, rows: list[Row], width: int, delimiter: str) -> np.ndarray:
    """(samples, columns); a blank cell is a missing sample."""
    check_limit(path, "cells", len(rows) * width, MAX_TABLE_CELLS)
    cells: list[str] = []
    for line, row in rows:
        if len(row) > width or (len(row) < width and delimiter == " "):
            cause = f"line {line} has {len(row)} values where the others have {width}"
            raise InputError(
                path, cause, "Give every row one value per channel; write NaN for a missing one."
            )
        cells += row + [""] * (width - len(row))
    if CLOCK.fullmatch(cells[0]):
        cells[::width] = map(str, range(len(rows)))  # As a counter, the clock is dropped like any other.
    try:
        return parse_numbers(cells, decimal_comma=delimiter == ";").reshape(-1, width)
    except BadCell as bad:
        cause = f"line {rows[bad.index // width][0]}: {cells[bad.index][:20]!r} {bad.cause}"
        raise InputError(path, cause, bad.remedy) from None
