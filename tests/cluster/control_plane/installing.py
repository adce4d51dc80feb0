"""A copy of the deployment that installs without the internet, and helpers to look at the result."""

import re
import shutil
from pathlib import Path

import yaml

from tests.cluster.control_plane.server import definition, eventually

RELEASE = Path(__file__).with_name("release.yaml")
S3_KEYS = {
    f"NEUROFOLD_S3{user}_{kind}_KEY": f"{user}/{kind}+='\" $e"
    for user in ("", "_MLFLOW", "_LOG")
    for kind in ("ACCESS", "SECRET")
}


class Checkout:
    def __init__(self, plane, source, root):
        self.plane, self.root, self.kubeflow = plane, root, root / "infra/kubeflow"
        for name in ("infra", "k8s"):
            shutil.copytree(source / name, root / name)
        file = self.kubeflow / "kustomization.yaml"
        file.write_text(re.sub(r"github\.com\S*/(env/platform-agnostic)\?\S*", r"\1", file.read_text()))
        labels = {"pod-security.kubernetes.io/enforce": "baseline"}
        cluster_scoped = [
            {"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "kubeflow", "labels": labels}},
            definition("argoproj.io", "v1alpha1", "Workflow", "workflows"),
        ]
        for name, text in (
            ("env/platform-agnostic", RELEASE.read_text()),
            ("cluster-scoped-resources", yaml.safe_dump_all(cluster_scoped)),
        ):
            (self.kubeflow / name).mkdir(parents=True)
            (self.kubeflow / name / "release.yaml").write_text(text)
            (self.kubeflow / name / "kustomization.yaml").write_text("resources: [release.yaml]")

    def overlay(self, name, namespace):
        """Each installation has a namespace of its own, so that one control plane holds them all."""
        file = self.root / "k8s/overlays" / name / "kustomization.yaml"
        file.write_text(re.sub(r"(?m)^namespace: .*", f"namespace: {namespace}", file.read_text()))
        return file.parent

    def bootstrap(self, name, namespace, **options):
        switches = {"SKIP_WAIT": "1", "SKIP_KUBERAY": "1", "SKIP_KFP": "" if namespace == "kubeflow" else "1"}
        script, overlay = self.root / "infra/bootstrap.sh", self.overlay(name, namespace)
        return self.plane.run(script, overlay, cwd=self.kubeflow, **switches | options)


def act_as_kuberay(plane, namespace):
    """The role of its common/rbac.go and the head's service, which belong to the RayCluster."""
    cluster = plane.get(namespace, "rayclusters")["neurofold"]
    owner = {"apiVersion": "ray.io/v1", "kind": "RayCluster", "name": "neurofold", "blockOwnerDeletion": True}
    owned = {"namespace": namespace, "ownerReferences": [owner | {"uid": cluster["metadata"]["uid"]}]}
    rbac = {"apiVersion": "rbac.authorization.k8s.io/v1", "metadata": owned | {"name": "neurofold"}}
    rules = [
        {"apiGroups": [""], "resources": ["pods"], "verbs": ["get", "list", "watch", "patch"]},
        {"apiGroups": [""], "resources": ["pods/resize"], "verbs": ["patch"]},
        {"apiGroups": ["ray.io"], "resources": ["rayclusters"], "verbs": ["get", "patch"]},
    ]
    head = cluster["spec"]["headGroupSpec"]["template"]["spec"]["serviceAccountName"]
    binding = {
        "roleRef": {"apiGroup": "rbac.authorization.k8s.io", "kind": "Role", "name": "neurofold"},
        "subjects": [{"kind": "ServiceAccount", "name": head, "namespace": namespace}],
    }
    service = {"metadata": owned | {"name": "neurofold-head-svc"}, "spec": {"clusterIP": "None"}}
    plane.apply(
        rbac | {"kind": "Role", "rules": rules},
        rbac | {"kind": "RoleBinding"} | binding,
        {"apiVersion": "v1", "kind": "Service"} | service,
    )


def written(plane, namespace):
    """Each object's version. Controllers write a workload's status, which leaves its generation alone."""
    wait_for_pods(plane, namespace, plane.get(namespace, "statefulsets"))  # Their claims come first.
    kinds = "secrets configmaps serviceaccounts services networkpolicies persistentvolumeclaims roles"
    return {
        (where, kind, name): (meta["uid"], meta.get("generation") or meta["resourceVersion"])
        for where in (namespace, f"{namespace}-ray")
        for kind in (*kinds.split(), "deployments", "statefulsets", "cronjobs", "rayclusters")
        for name, meta in ((name, each["metadata"]) for name, each in plane.get(where, kind).items())
    }


def wait_for_pods(plane, namespace, owners):
    def podless():
        pods = plane.get(namespace, "pods")
        return [owner for owner in owners if not any(pod.startswith(f"{owner}-") for pod in pods)]

    eventually(lambda: not podless(), lambda: plane.run("kubectl", "events", "--namespace", namespace))
