"""Lists of seizures in lines of `key: value` under each file's name, as CHB-MIT and Siena keep them."""

import re
from pathlib import Path

from neurofold.errors import InputError
from neurofold.readers.tables.cells import clean, single_spaced
from neurofold.readers.tables.table import Table

COLUMNS = ("file", "file_start", "start", "end", "label")
EDGE = re.compile(r"(?:seizure ?\d* )?(start|end) time")


def is_summary(text: str) -> bool:
    """Whether it names files, and speaks of their seizures. A signal's preamble may name its file too."""
    keys = (r"file\s+name\s*:", r"(number\s+of\s+)?seizure")
    return all(re.search(rf"^\s*{key}", text, re.IGNORECASE | re.MULTILINE) for key in keys)


def summary_table(path: Path, text: str) -> Table:
    """A row for each seizure, and one of background for each file that is said to have none."""
    rows: list[list[str]] = []
    lines, counts = [], []
    file = began = ""
    for number, line in enumerate(text.split("\n"), 1):
        key, _, value = (single_spaced(clean(part)) for part in line.partition(":"))
        key = key.lower()
        edge = EDGE.fullmatch(key)
        if key == "file name":
            file, began = value, ""
        elif key in ("file start time", "registration start time"):
            began = value
        elif key.startswith("number of seizures") and value.isdecimal():
            counts.append((number, file, int(value)))
            if not int(value):
                rows.append([file, began, "", "", "bckg"])
                lines.append(number)
        elif edge and edge[1] == "start":
            rows.append([file, began, value, "", "seizure"])
            lines.append(number)
        elif edge:
            if not rows or rows[-1][0] != file or not rows[-1][2] or rows[-1][3]:
                raise InputError(path, f"line {number} ends a seizure that has no start", "Add its start.")
            rows[-1][3] = value
    for number, file, count in counts:
        if (listed := sum(row[0] == file and bool(row[2]) for row in rows)) != count:
            cause = f"line {number} counts {count} seizures in {file}, but {listed} are listed"
            raise InputError(path, cause, "Correct the count, or the list.")
    return Table(str(path), COLUMNS, rows, lines)
