"""An installation of the last release, brought up to date by today's bootstrap.sh."""

import base64
import subprocess

import pytest

from tests.cluster.control_plane.installing import (
    RELEASE,
    S3_KEYS,
    Checkout,
    act_as_kuberay,
    wait_for_pods,
    written,
)
from tests.cluster.manifests import decoded, secrets
from tests.cluster.prerequisites import ROOT, require

pytestmark = pytest.mark.xdist_group("control-plane")

LAST_RELEASE = "d7c1346"


@pytest.fixture(scope="module")
def released(plane, tmp_path_factory):
    archive = subprocess.run(["git", "archive", LAST_RELEASE, "infra", "k8s"], cwd=ROOT, capture_output=True)
    require(not archive.returncode, f"This clone lacks the commit {LAST_RELEASE}")
    folder = tmp_path_factory.mktemp("released")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return Checkout(plane, folder, folder / "checkout")


def kept(plane, namespace):
    """What an upgrade must neither replace nor lose."""
    kinds = ("persistentvolumeclaims", "statefulsets", "deployments", "secrets")
    return {
        (kind, name): (each["metadata"]["uid"], each.get("data"))
        for kind in kinds
        for name, each in plane.get(namespace, kind).items()
    }


@pytest.mark.parametrize("overlay", ["dev", "gpu", "gpu-external-s3"])
def test_an_upgrade_keeps_volumes_and_secrets_and_moves_ray(plane, released, today, overlay):
    namespace = f"upgraded-{overlay}"
    plane.apply({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": namespace}})
    plane.run(released.root / "infra/create-secrets.sh", namespace)
    plane.run("kubectl", "apply", "--kustomize", released.overlay(overlay, namespace))
    act_as_kuberay(plane, namespace)
    wait_for_pods(plane, namespace, plane.get(namespace, "statefulsets"))
    before, old_head = kept(plane, namespace), f"{namespace}:neurofold-ray-head"
    assert ("persistentvolumeclaims", "data-neurofold-postgres-0") in before
    assert plane.allows(old_head, "patch", "pods", namespace)

    today.bootstrap(overlay, namespace, **S3_KEYS)

    assert before.items() <= kept(plane, namespace).items()
    assert plane.get(namespace, "secrets").keys() == secrets().keys()
    assert list(plane.get(f"{namespace}-ray", "rayclusters")) == ["neurofold"]
    assert not any(plane.get(namespace, kind) for kind in ("rayclusters", "roles", "rolebindings"))
    assert "neurofold-ray-head" not in plane.get(namespace, "serviceaccounts")
    alias = plane.get(namespace, "services")["neurofold-head-svc"]
    assert alias["spec"]["type"] == "ExternalName" and "ownerReferences" not in alias["metadata"]


def test_the_published_password_of_kubeflows_store_is_replaced_once(plane, today):
    def store():
        keys = decoded(plane.get("kubeflow", "secrets")["mlpipeline-minio-artifact"])
        template = plane.get("kubeflow", "deployments")["seaweedfs"]["spec"]["template"]
        return keys, template["metadata"].get("annotations", {})

    plane.run("kubectl", "apply", "--server-side", "--kustomize", today.kubeflow / "cluster-scoped-resources")
    plane.run("kubectl", "apply", "--filename", RELEASE)
    assert store() == ({"accesskey": "minio", "secretkey": "minio123"}, {})

    today.bootstrap("dev", "kubeflow")
    keys, annotations = store()
    assert keys["accesskey"] == "minio" and len(keys["secretkey"]) >= 32
    assert "kubectl.kubernetes.io/restartedAt" in annotations
    assert not plane.allows("kubeflow:pipeline-runner", "patch", "pods", "kubeflow")
    before = written(plane, "kubeflow")
    today.bootstrap("dev", "kubeflow")
    assert written(plane, "kubeflow") == before


def test_a_secret_gains_the_keys_that_it_lacks_and_ray_gets_the_pull_secret(plane, today):
    def secret(name, kind, values):
        data = {key: base64.b64encode(value.encode()).decode() for key, value in values.items()}
        metadata = {"name": name, "namespace": "keys"}
        return {"apiVersion": "v1", "kind": "Secret", "metadata": metadata, "type": kind, "data": data}

    old = {"admin-password": "chosen by hand", "note": "the site's own"}
    registry = secret("neurofold-registry", "kubernetes.io/dockerconfigjson", {".dockerconfigjson": "{}"})
    plane.apply(
        *({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": n}} for n in ("keys", "keys-ray")),
        secret("neurofold-mlflow", "Opaque", old),
        registry,
    )
    plane.run(today.root / "infra/create-secrets.sh", "keys")
    now = decoded(plane.get("keys", "secrets")["neurofold-mlflow"])
    assert old.items() <= now.items() and now.keys() >= secrets()["neurofold-mlflow"].keys()
    copy = plane.get("keys-ray", "secrets")["neurofold-registry"]
    assert (copy["type"], copy["data"]) == (registry["type"], registry["data"])
