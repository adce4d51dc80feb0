"""Training a version again in an empty workspace, so that nothing is reused and nothing stays."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import threadpool_limits

from neurofold._internal.hashing import checksum
from neurofold._internal.process import environment
from neurofold._internal.progress import log_step
from neurofold.compute.parallel import shared_pool
from neurofold.compute.ray_cluster import ray_scope
from neurofold.data.cohort import Cohort
from neurofold.errors import InputError
from neurofold.evaluation.scoring import summarise_levels
from neurofold.evaluation.summary import Summary
from neurofold.registry.lineage.snapshot import Snapshot, installed_code
from neurofold.registry.lineage.subjects import KINDS, SubjectChanges, compare_subjects
from neurofold.registry.opening import open_model
from neurofold.registry.references import is_export
from neurofold.registry.store import registry
from neurofold.registry.tracking import logged_figures
from neurofold.registry.versions import find_version
from neurofold.report.pages.files import summarise
from neurofold.report.results import Results
from neurofold.steps.adaptation.figures import side_of
from neurofold.steps.adaptation.fitting import fit_site
from neurofold.steps.preprocess import preprocess
from neurofold.steps.reproduction.files import Files, find_files, where_now
from neurofold.steps.reproduction.outcome import Reproduction
from neurofold.steps.reproduction.record import Record, fetch_record, rebuilt
from neurofold.steps.train import train_folds
from neurofold.steps.validate import reading_compute, validate
from neurofold.storage.access import is_read_only
from neurofold.storage.workspace import Workspace
from neurofold.study.load import absolute, changed
from neurofold.training.model_info import WEIGHTS
from neurofold.training.outcome import held_out

STEP, ROOT = "reproduce", "data.root"
WHERE = "Give the cohort's present folder as --data, or restore the files."


def reproduce(
    model: str,
    workspace: Workspace,
    tolerance: float,
    data: str | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Reproduction:
    """Rerun a version, and compare its figures. `data` is where its cohort lies now, if it has moved."""
    if is_export(model):
        raise InputError(model, "an export holds nothing of its cohort", "Name the version in its registry.")
    changes = dict(changes or {})
    for key in changes:
        if key != ROOT and key.partition(".")[0] != "compute":
            raise InputError(key, "would make it another study", f"Set only {ROOT} and keys under compute.")
    root = changes.pop(ROOT, None)
    data, root = (absolute(str(place), Path.cwd()) if place else None for place in (data, root))
    with registry(workspace) as client, TemporaryDirectory(prefix="neurofold-") as downloads:
        record = fetch_record(client, find_version(client, model), Path(downloads))
    with _empty_beside(workspace) as empty, shared_pool(), ray_scope():
        record = replace(record, study=changed(record.study, changes | {"data.fingerprint": None}))
        cohort, found = _as_it_was(record, empty, tolerance, data, root)
        for sentence in found.differences():
            log_step(STEP, sentence)
        if cohort is None:
            return found
        try:
            if parent := record.lineage.parent:
                fitted = fit_site(empty, cohort, open_model(parent.reference, workspace), record.prevalence)
                summary, same_weights = side_of(fitted.folds, cohort).summary, None
            else:
                summary, same_weights = _trained(record, cohort, empty)
        except InputError as error:
            return replace(found, obstacle=str(error))
    now = logged_figures(summary) if summary else {}
    figures = {name: {"before": value, "after": now.get(name)} for name, value in record.figures.items()}
    return replace(found, figures=figures, same_weights=same_weights)


@contextmanager
def _empty_beside(workspace: Workspace) -> Iterator[Workspace]:
    """Within the workspace, a cluster that shares its disk reaches it, and `sweep` clears it after a kill."""
    if workspace.remote or is_read_only(workspace.local):
        with environment({"RAY_ADDRESS": ""}), TemporaryDirectory(prefix="neurofold-") as elsewhere:
            yield Workspace(elsewhere)
    else:
        workspace.sweep()
        with workspace.scratch() as folder:
            yield Workspace(folder)


def _as_it_was(
    record: Record, empty: Workspace, tolerance: float, data: str | None, root: str | None
) -> tuple[Cohort | None, Reproduction]:
    """The version's cohort, unless recordings are missing; and all that differs today."""
    stored, today, unknown = record.cohort, None, []
    move, keys = where_now(record.study, stored.folder if stored else None, data, root)
    study = changed(record.study, keys)
    try:
        today = validate(changed(study, {"validation.on_failure": "exclude"}), empty, training=False)
    except InputError as error:
        if stored is None:
            cause = f"is of an earlier release, which did not store its manifest, and today's fails. {error}"
            raise InputError(record.name, cause, WHERE) from None
        cause = error.cause.split("\n  - ")[:2][-1].rstrip(".")  # Of a list, the first.
        unknown.append(f"Today's labels cannot be compared with its own ({error.source}: {cause}).")
    lacking: list[str] = []
    if stored:
        cohort = replace(stored, members=tuple(replace(m, entry=move.entry(m.entry)) for m in stored.members))
    else:
        assert today is not None
        cohort, lacking = rebuilt(record, today)
        unknown.append(_limits(record, today))
    members, files = find_files(cohort.members, today, empty, reading_compute(study.compute))
    files.missing.update(dict.fromkeys(lacking, "no valid recording of today's manifest has its samples."))
    found = Reproduction(record.name, tolerance, files, _subjects(record, today), _code(record), unknown)
    if files.missing:
        return None, replace(found, obstacle=_lack(files))
    return replace(cohort, study=study, members=members), found


def _limits(record: Record, today: Cohort) -> str:
    if today.fingerprint == record.fingerprint:
        taken = "Today's manifest has the same fingerprint."
    elif record.rows is None:
        taken = "Its recordings are known by hashes alone, and have today's labels, which may be others."
    else:
        taken = "Its recordings have their former labels, and today's other cells of the manifest."
    return f"Its release stored neither the manifest nor the folds, which are planned again. {taken}"


def _lack(files: Files) -> str:
    name, cause = next(iter(files.missing.items()))
    return f"it lacks {len(files.missing)} of its recordings ({name}: {cause.rstrip('.')}). {WHERE}"


def _subjects(record: Record, today: Cohort | None) -> SubjectChanges:
    if today is None:
        return SubjectChanges()
    if today.fingerprint == record.fingerprint:
        return SubjectChanges({kind: [] for kind in KINDS})
    return compare_subjects(record.rows or record.lineage, Snapshot.of(today).recordings)


def _code(record: Record) -> dict[str, dict[str, Any]]:
    now = installed_code(record.study)
    pairs = {name: {"before": was, "after": now.get(name)} for name, was in record.code.items()}
    return {name: pair for name, pair in pairs.items() if pair["before"] != pair["after"]}


def _trained(record: Record, cohort: Cohort, empty: Workspace) -> tuple[Summary, bool]:
    """The held-out figures, and whether the final model's weights are the version's."""
    study = cohort.study
    prepared = preprocess(study, empty, cohort)
    plan = record.plan or prepared.plan
    (*folds, final), trained = train_folds(empty, prepared, [*plan.folds, plan.final])
    log_step("train", f"{len(folds)} folds and the final model ({trained} trained)")
    predictions = held_out(folds)
    with threadpool_limits(1, "blas"):
        levels = summarise_levels(predictions, study, cohort.classes, cohort.has_subjects)
        results = Results(empty, cohort, prepared.summaries, tuple(folds), final, predictions, levels)
        return summarise(results, (), (), ()), checksum(final.folder / WEIGHTS) == record.weights
