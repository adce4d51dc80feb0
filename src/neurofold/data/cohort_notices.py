"""The warnings that follow from a cohort's manifest, facts and labels."""

from collections import defaultdict

import pandas as pd

from neurofold.data.cohort import Cohort
from neurofold.errors import Notice


def notices_of(cohort: Cohort, table: pd.DataFrame, left_out: int) -> list[Notice]:
    """`table` holds the facts, and `left_out` counts the recordings that only have other labels."""
    notices = []
    if cohort.simulated:
        notices.append(
            Notice("simulated", "The data is simulated, so these figures say nothing of real patients.")
        )
    if not cohort.has_subjects:
        message = (
            "The manifest names no subjects, so the folds are not subject-wise and the "
            "figures may be too high."
        )
        notices.append(Notice("no-subjects", message))
    if not cohort.study.folds.unseen_subjects:
        message = "The folds divide time, not subjects: the figures do not hold for new subjects."
        notices.append(Notice("within-subject", message))
    if cohort.excluded:
        notices.append(
            Notice("excluded", f"{len(cohort.excluded)} recordings failed validation and were left out.")
        )
    if left_out:
        notices.append(
            Notice(
                "other-labels", f"{left_out} recordings have labels outside labels.classes and were left out."
            )
        )
    if failing := [member for member in cohort.members if member.facts.quality.unusable]:
        message = (
            f"{len(failing)} of {len(cohort.members)} recordings do not look usable, and are kept since "
            f"validation.waived_checks says so. {failing[0].name} "
            f"{'; '.join(failing[0].facts.quality.unusable.values())}. The model will not refuse their like. "
            "To refuse them, set that key to []."
        )
        notices.append(Notice("waived-checks", message))
    unstated = int(table["unit_known"].eq(False).sum()) if "unit_known" in table else 0
    if unstated:
        message = (
            f"{unstated} recordings state no unit, and are taken as microvolts. Give it in a `unit` column."
        )
        notices.append(Notice("unit-unknown", message))
    notices += cohort.target.cautions([member.labels for member in cohort.members])
    notices += dict.fromkeys(notice for member in cohort.members for notice in member.labels.notices)
    by_code = defaultdict(list)
    for member in cohort.members:
        for notice in member.facts.notices:
            by_code[notice.code].append(f"{member.name}: {notice.message}")
    for code, messages in by_code.items():
        more = f" (and {len(messages) - 1} more)" if len(messages) > 1 else ""
        notices.append(Notice(code, messages[0] + more))
    return notices
