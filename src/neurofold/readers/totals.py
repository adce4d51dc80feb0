"""The rows of sums and means that people add under a table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neurofold.errors import Notice
from neurofold.readers.cells import MISSING, is_number
from neurofold.readers.table import Table

SUMMARY = re.compile(
    r"((grand|sub|group|overall)[ _-]?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|ergebnis|mean"
    r"|average|avg|mittelwert|moyenne|median|sd|std|stdev|sem|count)([ _]*\(.*\))?[ :.]*",
    re.IGNORECASE,
)
MIN_SUMMED = 3


def is_summary(cells: Sequence[str]) -> bool:
    """Whether a row's only words are such as `Total`. A subject of that name has a label or a file too."""
    words = [cell for cell in cells if cell.lower() not in MISSING and not is_number(cell)]
    return bool(words) and not is_number(next(filter(None, cells))) and all(map(SUMMARY.fullmatch, words))


def sums_up(values: np.ndarray) -> bool:
    """Whether the last of (rows, points) is the sum or the mean of the others, whatever it is called."""
    if len(values) <= MIN_SUMMED or not np.isfinite(values).all():
        return False
    with np.errstate(all="ignore"):
        others, last = values[:-1], values[-1]
        nearest = np.abs(others - last).max(axis=1).min()
        return any(np.abs(total - last).max() < 0.01 * nearest for total in (others.sum(0), others.mean(0)))


def without_rows(table: Table, dropped: Sequence[bool]) -> tuple[Table, tuple[Notice, ...]]:
    if not any(dropped):
        return table, ()
    kept = [index for index, drop in enumerate(dropped) if not drop]
    lines = ", ".join(str(line) for line, drop in zip(table.lines, dropped, strict=True) if drop)
    notice = Notice("summary-row", f"A row of totals or means is no subject, and was left out: line {lines}.")
    return replace(table, rows=[table.rows[i] for i in kept], lines=[table.lines[i] for i in kept]), (notice,)
