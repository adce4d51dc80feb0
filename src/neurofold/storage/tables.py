"""Writing tables that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

from neurofold.readers.tables.cells import is_number

FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write CSV, or TSV if the suffix says so. Text that looks like a formula gets a leading apostrophe."""
    safe = frame.copy()
    for index, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(index, frame.iloc[:, index].astype(object).map(_as_text))
    separator = "\t" if ".tsv" in map(str.lower, path.suffixes[-2:]) else ","
    header = [_as_text(str(name)) for name in frame.columns]
    safe.to_csv(path, sep=separator, index=False, header=header, lineterminator="\n")


def _as_text(cell: object) -> object:
    if isinstance(cell, str):
        cell = cell.replace("\r", " ")  # Left unquoted, it would start a new row.
        if cell.lstrip().startswith(FORMULA_STARTS) and not is_number(cell):
            return f"'{cell}"
    return cell
