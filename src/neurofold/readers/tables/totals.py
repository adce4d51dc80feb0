"""The rows of sums and means that people add under a table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neurofold.errors import Notice
from neurofold.readers.tables.cells import is_missing, is_number
from neurofold.readers.tables.table import Table

WORDS = (
    r"totals?|totale|totaal|totalt|sum|summe|somme|suma|somma|soma|gesamt\w*|insgesamt|ergebnis|mean"
    r"|average|avg|mittelwert|durchschnitt|moyenne|media|promedio|gemiddelde|median|sd|std|stdev|sem|count"
    r"|standard[ _]deviation|std\.?[ _]dev|min(imum)?|max(imum)?|overall"
    r"|итого|всего|合計|合计|总计|平均|[\u03a3\u2211]"
)
SUMMARY = re.compile(
    rf"((grand|sub|group|overall)[ _-]?)?({WORDS})([ _]*\(.*\)|[ ,:]+n ?= ?\d+|: ?\d+)?[ :.]*", re.IGNORECASE
)
MENTIONED = re.compile(rf"(?<![^\W_])(sub)?({WORDS})(?![^\W_])", re.IGNORECASE)
# What people put in such a row's other cells.
FILLER = re.compile(r"all|both|n ?= ?\d+|[-\u2013\u2014*]+", re.IGNORECASE)
MIN_SUMMED, MAX_NAMED = 3, 64


def is_summary(cells: Sequence[str]) -> bool:
    """Whether a row's only words are such as `Total`. A subject of that name has a label or a file too."""
    words = [cell for cell in cells if not is_missing(cell) and not is_number(cell)]
    words = [word for word in words if not FILLER.fullmatch(word)]
    return bool(words) and not is_number(next(filter(None, cells))) and all(map(SUMMARY.fullmatch, words))


def summaries(rest: Table, values: np.ndarray) -> tuple[list[bool], tuple[Notice, ...]]:
    """Which of (rows, points) are statistics of the others, or of a class; and a warning of the doubtful.

    A row that is named like `Mean tumor` must be that statistic. The last one need not be named.
    """
    subjects, labels = rest.text("subject"), np.char.lower(np.array(rest.text("label"), str))
    names = [subject or label for subject, label in zip(subjects, labels, strict=True)]
    named = np.array([MENTIONED.search(name) is not None for name in names])
    dropped, doubtful = [False] * len(rest), []
    for row in np.flatnonzero(named) if named.sum() <= min(MAX_NAMED, len(rest) - 2) else ():
        groups = [~named & (labels == label) for label in set(labels[~named][:1000])]
        dropped[row] = any(_is_statistic(values[row], values[group]) for group in (~named, *groups))
        if not dropped[row] and SUMMARY.fullmatch(names[row]):
            doubtful.append(str(rest.lines[row]))
    kept = np.flatnonzero(~np.array(dropped))
    if sums_up(values[kept]):
        dropped[kept[-1]] = True
        doubtful = [line for line in doubtful if line != str(rest.lines[kept[-1]])]
    message = f"A row that is named like a total is used as a subject: line {', '.join(doubtful)}."
    return dropped, ((Notice("summary-row-kept", message),) if doubtful else ())


def _is_statistic(row: np.ndarray, others: np.ndarray) -> bool:
    if len(others) < 2:
        return False
    with np.errstate(all="ignore"):
        spreads = [others.std(0), others.std(0, ddof=1), others.std(0, ddof=1) / np.sqrt(len(others))]
        levels = [others.sum(0), others.mean(0), np.median(others, 0), others.min(0), others.max(0)]
        nearest = np.abs(others - row).max(axis=1).min()
        return any(np.abs(one - row).max() < 0.05 * nearest for one in (*levels, *spreads))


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
