"""Which recordings and examples a run really used, in words."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import pandas as pd

from neurofold.data.cohort import Member
from neurofold.evaluation.pooling import counted
from neurofold.report.results import Results
from neurofold.report.wording import listed, several
from neurofold.training.outcome import Outcome


def roles_in(outcome: Outcome) -> pd.DataFrame:
    """The `examples` of each `recording` that a model was fitted to or validated on, by `role`."""
    roles = outcome.table("roles")
    assert roles is not None
    return roles


def tested(results: Results) -> set[str]:
    """The recordings that the figures rest on."""
    return set(counted(results.predictions[["recording", "label", "control"]])["recording"].unique())


def used(results: Results) -> list[Member]:
    """Those, and the recordings that any model was trained on."""
    names = tested(results).union(*(roles_in(one)["recording"] for one in (*results.folds, results.final)))
    return [member for member in results.cohort.members if member.name in names]


def recordings_in_words(results: Results, names: Collection[str], noun: str = "recording") -> str:
    """Their number, and that of their subjects if those are known."""
    cohort, names = results.cohort, set(names)
    subjects = {member.subject for member in cohort.members if member.name in names}
    return several(len(names), noun) + (
        f" of {several(len(subjects), 'subject')}" if cohort.has_subjects else ""
    )


def trained_on(results: Results) -> str:
    """The final model's recordings, any for validation included, and whom it left for comparing versions."""
    text = recordings_in_words(results, roles_in(results.final)["recording"])
    if results.study.folds.unseen_subjects and (apart := results.final.fold.test_subjects):
        text += f", with a further {several(len(apart), results.cohort.unit)} held out"
    return text


def left_out(results: Results) -> Iterator[str]:
    """Sentences on the recordings that neither a model nor a figure rests on. They name nobody."""
    cohort, names, reasons = results.cohort, {member.name for member in used(results)}, defaultdict(list)
    for member in cohort.members:
        if member.name not in names:
            reasons[why_unused(results, member)].append(member.name)
    if reasons:
        parts = [f"{recordings_in_words(results, own)} {reason}" for reason, own in sorted(reasons.items())]
        yield f"Left out of training and of the figures were {listed(parts)}."
    yield from (notice.message for notice in cohort.notices if notice.code == "other-labels")
    if cohort.excluded:
        yield f"We excluded a further {several(len(cohort.excluded), 'recording')} that failed validation."


def why_unused(results: Results, member: Member) -> str:
    """It follows "2 recordings"."""
    if member.labels.control:
        return "that served as controls"
    if not results.shards[member.name].segments:
        return "without a usable example"
    return "that no fold used" if member.labels.names else "without a label"
