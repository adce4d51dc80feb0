"""Step 1: read every recording once, and list every problem before any training."""

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from neurofold._internal.hashing import checksum, code_version, hash_of, templates_version
from neurofold._internal.progress import log_step
from neurofold.data.cohort import Cohort, Member, Problem
from neurofold.data.cohort_notices import notices_of
from neurofold.data.decisions.applying import apply_rows, gives_labels, rows_for
from neurofold.data.folds.forward import AutoFolds
from neurofold.data.folds.plan import plan_folds
from neurofold.data.labelling.over_time import as_course, from_the_past
from neurofold.data.labelling.values import in_events
from neurofold.data.manifests.entry import Manifest
from neurofold.data.manifests.inputs import entries_of
from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import beside, local_file
from neurofold.data.manifests.target_column import completed, labelled_by
from neurofold.data.stored_cohort import read_cohort, write_cohort
from neurofold.data.validation.auto_values import resolve_auto
from neurofold.data.validation.channel_types import idle_types, with_declared_types
from neurofold.data.validation.channel_use import account
from neurofold.data.validation.expectations import check_once
from neurofold.data.validation.facts import Facts
from neurofold.data.validation.mixed import mixed_notices
from neurofold.data.validation.rules import COHORT_RULES, culprits, describe, rules
from neurofold.data.validation.survey import Survey, hints_of, survey, unknown
from neurofold.errors import InputError, NoLabelsError, Notice
from neurofold.steps.audit import audit, warnings
from neurofold.steps.feasibility import gate_prospects, refuse_unfit_methods
from neurofold.storage.locations import as_path, reaching
from neurofold.storage.roster import write_roster
from neurofold.storage.tables import write_table
from neurofold.storage.usage import identify, recorded
from neurofold.storage.workspace import Workspace, write_json
from neurofold.study.load import changed
from neurofold.study.schema import Compute, Study
from neurofold.targets.base import Labelled, target_of
from neurofold.targets.choosing import doubts_of_kind, with_target
from neurofold.targets.labels import Labels
from neurofold.training.covariates.checks import stray_values

KIND, REPORTS, HANDED_OVER = "validation", "reports", "cohorts"


@recorded("validate")
def validate(study: Study, workspace: Workspace, *, training: bool = True, labelled: bool = True) -> Cohort:
    """The recordings that pass the study's checks. Raises InputError with all that stands in the way.

    Without `training` the cohort only tests a finished model, so it needs no folds and meets no gate.
    Without `labelled` it may also lack labels, and may be a plain folder of recordings.
    The tasks of one pipeline run all get the cohort that the first of them found.
    """
    key = _handover_key(study)
    if training and key:
        while (folder := workspace.fetch(HANDED_OVER, key)) is None:
            found = _validated(study, workspace, training)
            with workspace.publish(HANDED_OVER, key) as new:
                write_cohort(found, new)
        cohort = read_cohort(folder)
        identify(cohort.key)
    else:
        cohort = _validated(study, workspace, training, labelled)
    excluded = f", {len(cohort.excluded)} excluded" if cohort.excluded else ""
    subjects = f" of {len({m.subject for m in cohort.members})} subjects" if cohort.has_subjects else ""
    passed = f"{len(cohort.members)} recordings{subjects} passed {len(cohort.checks)} checks"
    log_step("validate", passed + excluded)
    for notice in cohort.unlike_archive:
        log_step("validate", notice.message)
    if cohort.decisions.rows:
        log_step("validate", cohort.decisions.sentence())
    return cohort


def unread(study: Study, workspace: Workspace) -> int:
    """About how many recordings `validate` would have to read. It asks nothing of any one of them."""
    key = _handover_key(study)
    if key and workspace.fetch(HANDED_OVER, key, []):
        return 0
    return unknown(_with_manifest(study, not gives_labels(rows_for(study), study))[1].entries, workspace)


def _handover_key(study: Study) -> str | None:
    run = os.environ.get("NEUROFOLD_PIPELINE_RUN")
    return hash_of(run, study.to_yaml(), code_version()) if run else None


def _with_manifest(study: Study, needs_labels: bool = True) -> tuple[Study, Manifest]:
    """A target that the manifest lacks may be a column of the tables of events."""
    study = from_the_past(study)
    try:
        return study, _manifest(study) if needs_labels else _any_manifest(study)
    except InputError:
        if study.data.path and study.target.column and study.target.name in {"auto", "number"}:
            manifest = _read(changed(study, {"labels": "values"}))
            if in_events(manifest, study.target.column):
                return as_course(study), manifest
        raise


def _manifest(study: Study) -> Manifest:
    if study.data.path is None:
        raise InputError(study.name, "names no data", "Give --data, or set data.path in the study.")
    return completed(labelled_by(_read(study), study.target.manifest_column), study.target)


def _read(study: Study) -> Manifest:
    data, with_marks = study.data, study.labels.reads_marks
    return read_manifest(
        str(data.path),
        hints=hints_of(study),
        date_order=data.date_order,
        root=data.root,
        with_marks=with_marks,
        target=study.target.column,
    )


def _any_manifest(study: Study) -> Manifest:
    """Also one that lacks the target's column, or a folder as `predict` takes it."""
    location, column = str(study.data.path), study.target.manifest_column
    try:
        manifest = _read(study)
    except InputError:
        with reaching(location):
            if not as_path(location).is_dir():
                raise
        return Manifest(location, location, tuple(entries_of(location, hints_of(study))))
    return completed(labelled_by(manifest, column, required=False), study.target)


def reading_compute(compute: Compute) -> Compute:
    """Reading is cheap whatever the model, so a Ray of our own starts only if it proves long."""
    return compute if compute.backend == "inline" else compute.model_copy(update={"backend": "auto"})


def _validated(study: Study, workspace: Workspace, training: bool, needs_labels: bool = True) -> Cohort:
    rows = rows_for(study)
    needs_own_labels = needs_labels and not gives_labels(rows, study)
    study, manifest = _with_manifest(study, needs_own_labels)
    cells = [entry.label for entry in manifest.entries if entry.label]
    manifest = replace(manifest, notices=(*manifest.notices, *doubts_of_kind(study, cells)))
    study = with_target(study, cells)
    workspace.sweep()
    found = survey(manifest.entries, workspace, reading_compute(study.compute), study.labels)
    write_roster(workspace, (found.listed(entry, manifest.source) for entry in manifest.entries))
    study = with_declared_types(study, manifest) if training else study
    chosen, idle = study.preprocessing.channels in ("auto", "all"), idle_types(study, found.facts.values())
    asked, study = study, resolve_auto(study, manifest.entries, found.facts.values(), training=training)
    listed = {entry.name: entry.subject or entry.name for entry in manifest.entries}
    original = _label(study, manifest, found.facts, needs_own_labels)
    labelled, decisions = apply_rows(rows, study, original, listed, found.facts)
    labels, classes = labelled.labels, labelled.classes
    left_out = labelled.left_out.union(decisions.left_out)
    study = changed(study, target_of(asked).settled(list(labels.values())))
    entries = [entry for entry in manifest.entries if entry.name not in left_out]
    manifest = replace(manifest, entries=tuple(entries))
    table = _table(study, manifest, found, labels)
    checks, problems = check_once(table, COHORT_RULES + rules(study), workspace)
    problems = tuple(_named(problem, found, study) for problem in problems)
    failed = {problem.recording for problem in problems}
    members = [
        Member(e, found.hashes[e.name], found.facts[e.name], labels[e.name], found.stamps[e.name])
        for e in entries
        if e.name not in failed
    ]
    members = [m.corrected_from(original.labels[m.name]) for m in members]
    cohort = Cohort(
        study, manifest.source, manifest.folder, tuple(members), classes, manifest.simulated, checks, problems
    )
    if isinstance(study.folds, AutoFolds):
        study = study.model_copy(update={"folds": study.folds.settled(cohort.table())})
        cohort = replace(cohort, study=study)
    identify(cohort.key)
    if workspace.fetch(KIND, cohort.key) is None:  # Only a cohort that passed is stored.
        with decisions.as_a_cause():
            _refuse_if_unusable(cohort, training, needs_labels)
    audited = audit(cohort, found, workspace)
    use, doubts = account({m.name: m.facts for m in members}, study.preprocessing, chosen=chosen)
    notices = (
        *manifest.notices,
        *notices_of(cohort, table, len(labelled.left_out)),
        *decisions.notices(),
        *idle,
        *doubts,
        *stray_values(cohort),
        *mixed_notices([member.facts for member in members], study.preprocessing),
        *warnings(audited, cohort.target.stratum),
    )
    absent = {name: subject for name, subject in listed.items() if name in failed or name in left_out}
    cohort = replace(cohort, notices=notices, audit=audited, channels=use, absent=absent, decisions=decisions)
    if training:
        prospects, limits = gate_prospects(cohort)
        cohort = replace(cohort, notices=(*cohort.notices, *limits), gate=prospects)
        _store(cohort, workspace, table)
    return cohort


def report_key(cohort: Cohort) -> str:
    """That of the cohort's report. It also changes with the templates and the files that analyses read."""
    checksums = []
    for name in (name for spec in cohort.study.evaluation.analyses for name in spec.files()):
        with local_file(beside(cohort.folder, name)) as path:
            checksums.append(checksum(path))
    checksums += cohort.decisions.key
    return hash_of(cohort.key, sorted(cohort.absent.items()), checksums, templates_version())


def _label(study: Study, manifest: Manifest, facts: dict[str, Facts], needs_labels: bool) -> Labelled:
    """Each readable recording's labels."""
    spec = study.labels
    readable = replace(manifest, entries=tuple(entry for entry in manifest.entries if entry.name in facts))
    try:
        found = spec.resolve()(spec, study, readable, facts) if facts else {}
    except NoLabelsError as error:
        if needs_labels:
            raise
        found = dict.fromkeys(facts, Labels(notices=(Notice("unlabelled-cohort", str(error)),)))
    return target_of(study).read(found)


def _table(study: Study, manifest: Manifest, found: Survey, labels: dict[str, Labels]) -> pd.DataFrame:
    copies = found.copies(manifest.entries)
    rows = []
    for entry in manifest.entries:
        name = entry.name
        row: dict[str, Any] = {
            "recording": name,
            "subject": entry.subject,
            "read_fault": found.faults.get(name),
        }
        if name in found.facts:
            row |= {"label": ", ".join(sorted(labels[name].names)), **describe(found.facts[name], study)}
            row |= {
                "content_hash": found.hashes[name],
                "label_fault": labels[name].problem,
                "copy_fault": copies.get(name),
            }
        rows.append(row)
    return pd.DataFrame(rows)


def _named(problem: Problem, found: Survey, study: Study) -> Problem:
    facts = found.facts.get(problem.recording)
    return (
        replace(problem, message=problem.message + culprits(problem.check, facts, study))
        if facts
        else problem
    )


def _refuse_if_unusable(cohort: Cohort, training: bool, needs_labels: bool) -> None:
    stop = cohort.study.validation.on_failure == "stop"
    faults: list[object] = list(cohort.problems) if stop or not cohort.members else []
    remedies = []
    if faults:
        remedies.append("Mend these recordings, or leave them out with --set validation.on_failure=exclude.")
        spec = cohort.study.preprocessing
        if (
            spec.channel_names == "scalp"
            and not spec.interpolate
            and any(map(_may_be_repaired, cohort.problems))
        ):
            remedies.append("To estimate a few bad scalp electrodes, set preprocessing.interpolate=2.")
    present = [member.labels for member in cohort.members if member.labels.names]
    objection = cohort.target.unlearnable if training else cohort.target.untestable
    unlearnable = objection(present) if present and needs_labels else None
    if unlearnable:
        faults.append(unlearnable[0])
        remedies.append(unlearnable[1])
    elif needs_labels and not present and not faults:
        faults.append("no recording has a label")
        remedies.append("Check the study's `labels`.")
    elif training and not faults:
        try:
            plan_folds(cohort.study, cohort.table(), cohort.classes)
        except InputError as error:
            if not cohort.problems:
                raise
            faults, remedies = [*cohort.problems, f"without these, {error.cause}"], [error.remedy]
    if faults:
        raise InputError.listing(cohort.source, faults, " ".join(remedies))
    if training:
        refuse_unfit_methods(cohort)


def _may_be_repaired(problem: Problem) -> bool:
    return problem.check in {"flat_share", "missing_share"}


def _store(cohort: Cohort, workspace: Workspace, table: pd.DataFrame) -> None:
    if workspace.fetch(KIND, cohort.key) is None:
        with workspace.publish(KIND, cohort.key) as folder:
            write_table(table, folder / "facts.csv")
            (folder / "study.yaml").write_text(cohort.archived_study.to_yaml(), encoding="utf-8")
            write_json(folder / "cohort.json", {"format": 1, **cohort.to_json()})
