"""The parts of `make cluster-test` that run without a cluster."""

import re
import shlex

import pytest

from infra import retraining
from neurofold.cluster.outcomes import PipelineRun
from tests.cluster.manifests import environment, of_kind, service_pods
from tests.cluster.prerequisites import ROOT
from tests.cluster.test_kubeflow import empty  # noqa: F401
from tests.test_docs import parsed

SCRIPT = (ROOT / "infra/test-cluster.sh").read_text()


def test_it_names_the_overlays_jobs_workspace_and_namespaces(monkeypatch):
    monkeypatch.setenv("KF_PIPELINES_ENDPOINT", "http://127.0.0.1:8080")
    nights = re.findall(r"^night=\$\(neurofold (.*)\)$", SCRIPT, re.M)
    assert len(nights) == 2 and all(parsed(shlex.split(line)) for line in nights)
    jobs = {f"neurofold-{job}" for job in re.search(r"for job in (.*);", SCRIPT)[1].split()}
    assert jobs == {each["metadata"]["name"] for each in of_kind("dev", "CronJob")}
    (head,) = (pod for pod in service_pods("dev") if pod.name == "ray-head")
    assert f"export NEUROFOLD_WORKSPACE={environment('dev', head)['NEUROFOLD_WORKSPACE']}\n" in SCRIPT
    assert re.search(r"--namespace (\S+) .*node-type=head", SCRIPT)[1] == head.namespace


def test_a_retried_night_passes_only_once_its_alert_has_ended(empty, workspace, monkeypatch):  # noqa: F811
    monkeypatch.setenv("NEUROFOLD_WORKSPACE", workspace.location)
    run = PipelineRun(workspace, empty.add("run", state="FAILED")["run_id"])
    link = f"{empty.url}/#/runs/details/{run.id}"
    run.add(source="late", study="late")
    run.close("FAILED", None, retraining=True)
    retraining.main([link, "FAILED"])
    with pytest.raises(SystemExit, match="Kubeflow says SUCCEEDED, and the alerts FAILED"):
        retraining.main(["--retry", link, "SUCCEEDED"])
    with run.task("check-changes"):
        run.add(finished=True)
    retraining.main([link, "SUCCEEDED"])
