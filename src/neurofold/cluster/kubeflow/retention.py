"""Empty Kubeflow's own store of old runs and files: `python -m neurofold.cluster.kubeflow.retention`.

KFP keeps both for ever, and deleting a run leaves its files.
"""

import os
import time

from neurofold._internal.progress import log_step
from neurofold.cluster.kubeflow import FINISHED, Server, connect, every
from neurofold.cluster.pod import task
from neurofold.errors import InputError
from neurofold.storage.buckets import delete_objects
from neurofold.storage.json_store import JsonStore

DAYS = "NEUROFOLD_KUBEFLOW_DAYS"
OURS = "neurofold-"
STORE = "s3://mlpipeline"
# A folder of the store, and how the names in it begin that may go. A log's name does not tell its pipeline.
FILES = {"artifacts": ("v2/artifacts", OURS), "logs": ("private-artifacts", "")}


def remove_runs(server: Server, before_s: float) -> None:
    """Those of our pipelines, and of our experiment, whose pipeline may be gone."""
    client, experiment = server.client, server.experiment_id()
    pipelines = {
        each.pipeline_id
        for each in every(client.list_pipelines, "pipelines")
        if each.display_name.startswith(OURS)
    }
    ours = [
        run
        for run in every(client.list_runs, "runs")
        if run.experiment_id == experiment
        or (run.pipeline_version_reference and run.pipeline_version_reference.pipeline_id in pipelines)
    ]
    old = [
        run
        for run in ours
        # A cancelled run may have no time of its end.
        if run.state in FINISHED
        and max(filter(None, (run.created_at, run.finished_at))).timestamp() < before_s
    ]
    for run in old:
        client.delete_run(run.run_id)
    log_step("retention", f"runs: {len(old)} removed, {len(ours) - len(old)} kept")


def remove_files(before_s: float) -> None:
    """By their own age, which also finds those of runs that someone deleted."""
    for kind, (folder, start) in FILES.items():
        found = JsonStore(STORE).under(folder)
        ours = [name for name in found if name.startswith(f"{folder}/{start}")]
        old = [name for name in ours if found[name].modified_s < before_s]
        delete_objects(STORE, old)
        log_step("retention", f"{kind}: {len(old)} removed, {len(ours) - len(old)} kept")


def main() -> None:
    """Without the setting, as on a Kubeflow that someone else installed, nothing is touched."""
    if not (days := os.environ.get(DAYS, "").strip()):
        log_step("retention", f"{DAYS} is not set, so Kubeflow keeps everything")
        return
    if not days.isdecimal() or not int(days):
        raise InputError(DAYS, f"'{days}' is not a number of days", "Give 1 or more, or nothing to keep all.")
    before_s = time.time() - int(days) * 24 * 3600
    remove_files(before_s)
    with connect(os.environ["KF_PIPELINES_ENDPOINT"]) as server:
        remove_runs(server, before_s)


if __name__ == "__main__":
    with task():
        main()
