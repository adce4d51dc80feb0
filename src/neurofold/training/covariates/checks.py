"""Part of validate: whether a cohort's columns can serve as the study's covariates."""

import numpy as np
import pandas as pd

from neurofold.data.cohort import Cohort, Member
from neurofold.data.manifests.columns import COLUMNS
from neurofold.errors import InputError, suggest
from neurofold.readers.tables.cells import is_number
from neurofold.readers.tables.rows import column_name
from neurofold.study.schema import Study
from neurofold.training.covariates.terms import MIN_SUBJECTS, are_numbers, numbers, stated, words

KEY, REMOVE = "covariates", "Take it out of `covariates`."
MOSTLY = 0.8
FEWEST_TO_TELL, PER_VALUE = 10, 4
"""So many subjects, and so many for each value, must agree with the target before that counts as a leak."""


def check_covariates(cohort: Cohort) -> None:
    """Refuse covariates that cannot be learned from, or that would give the answer away."""
    study = cohort.study
    if not study.covariates:
        return
    members = [member for member in cohort.members if member.labels.names and not member.labels.control]
    if study.labels.reads_marks or any(len(m.labels.names) > 1 or m.labels.markers for m in members):
        cause = "need one answer for each recording, and these labels change within a recording"
        raise InputError(KEY, cause, "Set covariates=[].")
    if own := [name for name in study.covariates if name in _outcomes(study)]:
        raise InputError(KEY, f"'{own[0]}' is, or restates, what the study predicts", REMOVE)
    if own := [name for name in study.covariates if name in COLUMNS and name != "label"]:
        raise InputError(KEY, f"'{own[0]}' tells how to read the manifest, and is no covariate", REMOVE)
    require_columns(cohort)
    for name in study.covariates:
        _check(name, members, cohort.source)


def require_columns(cohort: Cohort) -> None:
    """Refuse a manifest that lacks one of the study's covariates."""
    for name in cohort.study.covariates:
        if any(name not in member.entry.columns for member in cohort.members):
            known = {column for member in cohort.members for column in member.entry.columns}
            remedy = f"Add it, blank where it is not known. {suggest(name, known) if known else ''}"
            raise InputError(cohort.source, f"has no column '{name}', which is a covariate", remedy.strip())


def _outcomes(study: Study) -> set[str]:
    named = study.target.label, study.target.second_column, *study.validation.outcome_columns
    return set(map(column_name, filter(None, named)))


def _check(name: str, members: list[Member], source: str) -> None:
    cells = stated([member.entry.columns[name] for member in members])
    odd, count = words(cells), sum(map(is_number, cells))
    if odd and count >= MOSTLY * (count + len(odd)):
        cause = f"{members[cells.index(odd[0])].name} has '{odd[0]}' for {name}, which is otherwise a number"
        raise InputError(source, cause, "Write a plain number, or leave it blank.")
    is_numeric = are_numbers(cells)
    rows = pd.DataFrame(
        {
            "subject": [member.subject for member in members],
            "label": [member.entry.label or min(member.labels.names) for member in members],
            "value": numbers(name, cells) if is_numeric else [cell.casefold() or None for cell in cells],
        }
    )
    rows = rows.dropna().drop_duplicates()
    counts = rows.groupby("value")["subject"].nunique()
    if rows["subject"].nunique() < MIN_SUBJECTS:
        raise InputError(
            source, f"the covariate '{name}' is known of fewer than {MIN_SUBJECTS} subjects", REMOVE
        )
    if len(counts) == 1:
        raise InputError(source, f"the covariate '{name}' is the same wherever it is given", REMOVE)
    if not is_numeric and counts.max() < MIN_SUBJECTS:
        cause = (
            f"the covariate '{name}' is no number, and no value of it is shared by {MIN_SUBJECTS} subjects"
        )
        raise InputError(source, cause, f"Merge its values into a few categories. Or: {REMOVE.lower()}")
    if _restates(rows, is_numeric):
        cause = f"the covariate '{name}' gives the target away: each of its values goes with one answer"
        raise InputError(source, cause, f"Nothing could add to that. {REMOVE}")


def _restates(rows: pd.DataFrame, is_numeric: bool) -> bool:
    """Whether it is the target in other words or units. A measure that merely parts the classes is not."""
    subjects, values, labels = (rows[name].nunique() for name in ("subject", "value", "label"))
    if subjects < FEWEST_TO_TELL or labels < 2:
        return False
    if is_numeric and are_numbers(list(rows["label"])):
        ranks = pd.Series(numbers("label", list(rows["label"]))).rank()
        if abs(np.corrcoef(ranks, rows["value"].rank())[0, 1]) > 0.999:
            return True
    decides = rows.groupby("value")["label"].nunique().max() == 1
    return decides and subjects >= PER_VALUE * values and (values == labels or not is_numeric)
