"""Signals as columns of numbers, in text or in a spreadsheet."""

import csv
import io
import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from neurofold._internal.text import read_text
from neurofold.electrodes.names import is_electrode
from neurofold.errors import InputError, Notice
from neurofold.readers.channels import microvolts_per
from neurofold.readers.eeg import by_row
from neurofold.readers.eeg.columns import TIME_UNITS, from_columns, refuse_long_format
from neurofold.readers.eeg.preamble import labchart_header, read_preamble
from neurofold.readers.limits import MAX_TABLE_CELLS, check_limit
from neurofold.readers.mrs import jmrui, spectrum_table
from neurofold.readers.recording import Hints, Recording, Spectra
from neurofold.readers.rigs import labchart_text
from neurofold.readers.tables.cells import (
    ERROR_VALUE,
    MISSING,
    BadCell,
    is_error,
    is_missing,
    is_number,
    parse_numbers,
)
from neurofold.readers.tables.clock import TOLERANCE
from neurofold.readers.tables.rows import (
    HEAD_ROWS,
    QUOTATION_REMEDY,
    Row,
    find_delimiter,
    read_rows,
    split_rows,
)
from neurofold.readers.tables.table import as_table
from neurofold.readers.tables.times import NUMERIC_DATE, clock_seconds, is_date

# A row may start with an error value, but hashes that have no cell after them are a ruled line.
COMMENT = re.compile(
    rf"^(?:%|#+(?: .*)?$|(?!(?:{ERROR_VALUE.pattern})(?:[\t,;|]| +[-#\d]|$))#).*",
    re.MULTILINE | re.IGNORECASE,
)


def read(path: Path, hints: Hints) -> Recording | Spectra:
    """A signal, or spectra if the header is a ppm axis."""
    if path.suffix.lower() == ".xlsx":
        return _from_table(path, None, hints)
    text = read_text(path, any_code_page=True)
    if jmrui.FIRST_LINE in text[:100]:
        return jmrui.from_text(path, text, hints)
    if not text.startswith(labchart_text.FIRST_LINE):
        return _from_table(path, text, hints)
    export = labchart_text.split(path, text)
    content = _from_table(path, export.table, hints)
    return export.added_to(content) if isinstance(content, Recording) else content


def _from_table(path: Path, text: str | None, hints: Hints) -> Recording | Spectra:
    """Without a `text`, the file is a spreadsheet."""
    if text is None:
        rows, delimiter = read_rows(path)
        text, head = "", rows[:HEAD_ROWS]
        top = [",".join(cells) for _, cells in head]
    else:
        top = text[: 2**20].split("\n")
        text, delimiter = _tidy(text)
        head = _split(path, text, delimiter, HEAD_ROWS)
    if by_row.has_a_row_per_channel([cells for _, cells in head]):
        return by_row.read(path, _split(path, text, delimiter) if text else rows, delimiter, hints)
    first = _first_samples([cells for _, cells in head])
    for index, (_, cells) in enumerate(head[: first + 1]):
        if spectrum_table.is_header(cells):
            if delimiter != " ":
                return spectrum_table.read(path)[0]
            return spectrum_table.from_table(as_table(path, _split(path, text, delimiter)[index:]))[0]
        if "path" in map(str.lower, cells):
            raise InputError(path, "this is a manifest, not a recording", "Name one of the files it lists.")
    if first == len(head):
        remedy = "Give one row per sample and one column per channel."
        raise InputError(path, "no row of numbers was found, so this is neither a signal nor spectra", remedy)

    line, width = head[first][0], max(len(cells) for _, cells in head[first:])
    above = [cells for _, cells in head[:first]]
    preamble = read_preamble("\n".join(top[: line - 1 if text else first]), width)
    header = _header(above, width, delimiter)
    # A line of `key:value` pairs may have as many cells as there are columns.
    former = header
    if preamble.names and (not header or any(":" in cell for cell in header[:2])):
        header = list(preamble.names)
    header = labchart_header(above, width) or header
    if preamble.rate_hz and hints.rate_hz and abs(preamble.rate_hz / hints.rate_hz - 1) > TOLERANCE:
        cause = f"the header gives {preamble.rate_hz:g} Hz, but the rate is given as {hints.rate_hz:g} Hz"
        raise InputError(path, cause, "Correct the one that is wrong.")
    hints = replace(hints, rate_hz=hints.rate_hz or preamble.rate_hz, unit=preamble.unit or hints.unit)
    if (
        delimiter == ","
        and len(header) < 2
        and width == 2
        and all(_is_one_number(c) for _, c in head[first:])
    ):
        if not above or len(above[-1]) != 1:
            cause = f"line {line} may be one number with a decimal comma, or two channels"
            raise InputError(path, cause, "Add a header row that names each channel.")
        delimiter, header, former, width = ";", above[-1], above[-1], 1
    width = len(header) or width
    values = _parse_fast(text, delimiter, line) if text else None
    if values is not None and values.shape[1] == width:
        return from_columns(path, values, header, hints, former)
    rows = _split(path, text, delimiter) if text else rows
    return _from_cells(path, [row for row in rows if row[0] >= line], header, former, width, delimiter, hints)


def _tidy(text: str) -> tuple[str, str]:
    """The text without comments, and its separator, which may be runs of spaces."""
    text = COMMENT.sub(_keep_header, text) if "#" in text or "%" in text else text
    last = text[: 2**20].strip().split("\n", HEAD_ROWS)[:HEAD_ROWS][-3:]
    for cells in (line.split() for line in last if "\t" not in line):
        cells = cells[1:-1] if len(cells) > by_row.MIN_SAMPLES else cells  # A channel's name may lead.
        if len(cells) > 1 and all(is_number(cell) and cell == cell.strip(",") for cell in cells):
            return text.replace("\t", " "), " "
    return text, find_delimiter(text)


def _keep_header(comment: re.Match[str]) -> str:
    """NumPy and Octave write the channels' names as a comment."""
    line = comment[0].lstrip("#% ")
    names = re.split(r"[\s,;]+", line)
    return line if sum(map(is_electrode, names)) >= len(names) / 2 else ""


def _split(path: Path, text: str, delimiter: str, count: int | None = None) -> list[Row]:
    separators = 0 if delimiter == " " else text.count(delimiter)
    check_limit(path, "cells", text.count("\n") + separators, MAX_TABLE_CELLS)
    try:
        return list(islice(split_rows(text, delimiter), count))
    except csv.Error as error:
        raise InputError(path, str(error), QUOTATION_REMEDY) from None


def _first_samples(head: list[list[str]]) -> int:
    """The first row of samples. A partly garbled one counts too, so that it is reported and not skipped."""
    numbers = [
        {i for i, cell in enumerate(cells) if is_number(cell) or cell.lower() == "nan"} for cells in head
    ]
    for cells, own in zip(head, numbers, strict=True):
        if all(is_number(cell) or is_missing(cell) for cell in cells[1:]):
            own |= {i for i, cell in enumerate(cells) if is_error(cell)}
    usual = set().union(*numbers[len(head) // 2 :][-5:])
    for index, (cells, own) in enumerate(zip(head, numbers, strict=True)):
        # pandas and spreadsheets head unnamed columns with 0, 1, 2, after a blank or a word.
        counting = cells[1:] in (list(map(str, range(start, start + len(cells) - 1))) for start in (0, 1))
        if not own & usual or (counting and 0 not in own and (0 in usual or not cells[0])):
            continue
        following = head[min(index + 1, len(head) - 1)]
        like_the_next = len(cells) == len(following) and numbers[min(index + 1, len(head) - 1)] >= own
        clean = all(i in own or is_missing(cells[i]) for i in usual if i < len(cells))
        if like_the_next or (clean and (len(cells) > max(usual) or numbers[index + 1 :][:1] != [set()])):
            return index
    return len(head)


def _header(above: list[list[str]], width: int, delimiter: str) -> list[str]:
    """The channels' names, joined as `Fp1 (uV)` with a row of units under them."""
    # Columns that are blank at first make the samples look narrower than their header.
    open_ended = delimiter != " " and width > 1
    rows = [cells for cells in above if len(cells) == width or (open_ended and len(cells) > width)]
    if len(rows) > 1 and len(rows[-2]) == len(rows[-1]):
        units = [cell.strip("()[]'") for cell in rows[-1]]
        if any(map(microvolts_per, units)) or TIME_UNITS.keys() & units or MISSING.issuperset(units):
            return [
                name if u in MISSING else f"{name} ({u})" for name, u in zip(rows[-2], units, strict=True)
            ]
    if not rows and above and width > 2 and len(above[-1]) == width - 1:
        return ["", *above[-1]]  # R leaves the column of row numbers without a name.
    return rows[-1] if rows else []


def _is_one_number(cells: list[str]) -> bool:
    return len(cells) == 1 or (cells[0].lstrip("+-").isdigit() and cells[1].isdigit())


def _parse_fast(text: str, delimiter: str, first_line: int) -> np.ndarray | None:
    """NumPy's parser, for the usual file of nothing but plain numbers."""
    with suppress(ValueError):
        separator = None if delimiter == " " else delimiter
        lines = io.BytesIO(text.encode("ascii", "replace"))
        return np.loadtxt(lines, delimiter=separator, skiprows=first_line - 1, ndmin=2, comments=None)
    return None


def _without_event_rows(rows: list[Row], numeric: list[int]) -> list[Row]:
    """Some programs, such as Muse's, put an event on a row of its own, with a time and no samples."""
    texts = set(range(len(rows[0][1]))) - set(numeric)
    events = [index for index in texts if 2 * sum(bool(row[index]) for _, row in rows) < len(rows)]
    if not events or len(numeric) < 3:
        return rows
    return [
        (line, row)
        for line, row in rows
        if not any(row[index] for index in events) or sum(bool(row[index]) for index in numeric) > 1
    ]


def _from_cells(
    path: Path,
    rows: list[Row],
    header: list[str],
    former: list[str],
    width: int,
    delimiter: str,
    hints: Hints,
) -> Recording:
    """A blank cell is a missing sample, and a column of words is no channel."""
    check_limit(path, "cells", len(rows) * width, MAX_TABLE_CELLS)
    for line, row in rows:
        if len(row) > width or (len(row) < width and delimiter == " "):
            cause = f"line {line} has {len(row)} values where the others have {width}"
            raise InputError(
                path, cause, "Give every row one value per channel; write NaN for a missing one."
            )
        row += [""] * (width - len(row))
    columns = enumerate(zip(*(row for _, row in rows), strict=True))
    kept = [
        i
        for i, cells in columns
        if (any(map(is_number, cells)) and not NUMERIC_DATE.fullmatch(cells[0]))
        or all(map(is_missing, cells))
    ]
    rows = _without_event_rows(rows, kept)
    cells = [row[index] for _, row in rows for index in kept]
    try:
        values = parse_numbers(cells, decimal_comma=delimiter == ";").reshape(len(rows), len(kept))
    except BadCell as bad:
        cause = f"line {rows[bad.index // len(kept)][0]}: {cells[bad.index][:20]!r} {bad.cause}"
        raise InputError(path, cause, bad.remedy) from None
    names, words = [header[index] for index in kept] if header else [], sorted(set(range(width)) - set(kept))
    former = [former[index] for index in kept] if len(former) == width else [""] * len(kept)
    for index in words:
        if header and len({row[index] for _, row in rows}) > 1:
            refuse_long_format(path, header[index])
    notices = []
    dated = next((index for index in words if is_date(rows[0][1][index])), None)
    dates = [] if dated is None else [row[dated] for _, row in rows]
    for index in words:
        times = [row[index] for _, row in rows]
        try:
            seconds = clock_seconds(times, dates)
        except BadCell as bad:
            cause = f"line {rows[bad.index][0]}: the time {times[bad.index][:40]!r} {bad.cause}"
            raise InputError(path, cause, bad.remedy) from None
        if seconds is not None:
            end = len(rows)
            # A row of totals has a word for its time.
            while np.isnan(seconds[end - 1]) and not is_missing(times[end - 1]):
                end -= 1
            if end < len(rows):
                message = f"From line {rows[end][0]} on the rows have no time, and were left out."
                notices.append(Notice("summary-row", message))
            values, names = (
                np.column_stack([values, seconds])[:end],
                [*(names or [""] * len(kept)), "time (s)"],
            )
            words = [other for other in words if other not in (index, dated)]
            break
    recording = from_columns(path, values, names, hints, former)
    if words:
        places = ", ".join(str(index + 1) for index in words)
        notices.append(
            Notice("text-column", f"Columns of text are not channels, and were left out: {places}.")
        )
    return replace(recording, notices=(*recording.notices, *notices))
