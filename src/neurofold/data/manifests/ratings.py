"""A table of what human readers made of single spectra, or of whole subjects."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from neurofold._internal.progress import log
from neurofold.errors import InputError, suggest
from neurofold.readers.tables.table import read_table


def read_ratings(
    path: Path, classes: Sequence[str], cases: pd.DataFrame, rename: dict[str, str]
) -> pd.DataFrame:
    """A row per rating: reader, subject, `rating` (a class's position), and any recording and spectrum.

    `cases` has the subject, recording and perhaps spectrum (from 1) of all that can be rated.
    """
    table = read_table(path, ("reader", "subject", "rating"))
    for notice in table.notices:
        log.warning("Warning: %s", notice.message)
    keys = ["subject", *(name for name in ("recording", "spectrum") if any(table.text(name)))]
    if "spectrum" in keys and "spectrum" not in cases:
        raise InputError(path, "rates spectra, and the study has none", "Remove the `spectrum` column.")
    ratings = pd.DataFrame({name: table.names(name) for name in ("reader", *keys)})
    ratings["rating"] = table.labels("rating")
    if "recording" in keys:
        ratings["recording"] = table.text("recording")
    if "spectrum" in keys:
        ratings["spectrum"] = table.numbers("spectrum")
    # A blank rating is a case that the reader passed over.
    ratings = ratings[ratings["rating"] != ""]
    if ratings.empty:
        raise InputError(path, "holds no rating", "Add a row for each reader and case.")
    names = {name: name for name in classes} | rename
    numbers = {name.casefold(): classes.index(new) for name, new in names.items() if new in classes}
    matches = cases.drop_duplicates(list(dict.fromkeys([*keys, "recording"]))).value_counts(keys).to_dict()
    cells = ratings[keys].itertuples(index=False, name=None)
    found = np.array([matches.get(key, 0) for key in cells])
    faults = [
        ("reader", ratings["reader"] == "", "is blank", "Name the reader."),
        ("rating", ~ratings["rating"].str.casefold().isin(numbers), "is no class", suggest("", classes)),
        (
            "subject",
            ~ratings["subject"].isin(cases["subject"]),
            "is not in the data",
            "Write it as the data does.",
        ),
        (keys[-1], found == 0, "is not in that subject's data", "Spectra count from 1 within a recording."),
        (keys[-1], (found > 1) & ("spectrum" in keys), "fits several files", "Add a `recording` column."),
        (
            "reader",
            ratings.duplicated(["reader", *keys]),
            "rated this case before",
            "Keep one of the ratings.",
        ),
    ]
    for column, wrong, cause, remedy in faults:
        if wrong.any():
            raise table.error(int(ratings.index[wrong][0]), column, cause, remedy)
    return ratings.assign(rating=ratings["rating"].str.casefold().map(numbers)).reset_index(drop=True)
