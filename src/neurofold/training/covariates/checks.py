"""Part of validate: whether a cohort's columns can serve as the study's covariates."""

import numpy as np
import pandas as pd

from neurofold.data.cohort import Cohort, Member
from neurofold.data.manifests.columns import COLUMNS
from neurofold.errors import InputError, Notice, suggest
from neurofold.readers.tables.cells import is_number
from neurofold.readers.tables.rows import column_name
from neurofold.study.schema import Study
from neurofold.training.covariates.terms import MIN_SUBJECTS, are_numbers, folded, numbers, stated, words

KEY, REMOVE = "covariates", "Take it out of `covariates`."
MOSTLY = 0.8
"""With this share of numbers, a column's words are slips."""
STRAY = 2
"""Times the range of the other values."""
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


def stray_values(cohort: Cohort) -> list[Notice]:
    """A warning for a number far from all others, which would flatten its curve and so flatter the signal."""
    notices = []
    for name in cohort.study.covariates:
        values = numbers(name, [member.entry.columns.get(name, "") for member in cohort.members])
        values = np.unique(values[~np.isnan(values)])
        for ordered in (values, values[::-1]) if len(values) > PER_VALUE else ():
            if abs(ordered[0] - ordered[1]) > STRAY * np.ptp(ordered[1:]):
                message = f"Somebody's {name} is {ordered[0]:g}, far from all others."
                notices.append(Notice("covariate-unusual", f"{message} If it is unknown, leave it blank."))
    return notices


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
            "value": numbers(name, cells) if is_numeric else [folded(cell) or None for cell in cells],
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
    if not is_numeric and counts[counts >= MIN_SUBJECTS].sum() < counts.sum() / 2:
        cause = f"the covariate '{name}' is no number, and most of its values are rare"
        raise InputError(source, cause, f"Merge them into categories of {MIN_SUBJECTS} subjects or more.")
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
