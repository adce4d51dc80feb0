"""The Dockerfile, our changes to Kubeflow, and the script of the test on kind."""

import re
import shlex
import shutil
import subprocess
import sys

import kubernetes_validate
import yaml

from neurofold._internal.offline import ENVIRONMENT
from tests.cluster.prerequisites import ROOT, program
from tests.test_docs import parsed

DOCKERFILE = ROOT / "components/Dockerfile"


def test_hadolint_passes():
    result = subprocess.run([program("hadolint"), DOCKERFILE], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")


def test_the_image_has_every_switch_that_keeps_libraries_offline():
    variables = {name: value.strip('"') for name, value in re.findall(r"(\w+)=(\S+)", DOCKERFILE.read_text())}
    assert ENVIRONMENT.items() <= variables.items()


def test_the_image_installs_the_extras_and_one_pinned_cpu_torch(tmp_path):
    subprocess.run([sys.executable, "components/list_requirements.py", tmp_path], cwd=ROOT, check=True)
    names = {re.match(r"[\w-]+", line)[0] for line in (tmp_path / "all.txt").read_text().splitlines()}
    assert {"dvc", "kfp", "psycopg", "s3fs", "torch"} <= names
    assert not {"neurofold", "pytest"} & names
    assert re.fullmatch(r"torch==[\d.]+\+cpu\n", (tmp_path / "cpu.txt").read_text())


def test_our_changes_to_kubeflow_apply(tmp_path):
    """The release cannot be fetched here, so objects with the names of its own stand in for it."""
    folder = shutil.copytree(ROOT / "infra/kubeflow", tmp_path / "kubeflow")
    network, rbac = "networking.k8s.io/v1", "rbac.authorization.k8s.io/v1"
    release = [
        {"apiVersion": version, "kind": kind, "metadata": {"name": name, "namespace": "kubeflow"}, **rest}
        for version, kind, name, rest in [
            ("v1", "ConfigMap", "workflow-controller-configmap", {"data": {"executor": "kept"}}),
            ("v1", "Secret", "mlpipeline-minio-artifact", {}),
            ("v1", "ServiceAccount", "pipeline-runner", {}),
            (rbac, "Role", "pipeline-runner", {"rules": [{"resources": ["secrets"], "verbs": ["*"]}]}),
            (network, "NetworkPolicy", "seaweedfs", {}),
            (network, "NetworkPolicy", "default-allow-same-namespace", {}),
        ]
    ]
    (folder / "release.yaml").write_text(yaml.safe_dump_all(release))
    file = folder / "kustomization.yaml"
    file.write_text(re.sub(r"github\.com\S*platform-agnostic\?ref=\d\S*", "release.yaml", file.read_text()))
    built = list(yaml.safe_load_all(subprocess.check_output([program("kubectl"), "kustomize", folder])))
    for resource in built:
        kubernetes_validate.validate(resource, "1.33", strict=True)
    by_kind = {each["kind"]: each for each in built}
    assert "Secret" not in by_kind
    assert all(e["metadata"]["name"].startswith("neurofold") for e in built if e["kind"] == "NetworkPolicy")
    settings = by_kind["ConfigMap"]["data"]
    retries = yaml.safe_load(settings["workflowDefaults"])["spec"]["templateDefaults"]["retryStrategy"]
    assert (retries["retryPolicy"], settings["executor"]) == ("Always", "kept")
    assert all("resourceNames" in rule for rule in by_kind["Role"]["rules"] if "secrets" in rule["resources"])


def test_the_cluster_test_calls_commands_that_exist(monkeypatch):
    monkeypatch.setenv("KF_PIPELINES_ENDPOINT", "http://127.0.0.1:8080")
    script = ROOT / "infra/test-cluster.sh"
    subprocess.run(["bash", "-n", script], check=True)
    lines = re.findall(r"^neurofold (.*)", script.read_text(), re.M)
    assert len(lines) == 4 and all(parsed(shlex.split(line)) for line in lines)
