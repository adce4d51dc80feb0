"""What a version's records say of how it was made. The older its release, the less that is."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from neurofold._internal.hashing import checksum
from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import FoldPlan
from neurofold.data.stored_cohort import read_cohort
from neurofold.errors import InputError
from neurofold.evaluation.pooling import EVENT_LEVEL, LEVELS
from neurofold.evaluation.summary import ANSWERS
from neurofold.registry.files import LINEAGE, verify
from neurofold.registry.lineage import snapshot
from neurofold.registry.lineage.subjects import Rows, pairs_of
from neurofold.registry.package import Lineage
from neurofold.registry.store import download_artifacts
from neurofold.registry.versions import fetch_files, place_of
from neurofold.steps.adaptation.adapt import FILE as ADAPTATION
from neurofold.storage.workspace import read_json
from neurofold.study.code import LIBRARIES
from neurofold.study.load import parse_study
from neurofold.study.schema import Study
from neurofold.training.model_info import WEIGHTS, read_info

HELD_OUT = (ANSWERS, "segment", EVENT_LEVEL, *LEVELS)
"""What opens the name of a held-out figure in MLflow."""
RETRAIN = "Run its study on today's cohort, and reproduce that version."


@dataclass(frozen=True)
class Record:
    """`rows` come from its snapshot, if it has one. `cohort` and `plan` are stored together."""

    name: str
    study: Study
    fingerprint: str
    classes: tuple[str, ...]
    figures: dict[str, float]
    code: dict[str, str | None]
    lineage: Lineage
    weights: str
    """Their checksum."""
    prevalence: dict[str, float] | None = None
    """That which `adapt` was given."""
    rows: Rows | None = None
    cohort: Cohort | None = None
    plan: FoldPlan | None = None


def fetch_record(client: Any, version: Any, scratch: Path) -> Record:
    """Raises InputError for a version that has nothing to be reproduced from, or to be compared with."""
    name, tags = f"{version.name}/{version.version}", version.tags

    def fetch(path: str) -> Path:
        return download_artifacts(client, version.run_id, path, scratch)

    model = fetch_files(client, version, scratch)
    verify(model, name)
    info, lineage = read_info(model), Lineage.model_validate_json((model / LINEAGE).read_bytes())
    logged = client.get_run(version.run_id).data.metrics
    figures = {key: value for key, value in sorted(logged.items()) if key.partition(".")[0] in HELD_OUT}
    if not figures:
        raise InputError(name, "has no held-out figures to compare with", "Choose a version that has some.")
    pinned = fetch(f"{place_of(client, version)}/requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = dict(line.split("==", 1) for line in pinned if "==" in line)
    record = Record(
        name,
        # The run's study is the one that was asked for; the model's has what a search or a fit chose.
        parse_study(fetch("study.yaml").read_text(encoding="utf-8"), name),
        tags["data_fingerprint"],
        info.classes,
        figures,
        {"neurofold": tags.get("code_version")}
        | {key: pins[key] for key in LIBRARIES.values() if key in pins},
        lineage,
        checksum(model / WEIGHTS),
        read_json(fetch(ADAPTATION))["prevalence"] if lineage.parent else None,
    )
    if snapshot.TAG not in tags:
        return record
    stored = snapshot.fetch_snapshot(client, version, scratch)
    record = replace(record, code=stored.code, rows=stored.recordings)
    if not stored.with_cohort:
        return record
    if not snapshot.stored_files(client, version) & set(snapshot.RERUN_FILES):
        cause = (
            "cannot be reproduced: its stored cohort is gone, as `forget` leaves one that held the subject"
        )
        raise InputError(name, cause, RETRAIN)
    folder = fetch(tags[snapshot.TAG])
    try:
        cohort, plan = (
            read_cohort(folder),
            FoldPlan.model_validate_json((folder / snapshot.PLAN).read_bytes()),
        )
    except (OSError, EOFError, ValueError, KeyError, TypeError, StopIteration):
        cause = f"its {' or '.join(snapshot.RERUN_FILES)} is missing or damaged"
        raise InputError(name, cause, "Restore it from a backup.") from None
    return replace(record, study=cohort.study, cohort=cohort, plan=plan)


def rebuilt(record: Record, today: Cohort) -> tuple[Cohort, list[str]]:
    """The cohort of a version that stored none, as far as today's can be set back; and the names it lacks.

    A version without `rows` knows its recordings only by hashes, which then stand for their names.
    """
    cohort = replace(today, study=record.study, classes=record.classes)
    if today.fingerprint == record.fingerprint:
        return cohort, []
    if record.rows is None:
        known = record.lineage.known_signals
        members = tuple(member for member in today.members if member.facts.signal_hash in known)
        return replace(cohort, members=members), sorted(known - {m.facts.signal_hash for m in members})
    named, former = {member.name: member for member in today.members}, {}
    for row, now in pairs_of(record.rows, snapshot.Snapshot.of(today).recordings):
        member = named[now.name]
        labels = row.labels.model_copy(
            update={"clock_s": member.labels.clock_s, "notes": member.labels.notes}
        )
        former[row.name] = replace(
            member,
            entry=replace(member.entry, name=row.name, subject=member.entry.subject and row.subject),
            content_hash=row.content_hash,
            facts=member.facts.model_copy(update={"signal_hash": row.signal_hash}),
            labels=labels,
        )
    members = tuple(former[row.name] for row in record.rows if row.name in former)
    return replace(cohort, members=members), [row.name for row in record.rows if row.name not in former]
