"""predictions.csv: a row for each answer, from `predict` and from the scoring pipeline alike."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.outputs.file_names import OWNERS, STEM, locked, numbered
from neurofold.storage.tables import write_table

PREDICTED = "predicted_class"


def answer_table(diagnoses: Sequence[Diagnosis], model: str) -> pd.DataFrame:
    """`model` is NAME/VERSION. A refused recording gets a row too."""
    rows = [
        {
            "recording": one.entry.name,
            "subject": one.entry.subject,
            "label": one.label,
            "answer": one.answer,
            **{f"p_{name}": value for name, value in one.probabilities.items()},
            **_flat(one.figures),
            **{f"covariate_{name}": value for name, value in one.covariates.items()},
            "warnings": " ".join(notice.message for notice in one.notices),
            "error": one.to_json().get("error"),
            "model": model,
            "path": one.full_path,
            "signal": one.signal,
            **({PREDICTED: one.label} if one.probabilities else {}),
        }
        for one in diagnoses
    ]
    widest = max(rows, key=len)  # a refused recording has no probabilities
    return pd.DataFrame(rows, columns=list(widest))


def _flat(figures: dict[str, Any]) -> dict[str, Any]:
    """A figure with parts, such as a curve, gets a column for each."""
    columns: dict[str, Any] = {}
    for name, value in figures.items():
        is_whole = not isinstance(value, dict)
        columns |= {name: value} if is_whole else {f"{name}_{part}": one for part, one in value.items()}
    return columns


def add_answers(table: pd.DataFrame, folder: Path, diagnoses: Sequence[Diagnosis] = ()) -> Path:
    """Add the rows that the folder's table lacks. One that has other columns stays, beside a numbered one.

    Where the files of these `diagnoses` have grown, the rows of their shorter states go.
    """
    outgrown = [(one.full_path, signal) for one in diagnoses for signal in one.earlier_signals]
    partial = (folder / OWNERS).with_name(f"{STEM}.csv")
    with locked(folder):
        write_table(table, partial)
        new = _as_text(partial)
        for stem in numbered(STEM):
            path = folder / f"{stem}.csv"
            if not path.exists():
                break
            old = _as_text(path)
            if PREDICTED in new and "label" in old:  # So that the table of an earlier release goes on.
                old[PREDICTED] = old["label"]
            if set(new) <= set(old):
                if outgrown:
                    old = old[~pd.MultiIndex.from_frame(old[["path", "signal"]]).isin(outgrown)]
                known = pd.MultiIndex.from_frame(new).isin(pd.MultiIndex.from_frame(old[new.columns]))
                write_table(pd.concat([old, new[~known]]), partial)
                break
        partial.replace(path)
    return path


def _as_text(path: Path) -> pd.DataFrame:
    """Empty if it is no longer such a table, as when a spreadsheet has saved it in another form."""
    try:
        return pd.read_csv(path, dtype=str, keep_default_na=False)
    except ValueError:
        return pd.DataFrame()
