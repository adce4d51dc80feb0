"""The driver of a Ray job: `python -m neurofold.cluster.job STEP PLAN RUN_ID WORKSPACE LEASE`."""

import os
import pkgutil
import signal
import sys

from neurofold._internal.progress import log_step
from neurofold.cluster.lease import Lease
from neurofold.cluster.outcomes import PipelineRun
from neurofold.cluster.plan import follow
from neurofold.cluster.pod import task
from neurofold.storage.workspace import Workspace


def _abandon() -> None:
    log_step("ray", "the pipeline task that submitted this job is gone, so the job stops")
    os.kill(os.getpid(), signal.SIGTERM)


def main(step: str, plan: str, run_id: str, location: str, lease_url: str) -> None:
    # As an exception, the signal lets the step close its MLflow run.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    workspace = Workspace(location)
    with (
        task(run_id, own_pod=False),
        PipelineRun(workspace, run_id).attempt(step),
        follow(plan, workspace) as study,
    ):
        Lease(lease_url).watch(_abandon)
        pkgutil.resolve_name(f"neurofold.steps.{step}:{step}")(study, workspace)


if __name__ == "__main__":
    main(*sys.argv[1:])
