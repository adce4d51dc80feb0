"""Dates and times of day as people, spreadsheets and recorders write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

import numpy as np

from neurofold.readers.tables.cells import MISSING, BadCell, single_spaced

DateOrder = Literal["dmy", "mdy"]
DAY_S = 86400.0
NUMERIC_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?:[T, ]+(.*))?")
# Days as spreadsheets count them, from 1927 to 2119. Smaller numbers are years or counts.
SERIAL_DATE, SERIAL_ZERO = re.compile(r"[1-7]\d{4}([.,]\d+)?"), datetime(1899, 12, 30)
DAYS = ["%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"]
STAMP = re.compile(
    r"(?:(?P<day>[^:]*?(?:\d|days?)|\d{4}:\d\d:\d\d)[T ,_-]+)?"
    r"(?:(?P<hour>\d+):)?(?P<minute>\d\d?):(?P<second>\d\d?(?:[.,:]\d+)?) ?(?P<half>[AP]M)?"
    r"(?:Z| UTC| ?(?P<sign>[+-])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
PROBED_CELLS = 100


class Stamp(NamedTuple):
    """A time as a cell has it. `hour` is None in `59:30.5`, and passes 23 where the time is one elapsed."""

    day: str
    hour: int | None
    minute: int
    second: float
    offset_s: int

    @property
    def seconds(self) -> float:
        """Since the day began, in UTC if an offset is stated."""
        return 3600 * (self.hour or 0) + 60 * self.minute + self.second - self.offset_s


def parse_datetimes(cells: Sequence[str], order: DateOrder | None = None) -> list[datetime | None]:
    """Times without a zone, None where blank. Those that state an offset are converted to UTC."""
    texts = [single_spaced(cell) for cell in cells]
    matches = [NUMERIC_DATE.fullmatch(text) for text in texts]
    pairs = {i: (int(m[1]), int(m[3])) for i, m in enumerate(matches) if m and len(m[1]) <= 2}
    order = order or _settle_order(pairs)
    times: list[datetime | None] = []
    for index, text in enumerate(texts):
        try:
            times.append(None if text.lower() in MISSING else _datetime(text, order))
        except (ValueError, OverflowError):
            cause = f"is not a date in the order {order}" if index in pairs else "is not a date"
            raise BadCell(index, cause, "Write it as 2021-04-03 14:30:00.") from None
    return times


def clock_seconds(cells: Sequence[str]) -> np.ndarray | None:
    """A signal's column of times such as `14:30:00.004`, in seconds from any start; None for other text."""
    texts = [cell.strip("'[] ") for cell in cells]
    if np.mean([_stamp(text) is not None for text in texts[:PROBED_CELLS]]) < 0.5:
        return None
    seconds, days, has_hours = np.full(len(texts), np.nan), [], False
    for row, text in enumerate(texts):
        if stamp := _stamp(text):
            seconds[row] = stamp.seconds
            days.append(stamp.day)
            has_hours |= stamp.hour is not None
    known = ~np.isnan(seconds)
    if any(days):
        starts_s = _day_starts_s(list(dict.fromkeys(days)))
        seconds[known] += [starts_s[day] for day in days]
    else:
        turn_s = DAY_S if has_hours else 3600
        seconds[known] += turn_s * np.cumsum(np.diff(seconds[known], prepend=0) < -turn_s / 2)
    return seconds


def _day_starts_s(days: list[str]) -> dict[str, float]:
    """By the calendar where the dates leave no doubt. Otherwise each new date is the next day."""
    with suppress(BadCell):
        dates = [date for date in parse_datetimes(days) if date]
        if len(dates) == len(days) and all(re.search(r"\d{4}", day) for day in days):
            return {day: (date - dates[0]).total_seconds() for day, date in zip(days, dates, strict=True)}
    return {day: number * DAY_S for number, day in enumerate(days)}


def _stamp(text: str) -> Stamp | None:
    if not (match := STAMP.fullmatch(text)):
        return None
    day, hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups("")
    if not hour and (day or half) and second.isdigit():  # Beside a date, 14:30 is in the afternoon.
        hour, minute, second = minute, second, "0"
    hours = int(hour) if hour else None
    if half and hours is not None and hours <= 12:
        hours = hours % 12 + (12 if half.upper() == "PM" else 0)
    offset_s = 3600 * int(sign + zone_hours) + 60 * int(sign + (zone_minutes or "0")) if sign else 0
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
    return _date(stamp.day, order) + timedelta(seconds=stamp.seconds)


def _date(text: str, order: DateOrder) -> datetime:
    """A day. A spreadsheet's number and ISO 8601's compact forms may hold its time too."""
    if SERIAL_DATE.fullmatch(text):
        # Five decimals, as a spreadsheet shows them, tell the second; more tell fractions of it.
        seconds = round(float(text.replace(",", ".")) * DAY_S, 3 if len(text) > 14 else 0)
        return SERIAL_ZERO + timedelta(seconds=seconds)
    with suppress(ValueError):
        time = datetime.fromisoformat(text.replace(" UTC", "Z"))
        return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    match = NUMERIC_DATE.fullmatch(text)
    if match and not match[5]:
        year = "%Y" if len(match[4]) > 2 else "%y"
        layout = f"%d %m {year}" if order == "dmy" else f"%m %d {year}"
        return datetime.strptime(" ".join(match.group(1, 3, 4)), "%Y %m %d" if len(match[1]) > 2 else layout)
    for layout in DAYS:
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"[-,]|\.(?= )", " ", text).strip(), layout)
    raise ValueError(text)
