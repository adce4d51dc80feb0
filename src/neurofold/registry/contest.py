"""Measuring a new version against the champion: on subjects that neither trained on, and for drift."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from neurofold.data.cohort import Cohort, Member
from neurofold.data.preprocessing.examples import load_examples
from neurofold.data.preprocessing.shards import ensure_shard
from neurofold.data.validation.rules import broken
from neurofold.evaluation.drift import drift
from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import at_level, counted
from neurofold.registry.package import Package
from neurofold.storage.workspace import Workspace
from neurofold.training.outcome import Outcome


@dataclass(frozen=True)
class Match:
    """Both models' scores on the same subjects."""

    challenger: float
    champion: float
    subjects: int


def match(workspace: Workspace, cohort: Cohort, final: Outcome, champion: Package, level: str) -> Match | str:
    """The fair comparison, or why there is none."""
    study, rival = cohort.study, champion.trained
    if set(rival.info.classes) != set(cohort.classes):
        return f"the champion tells {', '.join(rival.info.classes)} apart; give this study a name of its own"
    seen = {m.subject for m in cohort.members if champion.lineage.has_seen(m)} | set(
        final.fold.train_subjects
    )
    held = {piece.recording for piece in final.fold.test if piece.subject not in seen}
    members = [member for member in cohort.members if member.name in held]
    if unreadable := [member.name for member in members if not _fits(member, champion)]:
        return f"the champion cannot take held-out recordings such as {unreadable[0]}"
    ours = final.table("predictions")
    examples = load_examples(workspace, rival.info.study, members, cohort.classes) if members else None
    if ours is None or examples is None or not len(examples):
        return "no subject is unseen by both models; gate.holdout_share sets some aside"
    if examples.shape != rival.info.example:
        return "the champion takes other channels"
    theirs = rival.predict(examples.take(examples.index["view"] == 0))
    theirs = theirs.rename(
        columns={f"p{i}": f"p{cohort.classes.index(c)}" for i, c in enumerate(rival.info.classes)}
    )
    ours, theirs = counted(ours), counted(theirs)
    shared = set(ours["recording"]) & set(theirs["recording"])
    ours, theirs = (table[table["recording"].isin(shared)] for table in (ours, theirs))
    if (subjects := ours["subject"].nunique()) < study.gate.min_subjects:
        return (
            f"only {subjects} subjects are unseen by both models, and gate.min_subjects is "
            f"{study.gate.min_subjects}"
        )
    if min(ours["label"].nunique(), theirs["label"].nunique()) < len(cohort.classes):
        return f"the {subjects} subjects unseen by both models do not cover every class"
    pairs: list[tuple[Any, pd.DataFrame]] = [(study, ours), (rival.info.study, theirs)]
    new, old = (score(at_level(s.evaluation.pooling, table, level))[study.gate.metric] for s, table in pairs)
    assert new is not None and old is not None
    return Match(new, old, subjects)


def drift_since(workspace: Workspace, cohort: Cohort, champion: Package) -> dict[str, Any] | None:
    """How the recordings that came after the champion differ from its training data, if there are any."""
    info = champion.trained.info
    new = [
        m
        for m in cohort.members
        if m.facts.signal_hash not in champion.lineage.known_signals and _fits(m, champion)
    ]
    profiles = [p for member in new if (p := ensure_shard(workspace, info.study, member).summary().profile)]
    return {"new_recordings": len(profiles), "measures": drift(profiles, info.profiles)} if profiles else None


def _fits(member: Member, champion: Package) -> bool:
    return not any(rule.fatal for rule, _ in broken(member.facts, champion.trained.info.study))
