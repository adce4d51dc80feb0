"""What the log keeps of a diagnosis, and the caller's own name for its case."""

from dataclasses import replace

from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis
from neurofold.storage.answer_log import LoggedAnswer

CASE, MAX_CASE = "case", 128


def case_of(entry: Entry) -> str | None:
    """The pseudonym that the caller gave a recording, if any."""
    case = entry.columns.get(CASE, "").strip()
    if len(case) > MAX_CASE or not case.isprintable():
        cause = f"its case has more than {MAX_CASE} characters, or one that cannot be printed"
        raise InputError(entry.name, cause, "Give a short pseudonym, such as P-0412.")
    return case or None


def with_case(entries: list[Entry], case: str) -> list[Entry]:
    """The recordings of one case. A table's own column `case` goes first."""
    unnamed = [entry for entry in entries if not case_of(entry)]
    if case.strip() and len({entry.subject for entry in unnamed} - {None}) > 1:
        remedy = "Give the table a column `case` instead."
        raise InputError("request", "names one case, and holds several subjects", remedy)
    named = [one if case_of(one) else replace(one, columns=one.columns | {CASE: case}) for one in entries]
    for entry in named:
        case_of(entry)
    return named


def logged(diagnosis: Diagnosis, answer_id: str, model: str, version: int) -> LoggedAnswer:
    """Only numbers and the model's own words, beside the case."""
    return LoggedAnswer(
        id=answer_id,
        case=case_of(diagnosis.entry),
        model=model,
        version=version,
        label=diagnosis.label,
        uncertain=diagnosis.uncertain,
        refused=diagnosis.error is not None,
        probabilities=diagnosis.probabilities,
        values=diagnosis.figures,
        warnings=tuple(dict.fromkeys(notice.code for notice in diagnosis.notices)),
        quality=diagnosis.facts.quality.measures if diagnosis.facts else {},
        profile=diagnosis.profile,
        familiarity_p=diagnosis.familiarity_p,
    )
