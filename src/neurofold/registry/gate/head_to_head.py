"""Measuring a new version against the champion: on data that neither was fitted to, and for drift."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from neurofold.data.cohort import Cohort, Member
from neurofold.data.folds.plan import FINAL, within
from neurofold.data.preprocessing.axes import band_names
from neurofold.data.preprocessing.shards import ensure_shard
from neurofold.data.validation.rules import broken
from neurofold.errors import InputError
from neurofold.evaluation.audit.drift import drift
from neurofold.evaluation.events.steps import marks_in
from neurofold.evaluation.gate import Match as Match
from neurofold.evaluation.gate import as_cases, case_level
from neurofold.evaluation.pooling import EVENT_LEVEL, MIX, counted, levels_of
from neurofold.evaluation.scoring import scoring_of
from neurofold.evaluation.units import Contender, on_common_units
from neurofold.registry.held_out import HeldOut
from neurofold.registry.package import Package
from neurofold.storage.workspace import Workspace
from neurofold.training.equipment.harmonising import examples_for
from neurofold.training.outcome import Outcome


def match(
    workspace: Workspace,
    cohort: Cohort,
    final: Outcome,
    champion: Package,
    level: str,
    folds: Sequence[Outcome] = (),
    stored: HeldOut | None = None,
) -> Match | str:
    """The fair comparison, or why there is none. `stored` is what the champion's own folds predicted."""
    study, rival = cohort.study, champion.trained.info
    if rival.target.task != cohort.target.task:
        return f"the champion {rival.target.task}; give this study a name of its own"
    scoring = scoring_of(study, cohort.classes)
    timed = not study.folds.unseen_subjects
    alike = study.folds.unseen_subjects == rival.study.folds.unseen_subjects
    # Scores for other times of a known subject are far higher than those for a new one.
    ours = _challenger(cohort, final, folds if alike or not timed else ())
    if ours is None:
        return "this study's folds divide time, and the champion was tested on subjects that it had not seen"
    tested = set(counted(ours.predictions)["recording"])
    members = [member for member in cohort.members if member.name in tested]
    theirs = _champion(workspace, cohort, members, champion, stored if alike else None, timed and alike)
    if isinstance(theirs, str):
        return theirs
    if timed and alike:
        level = case_level(ours.predictions, cohort.has_subjects)
    new, old = on_common_units(
        Contender(study, cohort.classes, ours.predictions, ours.calibrations),
        Contender(rival.study, rival.classes, theirs.predictions, theirs.calibrations),
        level,
        same_times=timed,
        answers=scoring.counts_answers(study.gate.metric),
    )
    cases, units = "subjects" if cohort.has_subjects else "recordings", f"{len(new):,} {level}s"
    if timed and alike:
        new, old = as_cases(new, level), as_cases(old, level)
        cases = "blocks of time" if level == "segment" else f"{level}s"
    count = new["subject"].nunique()
    if level == EVENT_LEVEL and timed and alike:
        count, cases = marks_in(new), "events"
    if count < study.gate.min_subjects:
        return (
            f"only {count} {cases} are held out from both, and gate.min_subjects is {study.gate.min_subjects}"
        )
    shown = (
        f"{count:,} {cases}" if len(new) == count or level == EVENT_LEVEL else f"{units} of {count:,} {cases}"
    )
    lacking = cohort.target.telling_nothing
    return scoring.match(new, old, shown) or f"the {count} {cases} held out from both {lacking}"


def _challenger(cohort: Cohort, final: Outcome, folds: Sequence[Outcome]) -> HeldOut | None:
    """The final model's predictions for subjects that it has not seen, and the folds' for the rest."""
    found = (outcome.table("predictions") for outcome in (*folds, final))
    tables = [table for table in found if table is not None]
    unseen = set(final.fold.test_subjects) - set(final.fold.train_subjects)
    if not (folds or unseen):
        return None
    levels = levels_of(pd.concat(tables), cohort.has_subjects)
    parts = [HeldOut.of(cohort, some, levels) for some in (folds, [final] if unseen else []) if some]
    return _joined(parts[-1], parts[0], "subject") if len(parts) > 1 else parts[0]


def _champion(
    workspace: Workspace,
    cohort: Cohort,
    members: Sequence[Member],
    champion: Package,
    stored: HeldOut | None,
    timed: bool,
) -> HeldOut | str:
    """Its own predictions, from the raw files, for what it has not seen, and its folds' for the rest."""
    info, lineage = champion.trained.info, champion.lineage
    known = {m.subject for m in cohort.members if lineage.has_seen(m)}
    pieces = _later_times(cohort, champion) if timed else None
    if timed:
        new = [m for m in members if pieces is not None or not lineage.has_seen_signal(m)]
    else:
        new = [member for member in members if member.subject not in known]
    if unreadable := [member.name for member in new if not _fits(member, champion)]:
        return f"the champion cannot take recordings such as {unreadable[0]}"
    if absent := [name for name in info.study.covariates if any(name not in m.entry.columns for m in new)]:
        return f"the champion needs the covariate {absent[0]}, and the manifest has no such column"
    examples = examples_for(info, workspace, new) if new else None
    if examples is not None and len(examples):
        if examples.shape != info.example:
            return "the champion takes other channels"
        wanted = (examples.index["view"] == 0).to_numpy() & (pieces is None or within(pieces, examples.index))
        examples = examples.take(wanted)
    if examples is not None and len(examples):
        own = HeldOut(champion.trained.predict(examples).assign(fold=FINAL), {FINAL: info.calibration})
        return _joined(own, stored, "recording") if stored else own
    if stored and len(stored.predictions):
        return stored
    return "the champion trained on all that was tested, and has no held-out scores for it; add subjects"


def _later_times(cohort: Cohort, champion: Package) -> Sequence[Any] | None:
    """What the champion's protocol sets aside of these recordings, if it sets any time aside for good."""
    study = champion.trained.info.study
    try:
        folds = study.folds.resolve()(study.folds, cohort.table(), study.seed).folds
    except InputError:
        return None
    return folds[0].test if len(folds) == 1 else None


def _joined(final: HeldOut, folds: HeldOut, by: str) -> HeldOut:
    rest = folds.predictions[~folds.predictions[by].isin(final.predictions[by])]
    own = final.predictions.assign(**{MIX: -1} if MIX in rest else {})
    return HeldOut(pd.concat([own, rest], ignore_index=True), {**folds.calibrations, **final.calibrations})


def drift_since(workspace: Workspace, cohort: Cohort, champion: Package) -> dict[str, Any] | None:
    """How the recordings that came after the champion differ from its training data, if there are any."""
    info = champion.trained.info
    new = [
        m
        for m in cohort.members
        if m.facts.signal_hash not in champion.lineage.known_signals and _fits(m, champion)
    ]
    shards = [ensure_shard(workspace, info.study, member, arrays=False).summary() for member in new]
    profiles = [shard.profile for shard in shards if shard.profile]
    if not profiles:
        return None
    measures = drift(profiles, info.profiles)
    return {
        "new_recordings": len(profiles),
        "measures": measures,
        "heeds_gain": champion.trained.heeds_gain,
        "bands": band_names(info.study.preprocessing),
    }


def _fits(member: Member, champion: Package) -> bool:
    return not any(rule.fatal for rule, _ in broken(member.facts, champion.trained.info.study))
