"""The compiled pipelines."""

import os
import subprocess
import sys

import pytest

from tests.cluster.manifests import compiled, environment, task_pods
from tests.cluster.prerequisites import ROOT


def compile_into(folder, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NEUROFOLD_IMAGE"}
    subprocess.run(
        [sys.executable, "-m", "pipelines", folder], cwd=ROOT, env=inherited | variables, check=True
    )
    return texts(folder)


def texts(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def test_the_committed_yaml_is_up_to_date(tmp_path):
    assert compile_into(tmp_path) == texts(ROOT / "pipelines/compiled"), "run `make pipelines`"


def test_the_image_is_a_setting(tmp_path):
    for text in compile_into(tmp_path, NEUROFOLD_IMAGE="lab.test/nf:7").values():
        assert text.count("image: ") == text.count("image: lab.test/nf:7") > 0


@pytest.mark.parametrize("name", compiled())
def test_the_form_explains_every_parameter(name):
    parameters = compiled()[name][0]["root"]["inputDefinitions"]["parameters"]
    assert all(each["description"] for each in parameters.values())
    assert {key for key, each in parameters.items() if "defaultValue" not in each} == (
        {"model", "data"} if name in ("neurofold-score", "neurofold-test") else set()
    )


@pytest.mark.parametrize("name", compiled())
def test_every_task_is_uncached_retried_and_bounded(name):
    spec = compiled()[name][0]
    graphs = [each["dag"] for each in (spec["root"], *spec["components"].values()) if "dag" in each]
    tasks = [task for graph in graphs for task in graph["tasks"].values()]
    steps = [task for task in tasks if "executorLabel" in spec["components"][task["componentRef"]["name"]]]
    assert len(steps) == len(list(task_pods(name)))
    for task in steps:
        assert not task["cachingOptions"].get("enableCache")
        assert task["retryPolicy"]["maxRetryCount"] > 0
    executors = compiled()[name][1]["platforms"]["kubernetes"]["deploymentSpec"]["executors"]
    assert all(int(each["activeDeadlineSeconds"]) > 0 for each in executors.values())
    for pod in task_pods(name):
        assert pod.container["resources"]["resourceMemoryLimit"]
        assert not any(each["name"].startswith("AWS_") for each in pod.container["env"]), "KFP would use it"
        assert "pip install" not in " ".join(pod.container["command"])


def test_tasks_get_only_the_secrets_they_need():
    def holders(variable):
        return {pod.name for pod in task_pods("neurofold-retrain") if variable in environment("dev", pod)}

    assert holders("RAY_AUTH_TOKEN") == {"check-changes", "validate", "preprocess", "train"}
    assert holders("AWS_REQUEST_CHECKSUM_CALCULATION") == holders("AWS_ENDPOINT_URL") != set()
    assert holders("NEUROFOLD_GIT_TOKEN") == {"fetch"}
    assert holders("NEUROFOLD_WEBHOOK_URL") == {"register", "record-failure"}
    assert holders("MLFLOW_AUTH_ADMIN_PASSWORD") == set()
