"""A table's times as people write them: seconds, times on a clock, or dates with times."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from neurofold.readers.tables.cells import is_missing, single_spaced
from neurofold.readers.tables.marks import TimeColumn
from neurofold.readers.tables.table import Table
from neurofold.readers.tables.times import DAY_S, DateOrder

CLOCK = re.compile(r"(\d{1,3})(?::|\.(?=\d\d\.\d\d))([0-5]?\d)(?:[:.]([0-5]\d))?([.,]\d+)? ?([ap]m)?", re.I)
SECONDS = re.compile(r"(?<=\d) ?(s|secs?|seconds?)\.?$", re.IGNORECASE)
DATED = re.compile(r"\d[./ -]+\w+[./, -]+\d+[T, ]+\d+[:.]\d|[a-z]{3} \d+,? \d{4}", re.IGNORECASE)
EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Times:
    """One column. Each array is (rows,), NaN where blank.

    `elapsed_s` reads the cells as time since the recording's start, and `of_day_s` as time since midnight;
    `12:30` is 750 s in one and 45,000 s in the other. Each is None if the cells cannot mean that.
    """

    elapsed_s: np.ndarray | None = None
    of_day_s: np.ndarray | None = None
    dates: list[datetime | None] | None = None

    def of(self, rows: np.ndarray | list[int]) -> "Times":
        """Those of these rows."""
        elapsed_s, of_day_s = (None if one is None else one[rows] for one in (self.elapsed_s, self.of_day_s))
        return Times(elapsed_s, of_day_s, self.dates and [self.dates[row] for row in rows])

    def since(self, start: datetime | None, *, as_elapsed: bool = False) -> np.ndarray:
        """Seconds from this start; a time of day lies within a day after it. NaN if it takes a start."""
        if self.dates is not None:
            return np.array([_since(start, date) for date in self.dates], float)
        if self.elapsed_s is not None and (as_elapsed or self.of_day_s is None):
            return self.elapsed_s
        assert self.of_day_s is not None
        midnight = start and start.replace(hour=0, minute=0, second=0, microsecond=0)
        return (self.of_day_s - _since(midnight, start)) % DAY_S


def _since(start: datetime | None, time: datetime | None) -> float:
    if time and time.year == EPOCH.year and not (start and start.year == EPOCH.year):
        start = EPOCH  # MNE counts from there for a recording without a date.
    if not (start and time):
        return np.nan
    if not (start.tzinfo and time.tzinfo):
        start, time = start.replace(tzinfo=None), time.replace(tzinfo=None)
    return (time - start).total_seconds()


def read_times(table: Table, column: TimeColumn, order: DateOrder | None, date: str | None = None) -> Times:
    """`date` names a column that gives the days of times on a clock."""
    cells = ["" if is_missing(cell) else single_spaced(cell) for cell in table.text(column.name)]
    clocks = [CLOCK.fullmatch(cell) for cell in cells]

    def holding(texts: list[str]) -> Table:
        return replace(table, columns=(column.name,), rows=[[text] for text in texts])

    if any(map(DATED.search, cells)):
        texts = [re.sub(r"(?<= )(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", cell) for cell in cells]
        return Times(dates=holding(texts).written_times([column.name], order)[0])
    if not any(clocks):
        return Times(holding([SECONDS.sub("", cell) for cell in cells]).numbers(column.name) * column.unit_s)
    for row, (cell, clock) in enumerate(zip(cells, clocks, strict=True)):
        if cell and not clock:
            raise table.error(row, column.name, "is not a time like the others", "Write it as 14:30:05.")
    elapsed_s, of_day_s = np.array([_readings_s(clock) for clock in clocks]).T
    if date and any(table.text(date)):
        days = table.written_times([date], order)[0]
        for row in (row for row, day in enumerate(days) if cells[row] and not day):
            raise table.error(row, date, "is blank", "Give the date on every row.")
        times = [
            day.replace(hour=0, minute=0, second=0) + timedelta(seconds=time_s) if day and cell else None
            for day, cell, time_s in zip(days, cells, of_day_s, strict=True)
        ]
        return Times(dates=times)
    has_halves = any(clock and clock[5] for clock in clocks)
    return Times(None if has_halves else elapsed_s, None if "elapsed" in column.name else of_day_s)


def _readings_s(clock: re.Match[str] | None) -> tuple[float, float]:
    if not clock:
        return np.nan, np.nan
    first, second, third, fraction, half = clock.groups("")
    if third and ":" in clock[0] and f"{second}.{third}" in clock[0]:  # 12:30.25 ends in a fraction.
        third, fraction = "", f".{third}"
    hours = int(first) % 12 + (12 if half.lower() == "pm" else 0) if half else int(first)
    part_s = float(fraction.replace(",", ".") or 0)
    of_day_s = 3600 * hours + 60 * int(second) + int(third or 0) + part_s
    return of_day_s if third else 60 * int(first) + int(second) + part_s, of_day_s


def lengths_s(onsets: Times, ends: Times) -> np.ndarray | None:
    """From each onset to its end by the clock, which may pass midnight. None if they are no such times."""
    if onsets.dates is not None and ends.dates is not None:
        return np.array([_since(*pair) for pair in zip(onsets.dates, ends.dates, strict=True)], float)
    starts_s = onsets.of_day_s
    if onsets.dates is not None:
        starts_s = np.array([_since(EPOCH, date and date.replace(1970, 1, 1)) for date in onsets.dates])
    if starts_s is None or ends.of_day_s is None:
        return None
    # An end a little before its start is a slip of the pen, and not an event of nearly a day.
    return (ends.of_day_s - starts_s + DAY_S / 2) % DAY_S - DAY_S / 2
