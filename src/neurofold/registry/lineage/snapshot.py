"""What a version was made from. It names subjects, so it lies beside the model, and no export holds it."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from neurofold._internal.hashing import code_version, hash_of
from neurofold.data import stored_cohort
from neurofold.data.cohort import Cohort, Member
from neurofold.data.folds.plan import Fold, FoldPlan
from neurofold.errors import InputError
from neurofold.registry.store import download_artifacts
from neurofold.storage.workspace import read_json
from neurofold.study.code import LIBRARIES, installed_version, plugins_of
from neurofold.study.schema import Study
from neurofold.targets.labels import Labels

FORMAT, TAG, FILE = 1, "snapshot", "snapshot.json"
PLAN = "folds.json"
RERUN_FILES = (stored_cohort.FILE, PLAN)
"""What `reproduce` runs from. Versions of earlier releases lack them."""


class RecordingRow(BaseModel, frozen=True):
    """One recording of a cohort."""

    name: str
    subject: str
    content_hash: str
    """Of its files."""
    signal_hash: str
    """Of its samples, which stays when a header is edited or the file is renamed."""
    manifest_hash: str
    """Of its other cells in the manifest."""
    labels: Labels
    trained: bool
    """Whether the registered model learned from it."""

    @classmethod
    def of(cls, member: Member, trained: bool, target_column: str) -> "RecordingRow":
        """That of a cohort's member."""
        entry, labels = member.entry, member.labels
        columns = {name: cell for name, cell in entry.columns.items() if name != target_column.lower()}
        return cls(
            name=member.name,
            subject=member.subject,
            content_hash=member.content_hash,
            signal_hash=member.facts.signal_hash,
            manifest_hash=hash_of(entry.hints, entry.start, entry.split, columns),
            labels=Labels(spans=labels.spans, markers=labels.markers, control=labels.control),
            trained=trained,
        )


class Snapshot(BaseModel, frozen=True):
    """The data, the study and the code."""

    format: int = FORMAT
    fingerprint: str
    study: dict[str, Any]
    """Its `identity`."""
    code: dict[str, str | None]
    """The versions of neurofold, of the libraries that compute, and of plug-ins."""
    recordings: tuple[RecordingRow, ...]
    decisions: dict[str, int] = {}
    """How many changes of each kind the readers' decisions made to the original labels."""
    with_cohort: bool = False
    """Whether `RERUN_FILES` were stored beside it. `forget` deletes them."""

    @classmethod
    def of(cls, cohort: Cohort, trained: Collection[str] = ()) -> "Snapshot":
        """A cohort as it is now. `trained` names the recordings that its model learned from."""
        study = cohort.study
        return cls(
            fingerprint=cohort.fingerprint,
            decisions=cohort.decisions.changes,
            study=study.identity(),
            code=installed_code(study),
            recordings=tuple(
                RecordingRow.of(m, m.name in trained, study.target.label) for m in cohort.members
            ),
        )


def installed_code(study: Study) -> dict[str, str | None]:
    """A snapshot's `code`, as it is now."""
    code = {"neurofold": code_version()} | {name: installed_version(name) for name in LIBRARIES.values()}
    return code | {plugin.package: plugin.version for plugin in plugins_of(study)}


def write_snapshot(folder: Path, cohort: Cohort, final: Fold, folds: Sequence[Fold]) -> Path:
    """Store a new version's in a new folder, with the whole cohort and the folds."""
    folder.mkdir()
    trained = {piece.recording for piece in final.train}
    snapshot = Snapshot.of(cohort, trained).model_copy(update={"with_cohort": True})
    (folder / FILE).write_text(snapshot.model_dump_json(), encoding="utf-8")
    stored_cohort.write_cohort(cohort, folder)
    plan = FoldPlan(folds=tuple(folds), final=final)
    (folder / PLAN).write_text(plan.model_dump_json(), encoding="utf-8")
    return folder


def stored_files(client: Any, version: Any) -> set[str]:
    """The names in the folder of a version which has the tag."""
    return {one.path.rpartition("/")[2] for one in client.list_artifacts(version.run_id, version.tags[TAG])}


def fetch_snapshot(client: Any, version: Any, scratch: Path) -> Snapshot:
    """That of a version which has the tag."""
    name = f"{version.name}/{version.version}"
    damaged = InputError(name, f"its {FILE} is missing or damaged", "Restore it from a backup.")
    if FILE not in stored_files(client, version):
        raise damaged
    try:
        stored = read_json(download_artifacts(client, version.run_id, f"{version.tags[TAG]}/{FILE}", scratch))
        if stored["format"] > FORMAT:
            raise InputError(name, "was registered by a later release", "Upgrade neurofold.")
        return Snapshot.model_validate(stored)
    except (ValueError, KeyError, TypeError):
        raise damaged from None
