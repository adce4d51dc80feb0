"""The flow of participants, from the manifest to the figures."""

from collections import Counter

import pandas as pd

from neurofold.report.data_used import tested, why_unused
from neurofold.report.results import Results
from neurofold.report.wording import CHECK_NAMES

LISTED, REFUSED, LEFT_OUT, ANALYSED = "Listed", "Refused", "Left out", "Analysed"
STAGES = (LISTED, REFUSED, LEFT_OUT, ANALYSED)


def flow(results: Results, analysed: set[str]) -> pd.DataFrame:
    """The other rows add up to the first: a subject counts in the last that has a recording of theirs."""
    cohort, held_out = results.cohort, tested(results)
    checks = {problem.recording: problem.check for problem in reversed(cohort.problems)}
    fates = []
    for name, subject in cohort.absent.items():
        if check := checks.get(name):
            fates.append((subject, REFUSED, f"failed the check: {CHECK_NAMES.get(check, check)}"))
        elif name in cohort.decisions.left_out:
            fates.append((subject, LEFT_OUT, "rejected by readers"))
        else:
            fates.append((subject, LEFT_OUT, "with a label outside labels.classes"))
    for member in cohort.members:
        if member.name in held_out:
            fates.append((member.subject, ANALYSED, "with held-out predictions"))
        elif member.name in analysed:
            fates.append((member.subject, ANALYSED, "in training only"))
        else:
            fates.append((member.subject, LEFT_OUT, why_unused(results, member)))
    fates.sort(key=lambda fate: (STAGES.index(fate[1]), fate[2]))
    recordings = Counter(fate[1:] for fate in fates)
    subjects = Counter({fate[0]: fate[1:] for fate in fates}.values())
    rows = [(LISTED, "in the manifest", len(fates), subjects.total())]
    rows += [(*fate, count, subjects[fate]) for fate, count in recordings.items()]
    table = pd.DataFrame(rows, columns=["Stage", "Which", "Recordings", "Subjects"])
    return table if cohort.has_subjects else table.drop(columns="Subjects")
