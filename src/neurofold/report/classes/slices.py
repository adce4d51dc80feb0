"""The figures within each site, sex, age group or other part that a manifest column marks."""

from typing import Any

import pandas as pd

from neurofold.data.validation.traits import manifest_columns
from neurofold.evaluation.intervals import intervals
from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import at_level, to_pool
from neurofold.report.results import Results
from neurofold.report.section import Section, Table
from neurofold.report.wording import metric_name, span

TITLE = "Results by slice"
MAX_VALUES, MAX_NUMBERS, MAX_COLUMNS = 30, 5, 20
MIN_SUBJECTS = 3
"""A smaller slice tells nothing, and its value could be somebody's name."""
MAX_RESAMPLES = 200
"""Unused, as intervals have a closed form; the name is released."""
SHOWN = ("auc", "balanced_accuracy", "sensitivity", "specificity")


def section(results: Results) -> Section:
    """Numbers and times are cut into thirds. Empty if the manifest has no column that divides the cohort."""
    study, rows = results.study, to_pool(results.predictions, results.level)
    columns = {name: _parts(cells) for name, cells in manifest_columns(results.cohort.members).items()}
    dividing = [(name, parts) for name, parts in columns.items() if 1 < parts.nunique() <= MAX_VALUES]
    answers = results.answers[results.answer_level]
    unit = "recording" if "recording" in answers else "subject"
    found: list[dict[str, Any]] = []
    for name, parts in dividing[:MAX_COLUMNS]:
        for value, recordings in parts.groupby(parts, observed=True):
            part = rows[rows["recording"].isin(recordings.index)]
            subjects = part["subject"].nunique()
            if subjects >= MIN_SUBJECTS:
                table = at_level(study.evaluation.pooling, part, results.level)
                bounds = intervals(table, study.evaluation.resamples).get("auc")
                given = results.scoring.answered(answers[answers[unit].isin(part[unit].unique())]).metrics
                facts = {"column": name, "value": str(value), "subjects": subjects}
                found.append(
                    facts | score(table) | {"auc_interval": bounds and list(bounds), "answers": given}
                )
    if not found:
        return Section(TITLE, [])
    every = pd.DataFrame(found)
    given_by_slice = pd.DataFrame(every.pop("answers").tolist())
    shown = every[["column", "value", "subjects"]].rename(columns=str.title)
    shown[[metric_name(name, results.classes) for name in SHOWN]] = given_by_slice.assign(auc=every["auc"])[
        list(SHOWN)
    ].astype(float)
    shown.insert(4, "95% interval", every["auc_interval"].map(span))
    caption = (
        f"The AUC by {results.level} and the answers by {results.answer_level}, for each part of at least "
        f"{MIN_SUBJECTS} subjects. A dash marks what a part with one class cannot tell."
    )
    exports = {"slices.csv": every.drop(columns="auc_interval").join(given_by_slice.add_prefix("answers_"))}
    return Section(TITLE, [Table(shown, caption)], {"slices": found}, exports)


def _parts(cells: pd.Series) -> pd.Series:
    is_time = pd.api.types.is_datetime64_dtype(cells)
    if not (is_time or pd.api.types.is_numeric_dtype(cells)):
        return cells
    # Years and not days, which could be birth dates.
    cells = cells.dt.year.astype(float) if is_time else cells
    if cells.nunique() <= MAX_NUMBERS:
        return cells.map("{:g}".format, na_action="ignore")
    groups = cells.groupby(pd.qcut(cells, 3, labels=False, duplicates="drop"))
    names = [f"{low:g} to {high:g}" for low, high in zip(groups.min(), groups.max(), strict=True)]
    return pd.Series(pd.Categorical.from_codes(groups.ngroup().fillna(-1).astype(int), names), cells.index)
