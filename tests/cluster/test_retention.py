"""What is removed from Kubeflow's own store: runs through the real client, and files from a real S3."""

import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from neurofold.cluster.kubeflow import retention
from neurofold.errors import InputError
from neurofold.storage.json_store import JsonStore
from tests.cluster.manifests import environment, service_pods
from tests.cluster.test_kubeflow import empty  # noqa: F401
from tests.cluster.test_kubeflow_changes import read

OURS = [
    "v2/artifacts/neurofold-train/1/evaluate/report",
    "private-artifacts/kubeflow/a/2026/01/02/a-1/main.log",
]
THEIRS = ["v2/artifacts/other/1/model", "pipelines/neurofold-train"]


def test_old_files_go_but_no_pipeline_and_no_artifact_of_another(stack, empty, monkeypatch):  # noqa: F811
    monkeypatch.setattr(retention, "STORE", "s3://neurofold/kubeflow")
    store = JsonStore(retention.STORE)
    for name in OURS + THEIRS:
        store.write(name, 1)
    for setting, later, left in [("", 91, OURS + THEIRS), ("90", 89, OURS + THEIRS), ("90", 91, THEIRS)]:
        monkeypatch.setenv(retention.DAYS, setting)
        monkeypatch.setattr(retention, "time", SimpleNamespace(time=lambda d=later: time.time() + d * 86400))
        retention.main()
        assert set(store.under()) == set(left)


def test_only_our_runs_that_ended_long_ago_go(empty):  # noqa: F811
    def ago(days):
        return (datetime.now(UTC) - timedelta(days)).isoformat()

    def add(name, pipeline, experiment="theirs", state="SUCCEEDED", ended=100):
        where = {"experiment_id": experiment, "pipeline_version_reference": {"pipeline_id": pipeline}}
        times = {"created_at": ago(101), "finished_at": ago(ended)}
        empty.add("run", display_name=name, state=state, **where, **times)

    ours, theirs = (
        empty.add("pipeline", display_name=n)["pipeline_id"] for n in ("neurofold-train", "other")
    )
    add("started in the UI", ours)
    add("of a deleted pipeline", "gone", empty.add("experiment", display_name="neurofold")["experiment_id"])
    add("recent", ours, ended=89)
    add("running", ours, state="RUNNING")
    add("theirs", theirs)
    with retention.connect(empty.url) as server:
        retention.remove_runs(server, time.time() - 90 * 86400)
    assert [run["display_name"] for run in empty.all("run")] == ["recent", "running", "theirs"]


@pytest.mark.parametrize("days", ["0", "-1", "90d"])
def test_a_setting_that_is_no_number_of_days_is_refused(monkeypatch, days):
    monkeypatch.setenv(retention.DAYS, days)
    with pytest.raises(InputError, match="not a number of days"):
        retention.main()


def test_the_job_has_its_days_only_from_our_own_kubeflow():
    (pod,) = (pod for pod in service_pods("dev") if pod.name == "neurofold-retention")
    assert retention.DAYS not in environment("dev", pod)
    command = [sys.executable, *pod.container["command"][1:]]
    assert "keeps everything" in subprocess.run(command, check=True, capture_output=True, text=True).stderr
    (wanted,) = (
        e["valueFrom"]["configMapKeyRef"] for e in pod.container["env"] if e["name"] == retention.DAYS
    )
    (given,) = read("retention.yaml")
    assert (given["metadata"]["name"], given["data"][wanted["key"]]) == (wanted["name"], "90")
