"""Numbers and dates as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal

import numpy as np

DateOrder = Literal["dmy", "mdy"]
MISSING = {"", "na", "n/a", "nan", "null", "none", "#n/a", "-"}
NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
GROUPED_BY_COMMAS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
GROUPED_BY_POINTS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
GROUPING_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))")
NUMERIC_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?:[T, ]+(.*))?")
# Days as spreadsheets count them, from 1927 to 2119. Smaller numbers are years or counts.
SERIAL_DATE, SERIAL_ZERO = re.compile(r"[1-7]\d{4}([.,]\d+)?"), datetime(1899, 12, 30)
DAYS = ["%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"]
CLOCKS = [
    "",
    "%H:%M",
    "%H:%M:%S",
    "%H:%M:%S.%f",
    "%H:%M:%S,%f",
    "%I:%M %p",
    "%I:%M:%S %p",
    "%I:%M%p",
    "%H:%M:%S%z",
]


class BadCell(ValueError):
    """A cell that cannot be understood; the caller knows its file and line."""

    def __init__(self, index: int, cause: str, remedy: str) -> None:
        super().__init__(index, cause, remedy)
        self.index, self.cause, self.remedy = index, cause, remedy


def clean(cell: str) -> str:
    """A cell without the spaces and invisible characters around it, and with accents in one form."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", cell)).strip()


def single_spaced(name: str) -> str:
    """With one plain space for each run of any kind of space: names that look the same are the same."""
    return " ".join(name.split())


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(_plain(cell)) is not None


def _plain(cell: str) -> str:
    """With ASCII's digits and signs, and without spaces between thousands."""
    return GROUPING_SPACE.sub("", unicodedata.normalize("NFKC", cell).replace("\u2212", "-"))


def parse_numbers(cells: Sequence[str], *, decimal_comma: bool = False) -> np.ndarray:
    """float64 (cells,), NaN where blank. The cells settle together whether a comma is the decimal mark.

    `decimal_comma` says how to take `1,234` when none of them does.
    """
    with suppress(ValueError):
        if "_" not in "".join(cells):  # Python would read 1_0 as ten.
            return np.array(cells, dtype=np.float64)
    texts = [_plain(cell) for cell in cells]
    comma = any("," in text and not GROUPED_BY_COMMAS.fullmatch(text) for text in texts)
    point = any("." in text and not GROUPED_BY_POINTS.fullmatch(text) for text in texts)
    comma = comma or (decimal_comma and not point)
    values = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if text.lower() in MISSING:
            continue
        grouped = (GROUPED_BY_POINTS if comma else GROUPED_BY_COMMAS).fullmatch(text)
        if grouped and comma == point and sum(map(text.count, ".,")) == 1:
            raise BadCell(
                index, "may be a decimal or a thousand", "Write numbers as 1234 or 1.234, throughout."
            )
        if grouped:
            text = text.replace("." if comma else ",", "")
        try:
            values[index] = float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            raise BadCell(index, "is not a number", "Write a plain number, such as 173.61.") from None
    return values


def parse_datetimes(cells: Sequence[str], order: DateOrder | None = None) -> list[datetime | None]:
    """Times without a zone, None where blank. Those that state an offset are converted to UTC."""
    texts = [" ".join(cell.split()) for cell in cells]
    matches = [NUMERIC_DATE.fullmatch(text) for text in texts]
    pairs = {i: (int(m[1]), int(m[3])) for i, m in enumerate(matches) if m and len(m[1]) <= 2}
    order = order or _settle_order(pairs)
    times: list[datetime | None] = []
    for index, (text, match) in enumerate(zip(texts, matches, strict=True)):
        try:
            time = None if text.lower() in MISSING else _parse_datetime(text, match, order)
            times.append(time.astimezone(UTC).replace(tzinfo=None) if time and time.tzinfo else time)
        except (ValueError, OverflowError):
            cause = f"is not a date in the order {order}" if index in pairs else "is not a date"
            raise BadCell(index, cause, "Write it as 2021-04-03 14:30:00.") from None
    return times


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


def _parse_datetime(text: str, match: re.Match[str] | None, order: DateOrder) -> datetime:
    if SERIAL_DATE.fullmatch(text):
        # Five decimals, as a spreadsheet shows them, tell the second; more tell fractions of it.
        seconds = round(float(text.replace(",", ".")) * 86400, 3 if len(text) > 14 else 0)
        return SERIAL_ZERO + timedelta(seconds=seconds)
    with suppress(ValueError):
        return datetime.fromisoformat(text.replace(" UTC", "Z"))
    if match:
        year = "%Y" if len(match[4]) > 2 else "%y"
        days = ["%Y %m %d" if len(match[1]) > 2 else f"%d %m {year}" if order == "dmy" else f"%m %d {year}"]
        text = f"{match[1]} {match[3]} {match[4]} {match[5] or ''}"
    else:
        days, text = DAYS, re.sub(r"[-,]|\.(?= )", " ", text)
    for layout in (f"{day} {clock}".strip() for day in days for clock in CLOCKS):
        with suppress(ValueError):
            return datetime.strptime(text.strip(), layout)
    raise ValueError(text)
