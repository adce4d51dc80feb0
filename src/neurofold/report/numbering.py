"""Naming single examples so that a reader finds them in their own files."""

import pandas as pd

from neurofold.data.cohort import Cohort


def identified(rows: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    """From rows of an index: subject, recording, label, and the place in the recording.

    That is `spectrum`, counted from 1, with `table_row` (below the header) for a table and x, y, z for a
    grid; or for EEG the onset and channel.
    """
    table = rows[["subject", "recording"]].astype(str)
    if "spectrum" in rows:
        table["spectrum"] = rows["spectrum"] + 1
        places = {member.name: member.entry.rows for member in cohort.members}
        pairs = zip([places[name] for name in table["recording"]], rows["spectrum"], strict=True)
        table["table_row"] = [own[number] + 1 if own else None for own, number in pairs]
        table = table.join(rows.filter(["x", "y", "z"])).dropna(axis=1, how="all").convert_dtypes()
    else:
        table = table.join(rows[["onset_s", "channel"]])
    return table.assign(label=[cohort.classes[label] for label in rows["label"]])


def with_true_class(table: pd.DataFrame) -> pd.DataFrame:
    """With its `label`, if it has one, also under a name that cannot be taken for a prediction."""
    return table.assign(true_class=table["label"]) if "label" in table else table
