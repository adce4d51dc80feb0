"""Text and numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

MISSING = {"", "na", "n/a", "nan", "null", "none", "#n/a", "-", "n.a.", "<na>", "nat", "\u2013", "\u2014"}
# Every language's end in ! or ?, or are two letters round a slash, but for a few words for "not available".
# LibreOffice also has numbered errors, and a column that is too narrow shows as ###.
ERROR_VALUE = re.compile(
    r"#[\u00a1\u00bf]?[^\W\d][\w/.]{0,30}(?: [\w/]+)?[!?]|#[^\W\d][/.][^\W\d]\.?(?: N/A)?|#{3,}"
    r"|#(?:NV|NA|ND|YOK|HIÁNYZIK|PUUTTUU|NEDOSTUPN\w|NENÍ_K_DISPOZICI|GETTING_DATA"
    r"|REF|NAME|VALUE|NUM|DIV/0|ERROR)"
    r"|(?:Err(?:o|or|ore|eur)?|Fehler|Fout|Fe[ij]?l|Virhe|Hiba|Hata|Chyba|Błąd|Ошибка|エラー|错误|錯誤)"
    r" ?: ?5\d\d",
    re.IGNORECASE,
)
# A question mark, or a ditto mark.
NO_NAME = re.compile(r"\?+|-? ?[\"'\u2019\u201c-\u201e\u3003]+ ?-?|ditto", re.IGNORECASE)
NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
GROUPED_BY_COMMAS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
GROUPED_BY_POINTS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
GROUPING_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))")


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


def is_error(cell: str) -> bool:
    """Whether a spreadsheet put it in place of a value, as it does `#N/A`."""
    return (cell.startswith("#") or ":" in cell) and ERROR_VALUE.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether it stands for no number or time."""
    return cell.lower() in MISSING or is_error(cell)


def stated(cell: str) -> str:
    """The cell, or a blank for what is a missing value in every column."""
    return "" if is_error(cell) or cell.lower() == "n/a" else cell


def as_names(cells: Sequence[str], *, also: Sequence[str] = ()) -> list[str]:
    """Names of classes, blank where missing. `none` is one, as are `-` beside `+` and those in `also`."""
    names = {"none", *also, *(["-"] if "+" in cells else [])}
    return [
        single_spaced(cell)
        if cell.lower() in names or not (is_missing(cell) or NO_NAME.fullmatch(cell))
        else ""
        for cell in cells
    ]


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
        if is_missing(text):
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
