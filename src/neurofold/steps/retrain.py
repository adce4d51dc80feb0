"""Retraining: a run that does nothing unless data, study or code have changed."""

from neurofold.data.cohort import Cohort
from neurofold.data.workspace import Workspace
from neurofold.registry.promotion import decision_of
from neurofold.registry.store import registry
from neurofold.registry.versions import version_of
from neurofold.steps.register import Registration
from neurofold.steps.run import run
from neurofold.steps.validate import validate
from neurofold.study.schema import Study


def unchanged(study: Study, workspace: Workspace, cohort: Cohort | None = None) -> str | None:
    """Why there is nothing to do, or None if there is."""
    cohort = cohort or validate(study, workspace)
    with registry(workspace) as client:
        version = version_of(client, cohort)
    if version is None or decision_of(version) is None:
        return None
    return (
        f"Nothing to do: data, study and code are unchanged since {version.name} version {version.version}."
    )


def retrain(study: Study, workspace: Workspace) -> Registration | str:
    """The new version, or why there was nothing to do."""
    cohort = validate(study, workspace)
    return unchanged(study, workspace, cohort) or run(study, workspace, cohort)
