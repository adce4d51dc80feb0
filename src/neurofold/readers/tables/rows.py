"""The rows of a text or a workbook, and which of them is the header."""

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from neurofold._internal.text import MAX_TEXT_BYTES, first_few, read_bytes, read_text_with_doubts
from neurofold.errors import InputError, Notice
from neurofold.readers.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS, check_limit, parsing
from neurofold.readers.tables.cells import clean

Row = tuple[int, list[str]]
HEAD_ROWS = 50
QUOTATION_REMEDY = (
    "Remove or close the quotation mark; a ditto mark is one too. "
    "If the cell is meant to have several lines, join them."
)


def column_name(cell: str) -> str:
    """`Bandwidth Hz` and `bandwidth_hz` are one name."""
    return "_".join(unicodedata.normalize("NFKC", cell).lower().split())


def read_rows(path: Path, known: Collection[str] = ()) -> tuple[list[Row], str]:
    """The rows that are not empty, each with its line number, and the separator."""
    return read_rows_with_doubts(path, known)[:2]


def read_rows_with_doubts(path: Path, known: Collection[str]) -> tuple[list[Row], str, tuple[Notice, ...]]:
    if path.suffix.lower() in {".xlsx", ".xlsm"}:
        rows, notices = _book_rows(path, known)
        delimiter = ""
    else:
        text, notices = read_text_with_doubts(path)
        check_limit(path, "lines", text.count("\n"), 2 * MAX_TABLE_ROWS)
        delimiter = find_delimiter(text, known)
        check_limit(path, "cells", text.count(delimiter), MAX_TABLE_CELLS)
        try:
            rows = list(split_rows(text, delimiter))
        except csv.Error as error:
            raise InputError(path, str(error), QUOTATION_REMEDY) from None
    check_limit(path, "rows", len(rows), MAX_TABLE_ROWS)
    if not rows:
        raise InputError(path, "the table is empty", "Give a header row and at least one row under it.")
    return rows, delimiter, notices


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
    """Raises csv.Error with the cause and its line, where a quotation mark would swallow rows."""
    lines: list[str] = []

    def source() -> Iterator[str]:
        # An unclosed quotation would swallow the rest in silence; it shows by swallowing this last line too.
        for line in chain((found[0] for found in re.finditer(".*\n|.+", text)), ["\n", "\x01"]):
            lines.append(line)
            yield line

    reader = csv.reader(source(), delimiter=delimiter, skipinitialspace=True)
    first, fault = 1, "is not closed, or a cell is too long"
    with suppress(csv.Error):
        for cells in reader:
            if cells and cells[-1].endswith("\n\x01"):
                break
            if len(lines) > 1 and _are_rows(lines, cells, delimiter):
                fault = f"makes one cell of the rows up to line {reader.line_num}"
                break
            cells = _trimmed(cells)
            if len(cells) > 1 or (cells and not cells[0].startswith(("\x01", "sep=", "# "))):
                yield first, cells
            first = reader.line_num + 1
            lines.clear()
        else:
            return
    raise csv.Error(f"a quotation mark {fault}, from line {first} on")


def _are_rows(lines: list[str], cells: list[str], delimiter: str) -> bool:
    """Whether the lines that quotation marks join into these cells are rows, and not a note of several lines.

    Prose has a space after its commas, and does not have a row's worth of them on line after line.
    """
    separator = re.compile(re.escape(delimiter) + r"(?![ \n])")
    full = sum(line.count(delimiter) >= len(cells) - 1 for line in lines)
    return full > 1 or any("\n" in cell and separator.search(cell) for cell in cells)


def _trimmed(cells: Sequence[str]) -> list[str]:
    trimmed = [clean(cell) for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def _book_rows(path: Path, known: Collection[str]) -> tuple[list[Row], tuple[Notice, ...]]:
    """The first sheet that shows a known column, else the first that is not empty."""
    import openpyxl

    file = io.BytesIO(read_bytes(path, MAX_TEXT_BYTES))
    with parsing(path, "xlsx"):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
        check_limit(path, "unpacked bytes", unpacked, MAX_TEXT_BYTES)
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            heads = {sheet.title: list(islice(_sheet_rows(path, sheet), HEAD_ROWS)) for sheet in visible}
            filled = [title for title, head in heads.items() if head]
            named = [
                title
                for title in filled
                if any(column_name(cell) in known for _, cells in heads[title] for cell in cells)
            ]
            if not filled:
                return [], ()
            chosen = (named or filled)[0]
            rows = list(_sheet_rows(path, book[chosen]))
    message = (
        f"Only the sheet '{chosen}' of {path.name} was read, and not {first_few(named[1:], 5)}. "
        "If their rows belong to the table, move them to that sheet."
    )
    return rows, ((Notice("sheets-left-out", message),) if named[1:] else ())


def _sheet_rows(path: Path, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        check_limit(path, "rows", line, 2 * MAX_TABLE_ROWS)
        count += len(cells)
        check_limit(path, "cells", count, MAX_TABLE_CELLS)
        if texts := _trimmed([_shown(cell.value, cell.number_format) for cell in cells]):
            yield line, texts


def _shown(value: object, number_format: str | None) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, int) and re.fullmatch("0+", number_format or ""):
        return str(value).zfill(len(number_format or ""))  # The subject shown as 007 is stored as 7.
    return "" if value is None else str(value)
