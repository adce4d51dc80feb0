"""Retraining: a run that does nothing unless data, study or code have changed."""

from dataclasses import dataclass
from typing import Any

from neurofold._internal.progress import log_step
from neurofold.data.cohort import Cohort
from neurofold.errors import InputError
from neurofold.registry.gate.outside import catch_up
from neurofold.registry.gate.standing import awaits_gate
from neurofold.registry.lineage.changes import changes_since
from neurofold.registry.lineage.forgotten import is_marked, marked_for
from neurofold.registry.references import CHAMPION
from neurofold.registry.store import registry
from neurofold.registry.versions import aliased, has_intact_files, version_of, versions_if_any
from neurofold.steps.register import Registration
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.storage.usage import recorded
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study


@dataclass(frozen=True)
class Retraining:
    """The result of retrain: a run's, if there was one, and why there was one or none."""

    registration: Registration | None
    reason: str = ""

    def to_json(self) -> dict[str, Any]:
        """What `retrain --json` prints."""
        if self.registration is None:
            return {"changed": False, "reason": self.reason}
        return {"changed": True, "reason": self.reason, **self.registration.to_json()}


def unchanged(study: Study, workspace: Workspace, cohort: Cohort | None = None) -> str | None:
    """Why there is nothing to do, or None if there is."""
    cohort = cohort or validate(study, workspace)
    with registry(workspace) as client:
        version = version_of(client, cohort)
        _refuse_forgotten(client, cohort)
        if version is None or not has_intact_files(client, version):
            return None
        catch_up(client, version.name)
        if awaits_gate(client, version.name, version.version):
            return None
    return (
        f"Nothing to do: data, study and code are unchanged since {version.name} version {version.version}."
    )


def _refuse_forgotten(client: Any, cohort: Cohort) -> None:
    name = cohort.study.name
    if version := marked_for(versions_if_any(client, name), cohort.fingerprint):
        cause = f"still lists a subject of {name}/{version.version} who was forgotten"
        remedy = "Take their rows out, run `neurofold forget` again, as they were just read, and retrain."
        raise InputError(cohort.source, cause, remedy)


def what_changed(cohort: Cohort, workspace: Workspace) -> str:
    """Why there is something to do: as the gate will, it compares with the champion, if there is one."""
    name = cohort.study.name
    with registry(workspace) as client:
        if not (versions := versions_if_any(client, name)):
            return f"{name} has no version yet."
        champion = aliased(client, name, CHAMPION)
        if champion and is_marked(champion):
            return f"{name}/{champion.version} was trained on a subject who has since been forgotten."
        if made := version_of(client, cohort):
            unjudged = awaits_gate(client, name, made.version)
            cause = "the gate has yet to judge it" if unjudged else "its files are damaged"
            return f"{name}/{made.version} was made from this data, study and code, but {cause}."
        earlier = champion or versions[-1]
        return " ".join(changes_since(client, earlier, cohort).sentences())


@recorded()
def retrain(study: Study, workspace: Workspace) -> Retraining:
    """The new version, or why there was nothing to do."""
    cohort = validate(study, workspace)
    if reason := unchanged(study, workspace, cohort):
        return Retraining(None, reason)
    reason = what_changed(cohort, workspace)
    log_step("retrain", reason)
    return Retraining(run(study, workspace, cohort), reason)
