"""The compiled pipelines."""

import inspect
import os
import subprocess
import sys

import pytest

from infra.stack.processes import StackError
from infra.stack.runs import parse_parameters
from neurofold.cluster import tasks as bodies
from neurofold.study.load import preset_names
from pipelines.external import external_pipeline
from tests.cluster.manifests import compiled, environment, task_pods
from tests.cluster.prerequisites import ROOT

REQUIRED = {
    "neurofold-score": {"model", "data"},
    "neurofold-test": {"model", "data"},
    "neurofold-adapt": {"model", "data"},
    "neurofold-monitor": {"model"},
}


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
    required = {key for key, each in parameters.items() if "defaultValue" not in each}
    assert required == REQUIRED.get(name, set())
    assert required == {
        key for key, each in parameters.items() if each["description"].startswith("Required.")
    }
    if "study" in parameters:
        assert ", ".join(preset_names()) in parameters["study"]["description"]


def test_each_step_takes_the_dataset_or_model_of_the_one_before():
    components = compiled()["neurofold-train"][0]["components"]
    tasks = components["comp-exit-handler-1"]["dag"]["tasks"]
    edges = []
    for name, task in tasks.items():
        for key, given in task["inputs"].get("artifacts", {}).items():
            kind = components[f"comp-{name}"]["inputDefinitions"]["artifacts"][key]["artifactType"]
            edges.append((given["taskOutputArtifact"]["producerTask"], kind["schemaTitle"], name))
    assert set(edges) == {
        ("fetch", "system.Dataset", "validate"),
        ("validate", "system.Dataset", "preprocess"),
        ("preprocess", "system.Dataset", "train"),
        ("train", "system.Model", "evaluate"),
        ("train", "system.Model", "register"),
    }


@pytest.mark.parametrize(
    ("function", "count"),
    [
        ("fetch", 5),
        ("fetch", 6),
        ("check_changes", 3),
        ("validate", 3),
        ("on_ray", 3),
        ("evaluate", 6),
        ("register", 3),
        ("score", 8),
        ("external_test", 10),
        ("record_failure", 3),
        ("record_failure", 4),
        ("doctor", 2),
        ("fail_once", 1),
    ],
)
def test_the_calls_of_pipelines_that_earlier_releases_compiled_still_fit(function, count):
    inspect.signature(getattr(bodies, function)).bind(*range(count))


def test_typed_parameters_get_their_types_and_a_slip_its_remedy():
    typed = ["model=2024", "data=s3://lab/a=b", 'overrides=["labels.x=1"]', "unrelated_ids=true"]
    assert parse_parameters(external_pipeline, typed) == {
        "model": "2024",
        "data": "s3://lab/a=b",
        "overrides": ["labels.x=1"],
        "unrelated_ids": True,
    }
    for pairs, remedy in [
        (typed[:1], "needs data=VALUE"),
        ([*typed, "revison=main"], "Did you mean 'revision'"),
        ([*typed, "overrides=seed=3"], "not a JSON list"),
        ([*typed, "unrelated_ids=1"], "unrelated_ids=true"),
    ]:
        with pytest.raises(StackError, match=remedy):
            parse_parameters(external_pipeline, pairs)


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
    assert holders("NEUROFOLD_WEBHOOK_URL") == holders("NEUROFOLD_WORKSPACE")
    assert holders("MLFLOW_AUTH_ADMIN_PASSWORD") == set()
