"""Tables of processed spectra: one row each under ppm headers, or one column each beside a `ppm` column."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurofold.errors import InputError, Notice
from neurofold.readers.limits import MAX_SPECTRUM_POINTS, check_limit
from neurofold.readers.recording import Spectra
from neurofold.readers.tables.cells import is_missing
from neurofold.readers.tables.rows import column_name
from neurofold.readers.tables.table import Table, read_table
from neurofold.readers.tables.totals import SUMMARY, is_summary, summaries, without_rows

MIN_POINTS = 8
EXPECTED = ("subject", "label", "ppm")
# R puts an X before a header that is a number.
PPM_HEADER = re.compile(r"(?:ppm_?|x)?([+-]?\d+(?:[.,]\d*)?(?:e[+-]?\d+)?)(?:_?ppm)?")
# What is left of a number that was mistyped, wiped out, or taken by a spreadsheet for a date.
BROKEN_PPM = re.compile(r"column_\d+|unnamed.*|inf|\W*\d.*|.*(\d[.,]|[.,]\d).*|\w{3,4}[-._]+\d+|\W+")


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
        if len(places) >= MIN_POINTS:
            notices += _check_ends(table, places, ppm, values)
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
    return replace(on_falling_axis(table.source, ppm, values), notices=table.notices + notices), rest


def _check_ends(table: Table, places: list[int], ppm: np.ndarray, values: np.ndarray) -> tuple[Notice, ...]:
    """A first or last point whose header is broken would pass for a column such as `age`."""
    remedy = "Correct its header. If it is no point, name it by a word."
    notices = []
    for step in (1, -1):
        end, steps, points = places[::step][0], np.diff(ppm[::step]), values[:, ::step]
        inner = steps[1:-1] * np.sign(steps[1])
        if 0 < inner.max() <= 3 * inner.min() and not 0 < steps[0] * np.sign(steps[1]) <= 3 * inner.max():
            cause = f"the column {table.columns[end][:40]!r} does not continue the ppm axis"
            raise InputError(table.source, cause, remedy)
        name = table.columns[end - step] if 0 <= end - step < len(table.columns) else None
        if name is None or name in EXPECTED:
            continue
        try:
            beside = table.matrix([name, table.columns[end]])[:, 0]
        except InputError:  # Words or dates.
            continue
        # Whole numbers beside fractions are counts, such as the rows' own numbers.
        if np.isnan(beside).all() or (not (beside % 1 > 0).any() and (points[:, 0] % 1 > 0).any()):
            continue
        if name == "column_1" and (np.diff(beside) > 0).all() and not (beside % 1).any():
            continue
        if is_missing(name) or BROKEN_PPM.fullmatch(name):
            cause = f"the column {name[:40]!r} has numbers next to the points but is not headed by a ppm"
            raise InputError(table.source, cause, remedy)
        if (
            np.abs(beside - points[:, 0]) <= 3 * np.abs(np.diff(points[:, :MIN_POINTS])).max(axis=1)
        ).mean() > 0.8:
            message = f"The column '{name[:40]}' continues the spectra, but has no ppm and is not used."
            notices.append(Notice("point-left-out", message))
    return tuple(notices)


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
