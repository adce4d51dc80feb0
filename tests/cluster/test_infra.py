"""The Dockerfile, and what the bootstrap scripts ask of kubectl and helm."""

import re
import subprocess
import sys

import pytest

from neurofold.offline import ENVIRONMENT
from tests.cluster.manifests import record_tools, secrets
from tests.cluster.prerequisites import ROOT, program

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


def test_secrets_are_random_and_on_no_command_line():
    calls, made = record_tools("create-secrets.sh", "lab")
    values = [value for name, secret in made.items() if name != "neurofold-git" for value in secret.values()]
    assert len(set(values)) == len(values) and min(map(len, values)) >= 32
    assert made["neurofold-ray"] != secrets()["neurofold-ray"]
    assert not any(value in call for value in values for call in calls)


def test_existing_secrets_are_kept_and_given_keys_are_used():
    key = "a/b+c='d\" $e"
    _, made = record_tools(
        "create-secrets.sh", "lab", existing=["neurofold-postgres"], NEUROFOLD_S3_SECRET_KEY=key
    )
    assert made.keys() == secrets().keys() - {"neurofold-postgres"}
    assert made["neurofold-s3"]["AWS_SECRET_ACCESS_KEY"] == key


def test_bootstrap_installs_pinned_releases_then_secrets_then_the_overlay():
    overlay = ROOT / "k8s/overlays/dev"
    calls, _ = record_tools("bootstrap.sh", overlay)
    order = [
        r"cluster-scoped-resources\?ref=\d",
        r"platform-agnostic\?ref=\d",
        r"helm upgrade --install kuberay-operator .*--version \d",
        r"create --namespace kubeflow",
        f"apply --kustomize {re.escape(str(overlay))}",
    ]
    assert re.search(".*".join(order), "\n".join(calls), re.DOTALL)


def test_bootstrap_uses_another_namespace_only_on_an_existing_kubeflow(tmp_path):
    (tmp_path / "kustomization.yaml").write_text("namespace: lab\n")
    with pytest.raises(subprocess.CalledProcessError):
        record_tools("bootstrap.sh", tmp_path)
    calls, _ = record_tools("bootstrap.sh", tmp_path, SKIP_KFP="1", SKIP_KUBERAY="1")
    assert "kubectl create --namespace lab --filename -" in calls
    assert not any("github" in call for call in calls)
