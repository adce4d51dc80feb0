"""Answering `run` again without the seconds that importing MLflow and SciPy takes.

A receipt is keyed by all that the answer depends on: the validated cohort, the study, the code, and the bytes
of the embedded MLflow store. A tracking server's state cannot be told so cheaply, and is always asked.
"""

from typing import Any

from neurofold._internal.hashing import checksum, hash_of
from neurofold._internal.progress import log_step
from neurofold.compute.parallel import shared_pool
from neurofold.data.cohort import Cohort
from neurofold.registry.embedded import has_intact_version
from neurofold.registry.lineage.experiment import current_experiment
from neurofold.registry.store import DATABASE, is_embedded, registry
from neurofold.steps.validate import REPORTS, report_key, validate
from neurofold.storage.usage import recorded
from neurofold.storage.workspace import Workspace, read_json, write_json
from neurofold.study.schema import Study

KIND, FILE = "receipts", "run.json"


def rerun(study: Study, workspace: Workspace) -> dict[str, Any]:
    """What `run(study, workspace).to_json()` gives."""
    return rerun_with_cohort(study, workspace)[0]


@recorded()
@shared_pool()
def rerun_with_cohort(study: Study, workspace: Workspace) -> tuple[dict[str, Any], Cohort]:
    """The same, and the cohort that it is of."""
    cohort = validate(study, workspace)
    key = _key(cohort, workspace)
    folder = workspace.fetch(KIND, key) if key else None
    if folder and workspace.fetch(REPORTS, report_key(cohort)):
        receipt = read_json(folder / FILE)
        if has_intact_version(workspace.local, receipt["model"]["name"], receipt["model"]["version"]):
            log_step("run", "nothing has changed, so the folds, the report and the version are reused")
            return receipt, cohort
    from neurofold.registry.versions import is_champion
    from neurofold.steps.run import run

    result = run(study, workspace, cohort)
    if key := _key(cohort, workspace):
        # Another process may have moved the alias since the run looked.
        with registry(workspace) as client:
            current = is_champion(client, result.name, result.version) == result.champion
        if current and key == _key(cohort, workspace):
            with workspace.publish(KIND, key) as new:
                write_json(new / FILE, result.to_json())
    return result.to_json(), cohort


def _key(cohort: Cohort, workspace: Workspace) -> str | None:
    # An experiment's answer is not the gate's.
    if current_experiment() or not is_embedded() or not (workspace.local / DATABASE).exists():
        return None
    try:
        state = [checksum(path) for path in sorted(workspace.local.glob(f"{DATABASE}*"))]
    except FileNotFoundError:  # A journal, of a write that has just ended.
        return None
    return hash_of(report_key(cohort), workspace.location, state, cohort.unlike_archive)
