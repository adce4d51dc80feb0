"""Dates and times of day as people, spreadsheets and recorders write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from itertools import filterfalse, islice
from typing import Literal, NamedTuple

import numpy as np

from neurofold.readers.tables.cells import BadCell, is_missing, single_spaced

DateOrder = Literal["dmy", "mdy"]
DAY_S = 86400.0
NUMERIC_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?:[T, ]+(.*))?")
# Days as spreadsheets count them, from 1927 to 2119. Smaller numbers are years or counts.
SERIAL_DATE, SERIAL_ZERO = re.compile(r"[1-7]\d{4}([.,]\d+)?"), datetime(1899, 12, 30)
DAYS = ["%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"]
STAMP = re.compile(
    r"(?:(?P<day>[^:]*?(?:\d|days?)|\d{4}:\d\d:\d\d)[T ,_-]+)?"
    r"(?:(?P<hour>\d+):)?(?P<minute>\d\d?):(?P<second>\d\d?(?:[.,:]\d+)?) ?(?P<half>[AP]M)?"
    r"(?P<utc>Z| ?UTC| ?GMT)?(?: ?(?P<sign>[+-])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
ELAPSED_DAYS = re.compile(r"(\d+) days?,?", re.IGNORECASE)
PROBED_CELLS = 100
UNBROKEN_S = 60
"""Samples this close across midnight show that the new date is the next day."""


class Stamp(NamedTuple):
    """A time as a cell has it. `hour` is None in `59:30.5`, and passes 23 where the time is one elapsed."""

    day: str
    hour: int | None
    minute: int
    second: float
    offset_s: int | None

    @property
    def seconds(self) -> float:
        """Since the day began, in UTC if an offset is stated."""
        return 3600 * (self.hour or 0) + 60 * self.minute + self.second - (self.offset_s or 0)


def in_utc(time: datetime) -> datetime:
    """The rule for every clock: a time that states an offset becomes UTC, and any other stands as it is."""
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def utc_offset_s(time: datetime | None) -> float | None:
    """The offset that a time states, if any."""
    offset = time.utcoffset() if time else None
    return None if offset is None else offset.total_seconds()


def as_written(time: datetime, offset_s: float | None) -> datetime:
    """The reverse of `in_utc`."""
    if offset_s is None:
        return time
    return time.replace(tzinfo=UTC).astimezone(timezone(timedelta(seconds=offset_s)))


def parse_datetimes(cells: Sequence[str], order: DateOrder | None = None) -> list[datetime | None]:
    """Times without a zone, None where blank. Those that state an offset are converted to UTC."""
    return [time and in_utc(time) for time in written_datetimes(cells, order)]


def written_datetimes(cells: Sequence[str], order: DateOrder | None = None) -> list[datetime | None]:
    """Times with the offset from UTC that they state, if any; None where blank."""
    texts = [single_spaced(cell) for cell in cells]
    matches = [NUMERIC_DATE.fullmatch(text) for text in texts]
    pairs = {i: (int(m[1]), int(m[3])) for i, m in enumerate(matches) if m and len(m[1]) <= 2}
    order = order or _settle_order(pairs)
    times: list[datetime | None] = []
    for index, text in enumerate(texts):
        try:
            times.append(None if is_missing(text) else _datetime(text, order))
        except (ValueError, OverflowError):
            cause = f"is not a date in the order {order}" if index in pairs else "is not a date"
            raise BadCell(index, cause, "Write it as 2021-04-03 14:30:00.") from None
    return times


def clock_seconds(cells: Sequence[str], dates: Sequence[str] = ()) -> np.ndarray | None:
    """A signal's column of times such as `14:30:00.004`, in seconds from any start; None for other text.

    `dates` is a column that gives their days, where they have none of their own.
    """
    texts = [cell.strip("'[] ") for cell in cells]
    probed = list(islice(filterfalse(is_missing, texts), PROBED_CELLS))
    if not probed or np.mean([_stamp(text) is not None for text in probed]) < 0.5:
        return None
    seconds, days, has_hours = np.full(len(texts), np.nan), {}, False
    for row, text in enumerate(texts):
        if stamp := _stamp(text):
            seconds[row] = stamp.seconds
            has_hours |= stamp.hour is not None
            day = stamp.day or (dates[row] if dates else "")
            if not is_missing(day):
                days[row] = day
    known = ~np.isnan(seconds)
    # A time without a date is on the day of the one before it, unless the clock has gone round.
    turn_s = DAY_S if has_hours else 3600
    is_dated = np.isin(np.flatnonzero(known), list(days))
    turns = np.cumsum(np.diff(seconds[known], prepend=0) < -turn_s / 2)
    seconds[known] += turn_s * (turns - np.maximum.accumulate(np.where(is_dated, turns, 0)))
    if days:
        seconds[known] += _day_starts_s(days, seconds)[np.maximum(np.cumsum(is_dated) - 1, 0)]
    return seconds


def _day_starts_s(days: dict[int, str], seconds: np.ndarray) -> np.ndarray:
    """When each of these rows' days starts. Dates that can be read in several ways must have a plain best."""
    numbers = {day: number for number, day in enumerate(dict.fromkeys(days.values()))}
    each = np.array([numbers[day] for day in days.values()])
    readings = _calendars(list(numbers))
    if len(numbers) == 1 or len(readings) == 1:
        return DAY_S * np.array(readings[0] if readings else [0])[each]
    changes = np.flatnonzero(np.diff(each))
    known, rows = np.flatnonzero(~np.isnan(seconds)), np.array(list(days))[changes + 1]
    steps_s = np.diff(seconds[known])[np.searchsorted(known, rows) - 1]
    for reading in readings or [tuple(numbers.values())]:
        starts_s = DAY_S * np.array(reading)[each]
        unbroken = np.abs(steps_s + np.diff(starts_s)[changes]) < UNBROKEN_S
        if unbroken.any() if readings else unbroken.all():
            return starts_s
    cause = "may have the day or the month first" if readings else "has a date that cannot be read"
    raise BadCell(int(rows[0]), cause, "Write the dates as 2021-04-03.")


def _calendars(days: list[str]) -> list[tuple[int, ...]]:
    """Every way to read these dates, as days since the first. No recording lasts a year if it need not."""
    if all(elapsed := [ELAPSED_DAYS.fullmatch(day) for day in days]):
        return [tuple(int(match[1]) for match in elapsed if match)]
    days = [day.replace(":", "-") for day in days]
    year_first = [f"20{day}" for day in days]
    ways: list[tuple[list[str], DateOrder]] = [(days, "dmy"), (days, "mdy"), (year_first, "dmy")]
    readings = set()
    for texts, order in ways:
        with suppress(ValueError, OverflowError):
            dates = [_date(text, order).toordinal() for text in texts]
            readings.add(tuple(date - dates[0] for date in dates))
    return sorted([one for one in readings if max(one) - min(one) < 365] or readings)


def is_date(cell: str) -> bool:
    """Whether it is a day without a time, in whichever order."""
    return ":" not in cell and bool(_calendars([cell]))


def _stamp(text: str) -> Stamp | None:
    if not (match := STAMP.fullmatch(text)):
        return None
    day, hour, minute, second, half, utc, sign, zone_hours, zone_minutes = match.groups("")
    if not hour and (day or half) and second.isdigit():  # Beside a date, 14:30 is in the afternoon.
        hour, minute, second = minute, second, "0"
    hours = int(hour) if hour else None
    if half and hours is not None and hours <= 12:
        hours = hours % 12 + (12 if half.upper() == "PM" else 0)
    offset_s = 0 if utc else None
    if sign:
        offset_s = 3600 * int(sign + zone_hours) + 60 * int(sign + (zone_minutes or "0"))
    return Stamp(day, hours, int(minute), float(second.replace(",", ".").replace(":", ".")), offset_s)


def _settle_order(pairs: dict[int, tuple[int, int]]) -> DateOrder:
    if any(first > 12 for first, _ in pairs.values()):
        return "dmy"
    if any(second > 12 for _, second in pairs.values()):
        return "mdy"
    for index, (first, second) in pairs.items():
        if first != second:
            remedy = "Set the study's date_order to dmy or mdy, or write dates as 2021-04-03."
            raise BadCell(index, "may have the day or the month first", remedy)
    return "dmy"


def _datetime(text: str, order: DateOrder) -> datetime:
    if not (stamp := _stamp(text)):
        return _date(text, order)
    if stamp.hour is None or stamp.hour > 23 or stamp.minute > 59 or stamp.second >= 60:
        raise ValueError(text)
    zone = None if stamp.offset_s is None else timezone(timedelta(seconds=stamp.offset_s))
    since = timedelta(hours=stamp.hour, minutes=stamp.minute, seconds=stamp.second)
    return (_date(stamp.day, order) + since).replace(tzinfo=zone)


def _date(text: str, order: DateOrder) -> datetime:
    """A day. A spreadsheet's number and ISO 8601's compact forms may hold its time too."""
    if SERIAL_DATE.fullmatch(text):
        # Five decimals, as a spreadsheet shows them, tell the second; more tell fractions of it.
        seconds = round(float(text.replace(",", ".")) * DAY_S, 3 if len(text) > 14 else 0)
        return SERIAL_ZERO + timedelta(seconds=seconds)
    with suppress(ValueError):
        return datetime.fromisoformat(text.replace(" UTC", "Z"))
    match = NUMERIC_DATE.fullmatch(text)
    if match and not match[5]:
        year = "%Y" if len(match[4]) > 2 else "%y"
        layout = f"%d %m {year}" if order == "dmy" else f"%m %d {year}"
        return datetime.strptime(" ".join(match.group(1, 3, 4)), "%Y %m %d" if len(match[1]) > 2 else layout)
    for layout in DAYS:
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"[-,]|\.(?= )", " ", text).strip(), layout)
    raise ValueError(text)
