"""Tables of processed spectra: one row each under ppm headers, or one column each beside a `ppm` column."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurofold.errors import InputError, Notice
from neurofold.readers.limits import MAX_SPECTRUM_POINTS, check_limit
from neurofold.readers.recording import Spectra
from neurofold.readers.tables.table import Table, column_name, read_table
from neurofold.readers.tables.totals import SUMMARY, is_summary, summaries, without_rows

MIN_POINTS = 8
EXPECTED = ("subject", "label", "ppm")
# R puts an X before a header that is a number.
PPM_HEADER = re.compile(r"(?:ppm_?|x)?([+-]?\d+(?:[.,]\d*)?(?:e[+-]?\d+)?)(?:_?ppm)?")


def ppm_columns(names: Sequence[str]) -> dict[str, float]:
    """The column names that are chemical shifts, with their values."""
    matches = (PPM_HEADER.fullmatch(column_name(name).replace("\u2212", "-")) for name in names)
    return {name: float(m[1].replace(",", ".")) for name, m in zip(names, matches, strict=True) if m}


def is_header(cells: Sequence[str]) -> bool:
    """Whether this row heads spectra, and is not the names or first samples of a signal's channels."""
    names = {column_name(cell) for cell in cells}
    ppm = np.array(list(ppm_columns(cells).values()))
    if "ppm" in names or (len(ppm) >= MIN_POINTS and {"subject", "label"} & names):
        return True
    if len(ppm) < MIN_POINTS or np.abs(ppm).max() > 1000 or (ppm == np.round(ppm)).all():
        return False
    steps = np.diff(ppm) * np.sign(ppm[-1] - ppm[0])
    return bool(steps.min() > 0 and steps.max() < min(1, 3 * steps.min()) and np.ptp(ppm) >= 0.5)


def read(path: Path) -> tuple[Spectra, Table]:
    """The spectra, and the table's other columns with one row for each spectrum."""
    return from_table(read_table(path, expected=EXPECTED))


def from_table(table: Table) -> tuple[Spectra, Table]:
    notices: tuple[Notice, ...] = ()
    if "ppm" not in table:
        table, notices = _without_totals(table)
    if not len(table):
        raise InputError(table.source, "the table has a header but no spectra", "Add a row per spectrum.")
    if "ppm" in table:
        names = [name for name in table.columns if name not in {"ppm", "index", "column_1"}]
        totals = list(filter(SUMMARY.fullmatch, names))
        if 0 < len(totals) < len(names):
            names = [name for name in names if name not in totals]
            notices = (Notice("summary-row", f"Left out, as no spectra: {', '.join(totals)}."),)
        if {"subject", "label"} & set(names) or not names:
            remedy = (
                "Give one row per spectrum: subject, label, then one column per point, headed by its ppm."
            )
            raise InputError(
                table.source, "beside a `ppm` column, every other column must be a spectrum", remedy
            )
        ppm, values = table.numbers("ppm"), table.matrix(names).T
        rest = Table(table.source, (), [[] for _ in names], [table.lines[0]] * len(names))
    else:
        shifts = ppm_columns(table.columns)
        ppm, values = np.array(list(shifts.values())), table.matrix(list(shifts))
        kept = [index for index, name in enumerate(table.columns) if name not in shifts]
        places = [index for index, name in enumerate(table.columns) if name in shifts]
        if odd := [table.columns[index] for index in kept if places and places[0] < index < places[-1]]:
            cause = f"the column {odd[0][:40]!r} lies among the points but is not headed by a ppm"
            raise InputError(table.source, cause, "Correct its header, or move it before the points.")
        empty = np.flatnonzero(np.isnan(values).all(axis=1))
        if places and len(empty):
            raise InputError(
                table.source, f"line {table.lines[empty[0]]} holds no spectrum", "Remove that row."
            )
        rows = [[row[index] for index in kept] for row in table.rows]
        rest = replace(table, columns=tuple(table.columns[index] for index in kept), rows=rows)
        if places:
            dropped, doubts = summaries(rest, values)
            rest, left_out = without_rows(rest, dropped)
            values, notices = values[~np.array(dropped)], notices + left_out + doubts
    return replace(on_falling_axis(table.source, ppm, values), notices=notices), rest


def _without_totals(table: Table) -> tuple[Table, tuple[Notice, ...]]:
    shifts = ppm_columns(table.columns)
    others = [index for index, name in enumerate(table.columns) if name not in shifts]
    return without_rows(table, [is_summary([row[index] for index in others]) for row in table.rows])


def on_falling_axis(source: object, ppm: np.ndarray, values: np.ndarray) -> Spectra:
    """Processed spectra (spectra, points) or a grid of them (x, y, z, points), from high to low ppm.

    Points at either end that every spectrum lacks, as interpolation leaves them, are cut off.
    """
    positions = np.indices(values.shape[:3]).reshape(3, -1).T if values.ndim == 4 else None
    values = values.reshape(-1, len(ppm)) if values.ndim == 4 else values
    check_limit(source, "points per spectrum", len(ppm), MAX_SPECTRUM_POINTS)
    if len(ppm) < MIN_POINTS or not np.isfinite(ppm).all() or len(np.unique(ppm)) < len(ppm):
        cause = f"the ppm axis has blank or repeated values, or fewer than {MIN_POINTS} points"
        raise InputError(source, cause, "Give each point its own ppm, with enough decimals.")
    if (ppm == np.round(ppm)).all():
        cause = "the points are headed by whole numbers, which are counts and not chemical shifts"
        raise InputError(source, cause, "Head each point by its ppm, such as 4.233.")
    order = np.argsort(-ppm)
    with np.errstate(over="ignore"):
        values = values[:, order].astype(np.float32)
    values[np.isinf(values)] = np.nan
    present = np.flatnonzero(~np.isnan(values).all(axis=0))
    kept = slice(present[0], present[-1] + 1) if len(present) >= MIN_POINTS else slice(None)
    return Spectra(ppm[order][kept], values[:, kept], positions)
