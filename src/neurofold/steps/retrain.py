"""Retraining: a run that does nothing unless data, study or code have changed."""

from dataclasses import dataclass
from typing import Any

from neurofold.data.cohort import Cohort
from neurofold.registry.gate.promotion import decision_of
from neurofold.registry.store import registry
from neurofold.registry.versions import has_intact_files, version_of
from neurofold.steps.register import Registration
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.storage.usage import recorded
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study


@dataclass(frozen=True)
class Retraining:
    """The result of retrain: a run's, or else the reason that there was none."""

    registration: Registration | None
    reason: str = ""

    def to_json(self) -> dict[str, Any]:
        """What `retrain --json` prints."""
        if self.registration is None:
            return {"changed": False, "reason": self.reason}
        return {"changed": True, **self.registration.to_json()}


def unchanged(study: Study, workspace: Workspace, cohort: Cohort | None = None) -> str | None:
    """Why there is nothing to do, or None if there is."""
    cohort = cohort or validate(study, workspace)
    with registry(workspace) as client:
        version = version_of(client, cohort)
        if version is None or decision_of(version) is None or not has_intact_files(client, version):
            return None
    return (
        f"Nothing to do: data, study and code are unchanged since {version.name} version {version.version}."
    )


@recorded()
def retrain(study: Study, workspace: Workspace) -> Retraining:
    """The new version, or why there was nothing to do."""
    cohort = validate(study, workspace)
    reason = unchanged(study, workspace, cohort)
    return Retraining(None, reason) if reason else Retraining(run(study, workspace, cohort))
