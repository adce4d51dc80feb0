"""Text with a named row for each channel, as EEGLAB exports it."""

from collections.abc import Sequence
from pathlib import Path

from neurofold.electrodes.names import is_electrode
from neurofold.errors import InputError
from neurofold.readers.eeg.columns import TIME_WORD, from_columns
from neurofold.readers.mrs import spectrum_table
from neurofold.readers.recording import Hints, Recording
from neurofold.readers.tables.cells import BadCell, is_error, is_number, parse_numbers
from neurofold.readers.tables.rows import Row

MIN_SAMPLES = 64


def has_a_row_per_channel(head: Sequence[list[str]]) -> bool:
    """Whether each row is a name and many numbers, and the names are time or electrodes."""
    if not head or not all(len(cells) > MIN_SAMPLES and not is_number(cells[0]) for cells in head):
        return False
    if not all(is_number(cell) or is_error(cell) for cells in head for cell in cells[1:4]):
        return False
    names = [cells[0] for cells in head]
    if TIME_WORD.search(names[0].lower()):
        return True
    # Spectra have this shape too, and their subjects may be called P1, P2.
    return 2 * sum(map(is_electrode, names)) >= len(names) and not spectrum_table.is_header(head[0])


def read(path: Path, rows: list[Row], delimiter: str, hints: Hints) -> Recording:
    width = max(len(cells) for _, cells in rows) - 1
    if short := [line for line, cells in rows if len(cells) <= width]:
        cause = f"line {short[0]} has fewer than the {width} values of another"
        raise InputError(path, cause, "Give every channel one value per sample; write NaN for a missing one.")
    cells = [cell for _, row in rows for cell in row[1:]]
    try:
        values = parse_numbers(cells, decimal_comma=delimiter == ";").reshape(len(rows), width)
    except BadCell as bad:
        cause = f"line {rows[bad.index // width][0]}: {cells[bad.index][:20]!r} {bad.cause}"
        raise InputError(path, cause, bad.remedy) from None
    names = [row[0] for _, row in rows]
    return from_columns(path, values.T, names, hints, [""] * len(names))
