"""From a model's name to a session: its cohort, its scores and its queue."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from neurofold._internal.progress import log_step
from neurofold._internal.text import first_few
from neurofold.data.cohort import Cohort
from neurofold.data.decisions import table
from neurofold.data.decisions.applying import current
from neurofold.data.decisions.row import Decision
from neurofold.data.decisions.standing import by_reader
from neurofold.errors import InputError, Notice
from neurofold.registry.held_out import TAG, HeldOut, fetch_held_out
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.registry.store import download_artifacts, registry
from neurofold.registry.versions import find_version
from neurofold.review.items import Item
from neurofold.review.queue import order
from neurofold.review.queue.quality import of_quality
from neurofold.review.queue.questions import Questions, Scored
from neurofold.review.queue.sample import sample_of
from neurofold.review.scores import scores_of
from neurofold.review.session import Session
from neurofold.steps.external import study_elsewhere
from neurofold.steps.validate import validate
from neurofold.storage.locations import is_remote
from neurofold.storage.usage import recording
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed

STUDY = "study.yaml"
OWN_KEYS = ("path", "root", "positions", "decisions")
"""Those under `data` that say where a version's cohort lies, which its model does not hold."""


def open_session(
    model: str,
    workspace: Workspace,
    data: str | None = None,
    changes: Mapping[str, Any] | None = None,
    *,
    sample: int | None = None,
    writing: bool = True,
) -> Session:
    """Of a cohort, by default the version's own. Without `writing`, its table need not be writable."""
    opened = open_model(model, workspace)
    places = {"data.path": data, "data.decisions": True} if data else _own_places(opened, workspace)
    changes = {"validation.on_failure": "exclude", **places, **(changes or {})}
    study = study_elsewhere(opened, str(changes.pop("data.path")), changes)
    place = table.place(str(study.data.path), study.data.decisions)
    if writing:
        table.require_writable(place)
    if hasattr(study.labels, "allow_unlabelled"):
        study = changed(study, {"labels.allow_unlabelled": True})
    with recording(workspace, study.name, "review"):
        original = changed(study, {"data.decisions": False})
        cohort = validate(original, workspace, training=False, labelled=False)
        scores, notices = scores_of(opened, _held_out(opened, cohort, workspace), cohort, workspace)
        scored = Scored(cohort, opened.package.trained.info.target, scores, workspace)
        found = scored.questions()
    items = queue_of(found, scored, table.read(place), sample)
    log_step("review", f"{len(items):,} items are queued")
    return Session(
        f"{opened.name}/{opened.version}",
        cohort,
        workspace,
        place,
        tuple(items),
        found.event,
        found.instants,
        found.marks,
        found.detections,
        found.courses,
        (*_notices(cohort), *notices, *found.notices),
    )


def queue_of(found: Questions, scored: Scored, rows: list[Decision], size: int | None = None) -> list[Item]:
    """`rows` are those of the table of decisions, and `size` is that of the random sample."""
    members = {member.name: member for member in scored.cohort.members}
    rows = [row for own in by_reader(current(rows, scored.cohort)).values() for row in own.values()]
    sample = sample_of(found, scored.members, size)
    items = order.recognised([*found.items, *of_quality(scored.cohort)], rows)
    queue = order.mixed(order.doubted(items, sample, {row.item.key for row in rows}), sample)
    return order.asked_before([row for row in rows if row.action != "skip"], items, queue, members) + queue


def _own_places(model: OpenedModel, workspace: Workspace) -> dict[str, Any]:
    remedy = "Name the cohort to review with --data."
    if not model.package.lineage.has_hashes:
        raise InputError(model.source, "is an export, which does not say what it was trained on", remedy)
    with registry(workspace) as client, TemporaryDirectory(prefix="neurofold-") as scratch:
        version = find_version(client, model.source)
        if TAG not in version.tags:
            cause = "has no held-out scores, and would agree with any label that it trained on"
            raise InputError(model.source, cause, "Run its study again, and review the new version.")
        if STUDY not in [file.path for file in client.list_artifacts(version.run_id)]:
            raise InputError(model.source, f"has lost its {STUDY}, which says where its cohort lies", remedy)
        text = download_artifacts(client, version.run_id, STUDY, scratch).read_text(encoding="utf-8")
    data = yaml.safe_load(text).get("data", {})
    path = str(data.get("path"))
    if data.get("repository") or not (is_remote(path) or Path(path).exists()):
        raise InputError(model.source, f"was trained on {path}, which is not on this machine", remedy)
    return {f"data.{key}": data[key] for key in OWN_KEYS if key in data}


def _held_out(model: OpenedModel, cohort: Cohort, workspace: Workspace) -> HeldOut | None:
    """The registry is asked only if the model knows some of the recordings."""
    package = model.package
    if not any(member.facts.signal_hash in package.lineage.known_signals for member in cohort.members):
        return None
    with registry(workspace) as client:
        return fetch_held_out(client, find_version(client, model.source), cohort, package.trained.info.target)


def _notices(cohort: Cohort) -> list[Notice]:
    faults = first_few([str(problem) for problem in cohort.problems], 3)
    message = f"{len(cohort.excluded):,} recordings failed validation, and cannot be reviewed: {faults}."
    excluded = [Notice("excluded", message)] if cohort.problems else []
    others = [notice for notice in cohort.notices if notice.code == "other-labels"]
    return [
        *excluded,
        *others,
        *dict.fromkeys(one for member in cohort.members for one in member.labels.notices),
    ]
