"""Testing a finished model on a labelled cohort, such as another hospital's. Nothing is trained."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from neurofold._internal.hashing import hash_of, templates_version
from neurofold._internal.progress import bar, log_step
from neurofold.compute.parallel import parallel_map
from neurofold.data.cohort import Cohort
from neurofold.data.preprocessing.axes import band_names
from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.shards import ShardSummary, ensure_shard
from neurofold.data.preprocessing.stored_features import prepare_recording
from neurofold.errors import InputError, Notice
from neurofold.evaluation.audit.drift import drift, drift_notices
from neurofold.evaluation.summary import Summary
from neurofold.prediction.covariates import checked
from neurofold.registry.external_tests import log_test
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.registry.package import Package
from neurofold.report.evidence.drift import section
from neurofold.report.pages.external import write_test_report
from neurofold.steps.evaluate import METRICS, REPORT
from neurofold.steps.validate import validate
from neurofold.storage.usage import identify, recorded
from neurofold.storage.workspace import Workspace
from neurofold.study.code import code_key
from neurofold.study.load import absolute, changed
from neurofold.study.schema import Study
from neurofold.training.covariates.checks import require_columns
from neurofold.training.equipment.harmonising import examples_for, unadjusted

KIND = "tests"
OPEN_KEYS = ("data", "labels", "validation", "compute")
OPEN_TARGET_KEYS = ("target.column", "target.event", "target.event_values")
"""What may differ for another cohort. The rest makes the model what it is."""
UNKNOWN_SUBJECTS = Notice(
    "training-subjects-unknown",
    "An export holds no ids, so this command cannot leave training subjects out. If the cohort has any, the "
    "figures are too high. Remove them from it, or name the version in its registry.",
)


@dataclass(frozen=True)
class ExternalTest:
    """The result of `test`. `left_out` are the subjects that the model trained on; an export has no run."""

    name: str
    version: int
    summary: Summary
    folder: Path
    left_out: tuple[str, ...]
    run_id: str | None

    @property
    def report(self) -> Path:
        """The HTML report."""
        return self.folder / REPORT

    def to_json(self) -> dict[str, Any]:
        """What `test --json` prints."""
        return {
            "model": {"name": self.name, "version": self.version},
            "run_id": self.run_id,
            "report": str(self.report),
            **self.summary.to_json(),
            "left_out": list(self.left_out),
            "drift": self.summary.evidence.get("drift"),
        }


def evaluate_model(
    model: str,
    data: str,
    workspace: Workspace,
    changes: Mapping[str, Any] | None = None,
    *,
    unrelated_ids: bool = False,
    check: Callable[[], None] | None = None,
) -> ExternalTest:
    """Score a registered or an exported model on a cohort, and log the result on its version.

    With `unrelated_ids`, a subject is left out for samples that the model trained on, and not for their id.
    `check` can object, by raising, once the data has been read and before anything is logged.
    """
    opened = open_model(model, workspace)
    return _test(study_elsewhere(opened, data, changes or {}), workspace, opened, unrelated_ids, check)


def study_elsewhere(model: OpenedModel, data: str, changes: Mapping[str, Any]) -> Study:
    """The model's study, for reading another cohort."""
    for key in changes:
        is_open = key.partition(".")[0] in OPEN_KEYS or key in OPEN_TARGET_KEYS
        if not is_open or key == "labels.classes":
            remedy = f"Set only keys under {', '.join(OPEN_KEYS)}; labels.rename maps labels to its classes."
            raise InputError(key, "belongs to the model, and another cohort cannot change it", remedy)
    info = model.package.trained.info
    own: dict[str, Any] = {"data.path": absolute(data, Path.cwd()), "compute": {}}
    own |= {"data.revision": None, "data.repository": None, "data.fingerprint": None, "data.decisions": True}
    study = changed(changed(info.study, own), {"compute.backend": "auto", **changes})
    return changed(study, {"labels.classes": list(info.classes)})


@recorded("test")
def _test(
    study: Study,
    workspace: Workspace,
    model: OpenedModel,
    unrelated_ids: bool,
    check: Callable[[], None] | None,
) -> ExternalTest:
    whole = validate(study, workspace, training=False)
    cohort, left_out = unseen(whole, model.package, unrelated_ids)
    key = hash_of(
        code_key(__name__), templates_version(), model.identity, whole.key, left_out, *whole.decisions.key
    )
    identify(key, replace=True)
    while (folder := workspace.fetch(KIND, key)) is None:
        with workspace.publish(KIND, key) as new:
            _write(new, workspace, cohort, model)
    summary = Summary.model_validate_json((folder / METRICS).read_bytes())
    if check:
        check()
    registered = model.source == f"{model.name}/{model.version}"
    run_id = log_test(workspace, model, cohort, key, summary, folder) if registered else None
    logged = f"logged on {model.source}" if run_id else "not logged, as an export is in no registry"
    log_step("test", f"{len(cohort.members)} recordings scored, and {logged}")
    return ExternalTest(model.name, model.version, summary, folder, left_out, run_id)


def unseen(
    cohort: Cohort, package: Package, unrelated_ids: bool, *, labelled: bool = True
) -> tuple[Cohort, tuple[str, ...]]:
    """The cohort without the subjects that the model trained on, and their names."""
    lineage = package.lineage
    copied = {member.subject for member in cohort.members if lineage.has_seen_signal(member)}
    seen = copied if unrelated_ids else {m.subject for m in cohort.members if lineage.has_seen(m)}
    members = tuple(member for member in cohort.members if member.subject not in seen)
    doubt = ""
    if by_id := len(seen - copied):
        doubt = f" Of these, {by_id} share only their id: if they are other people, give --unrelated-ids."
    if not any((m.labels.names or not labelled) and not m.labels.control for m in members):
        kind = "labelled subject" if labelled else "subject"
        cause = f"has no {kind} but the {len(seen)} that the model trained on"
        raise InputError(cohort.source, cause, f"Give a cohort of other subjects.{doubt}")
    left_out = tuple(sorted(seen))
    message = f"The model trained on {len(seen)} subjects that are left out: {', '.join(left_out)}.{doubt}"
    notices = [notice for notice in cohort.notices if notice.code not in ("within-subject", "known-channels")]
    if seen:
        notices.append(Notice("seen-subjects", message))
    if not lineage.has_hashes:
        notices.append(UNKNOWN_SUBJECTS)
    return replace(cohort, members=members, notices=tuple(notices)), left_out


def prepared(
    workspace: Workspace, cohort: Cohort, package: Package
) -> tuple[Examples, dict[str, ShardSummary], list[Notice]]:
    """The cohort as the model reads it: its examples, each recording's summary, and further warnings."""
    require_columns(cohort)
    members, trained = cohort.members, package.trained
    for member in members:
        checked(member.entry, trained.info, [])
    study = trained.info.study  # Not the cohort's, whose way of labelling could change the spans.
    with bar("preprocess", len(members)) as advance:
        parallel_map(partial(prepare_recording, workspace, study), members, cohort.study.compute, advance)
    shards = {m.name: ensure_shard(workspace, study, m, arrays=False).summary() for m in members}
    for name, shard in shards.items():
        if shard.segments and shard.example != trained.info.example:
            cause = f"gives examples of the shape {shard.shape}, and the model takes {trained.info.example}"
            raise InputError(name, cause, "Give recordings with the model's channels.")
    examples = examples_for(trained.info, workspace, members)
    examples = examples.take(examples.index["view"] == 0)
    notices = [notice for notice in package.notices if notice not in cohort.notices]
    notices += unadjusted(trained.info, [member.entry for member in members])
    if empty := [name for name, shard in shards.items() if not shard.segments]:
        message = f"{len(empty)} recordings, such as {empty[0]}, lost too much signal to give any segment."
        notices.append(Notice("no-segments", message))
    return examples, shards, notices


def _write(folder: Path, workspace: Workspace, cohort: Cohort, model: OpenedModel) -> None:
    trained = model.package.trained
    examples, shards, notices = prepared(workspace, cohort, model.package)
    if not (examples.labels >= 0).any():
        raise InputError(cohort.source, "no labelled recording has a usable segment", "Check the recordings.")
    profiles = [shard.profile for shard in shards.values() if shard.profile]
    measures = drift(profiles, trained.info.profiles) if profiles and trained.info.profiles else {}
    bands = band_names(trained.info.study.preprocessing)
    notices += drift_notices(
        measures, "The recordings differ from the model's training data", trained.heeds_gain, bands
    )
    predictions, p_values = trained.assess(examples)
    write_test_report(
        folder,
        workspace,
        cohort,
        shards,
        trained,
        predictions,
        p_values=p_values,
        title=f"{model.name} version {model.version}, tested on another cohort",
        sections=[("drift", section(measures, len(profiles), bands))],
        notices=notices,
    )
