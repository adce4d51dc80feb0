"""Part of validate: what could make a model look good without its having learnt anything of use."""

import numpy as np

from neurofold._internal.hashing import hash_of
from neurofold.data.cohort import Audit, Cohort, NearCopy, Trait
from neurofold.data.validation.survey import Survey
from neurofold.data.validation.traits import ARTEFACTS, MARKS, QUALITY, traits
from neurofold.errors import Notice
from neurofold.evaluation.audit.confounds import (
    MARK_DEVIATIONS,
    MIN_DEVIATIONS,
    is_confound,
    predictive_power,
)
from neurofold.evaluation.audit.copies import alike_rows, alike_traces
from neurofold.readers.tables.rows import column_name
from neurofold.storage.access import at_once
from neurofold.storage.workspace import Workspace
from neurofold.study.code import code_key

KIND, FILE = "audits", "audit.json"
MIN_CORRELATION = {"eeg": 0.9, "mrs": 0.995}
ADVICE = {
    **{MARKS[f"hum_{hz}"]: " It was measured in the raw files, before any filter." for hz in (50, 60)},
    MARKS["gain"]: " It is read from the power at 15 to 45 Hz, which a condition can also change by itself.",
    MARKS["edge"]: " It is read from where the spectrum falls steeply, which a seizure can also move.",
    **dict.fromkeys(ARTEFACTS, " It was measured in the raw files, and a condition can also bring it about."),
}


def audit(cohort: Cohort, found: Survey, workspace: Workspace) -> Audit:
    """The cohort's audit, made once for each state of the data."""
    study = cohort.study
    key = hash_of(code_key(__name__, study.target), cohort.fingerprint, study.validation.outcome_columns)
    while (folder := workspace.fetch(KIND, key)) is None:
        result = Audit(traits=_traits(cohort), near_copies=_near_copies(cohort, found, workspace))
        with workspace.publish(KIND, key) as new:
            (new / FILE).write_text(result.model_dump_json(indent=1), encoding="utf-8")
    return Audit.model_validate_json((folder / FILE).read_bytes())


def _traits(cohort: Cohort) -> tuple[Trait, ...]:
    rows = cohort.table().query("label >= 0").sort_values(["recording", "label"])
    labels, subjects = rows["label"].to_numpy(), rows["subject"].to_numpy()
    found = []
    # Where another column is predicted, the diagnosis is still an outcome.
    outcomes = [f"the column '{column_name(n)}'" for n in ("label", *cohort.study.validation.outcome_columns)]
    facts = traits(cohort.members).drop(columns=outcomes, errors="ignore")
    for name, values in facts.loc[rows["recording"]].items() if len(rows) else ():
        power = predictive_power(values, labels, subjects)
        is_measured = name in MARKS.values() or name in QUALITY.values()
        verdict = is_confound(power, labels, subjects, MARK_DEVIATIONS if is_measured else MIN_DEVIATIONS)
        found.append(Trait(name=name, balanced_accuracy=power, chance=1 / len(set(labels)), confound=verdict))
    return tuple(sorted(found, key=lambda trait: -trait.balanced_accuracy))


def _near_copies(cohort: Cohort, found: Survey, workspace: Workspace) -> tuple[NearCopy, ...]:
    members, modality = sorted(cohort.members, key=lambda member: member.name), cohort.study.data.modality

    def thumbnail(number: int) -> np.ndarray:
        return found.thumbnail(members[number].entry, workspace)

    stored = list(at_once(thumbnail, range(len(members)), remote=workspace.remote))
    compare = {"eeg": alike_traces, "mrs": alike_rows}[modality]
    pairs = compare(stored.__getitem__, [member.subject for member in members], MIN_CORRELATION[modality])
    return tuple(
        NearCopy(first=members[i].name, second=members[j].name, correlation=value)
        for (i, j), value in sorted(pairs.items())
    )


def warnings(result: Audit, predicted: str = "the label") -> list[Notice]:
    """One for each confound, and one for all near copies."""
    notices = [
        Notice(
            "confound",
            f"{trait.name[0].upper()}{trait.name[1:]} alone predicts {predicted} of unseen subjects, with a "
            f"balanced accuracy of {trait.balanced_accuracy:.0%} where chance is {trait.chance:.0%}. The "
            "model may learn that in place of the condition. Match the subjects on it, or test on a cohort "
            f"where they are.{ADVICE.get(trait.name, '')}",
        )
        for trait in result.traits
        if trait.confound
    ]
    if copies := result.near_copies:
        more = f", as do {len(copies) - 1} more pairs" if len(copies) > 1 else ""
        message = (
            f"{copies[0].first} and {copies[0].second} hold nearly the same signal{more}. They count as "
            "different subjects, so one can be trained on and the other tested. Give them one subject, or "
            "remove one."
        )
        notices.append(Notice("near-duplicate", message))
    return notices
