"""bootstrap.sh and create-secrets.sh, and what Kubernetes admits and allows after them."""

import shutil

import pytest
import yaml

from tests.cluster.control_plane.installing import S3_KEYS, act_as_kuberay, wait_for_pods, written
from tests.cluster.control_plane.server import Refused
from tests.cluster.manifests import OVERLAYS, compiled, decoded, secrets, task_pods
from tests.cluster.prerequisites import program

pytestmark = pytest.mark.xdist_group("control-plane")

UNPRIVILEGED = {"allowPrivilegeEscalation": False, "capabilities": {"drop": ["ALL"]}}
FORBIDDEN = [
    ("get", "secrets"),
    ("list", "secrets"),
    ("create", "pods"),
    ("patch", "pods"),
    ("create", "pods/exec"),
    ("patch", "deployments.apps"),
    ("patch", "configmaps"),
    ("create", "serviceaccounts/token"),
    ("create", "workflows.argoproj.io"),
]


@pytest.fixture(scope="module", params=[*OVERLAYS, "optional-parts"])
def namespace(request, plane, today):
    """That of an overlay which has been installed."""
    name = request.param
    if name == "optional-parts":
        folder = shutil.copytree(today.root / "k8s/overlays/gpu", today.root / "k8s/overlays" / name)
        settings = yaml.safe_load((folder / "kustomization.yaml").read_text())
        settings["components"] += ["../../components/prometheus", "../../components/ingress"]
        (folder / "kustomization.yaml").write_text(yaml.safe_dump(settings))
    assert "Warning" not in today.bootstrap(name, name, **S3_KEYS)
    act_as_kuberay(plane, f"{name}-ray")
    return name


def start_every_workload(plane, namespace):
    jobs = [
        {
            "apiVersion": "batch/v1",
            "kind": "Job",
            "metadata": {"name": name, "namespace": namespace},
            "spec": each["spec"]["jobTemplate"]["spec"],
        }
        for name, each in plane.get(namespace, "cronjobs").items()
    ]
    plane.apply(*jobs)
    owners = [name for kind in ("deployments", "statefulsets", "jobs") for name in plane.get(namespace, kind)]
    assert {"neurofold-mlflow", "neurofold-model", "neurofold-clean"} <= set(owners)
    wait_for_pods(plane, namespace, owners)


def test_every_workload_gets_its_pods(plane, namespace):
    start_every_workload(plane, namespace)


def test_a_second_run_changes_nothing(plane, today, namespace):
    before = written(plane, namespace)
    today.bootstrap(namespace, namespace)
    assert written(plane, namespace) == before


def test_rays_pods_are_admitted(plane, namespace):
    cluster = plane.get(f"{namespace}-ray", "rayclusters")["neurofold"]["spec"]
    head, *workers = (
        each["template"]["spec"] for each in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"])
    )
    # KubeRay adds this container.
    context = cluster["autoscalerOptions"]["securityContext"]
    head["containers"].append({"name": "autoscaler", "image": "neurofold", "securityContext": context})
    for spec in (head, *workers):
        plane.admit(f"{namespace}-ray", spec)


def test_a_privileged_pod_is_refused_and_so_is_one_that_is_only_baseline(plane, namespace):
    for where, account in ((namespace, "neurofold"), (f"{namespace}-ray", "neurofold-ray-worker")):
        for context in ({"privileged": True}, {}):
            container = {"name": "control", "image": "neurofold", "securityContext": context}
            with pytest.raises(Refused, match=r"violates PodSecurity .*restricted"):
                plane.admit(where, {"serviceAccountName": account, "containers": [container]})


def test_only_rays_head_has_rights_and_only_over_ray(plane, namespace):
    ray = f"{namespace}-ray"
    head = f"{ray}:neurofold-ray-head"
    # The calls of Ray's autoscaler.
    assert plane.allows(head, "list", "pods", ray)
    assert plane.allows(head, "patch", "rayclusters.ray.io", ray, "neurofold")
    granted = [
        (f"{home}:{name}", verb, resource, where)
        for home in (namespace, ray)
        for name in plane.get(home, "serviceaccounts").keys() - {"default"}
        for where in (namespace, ray)
        for verb, resource in FORBIDDEN
        if plane.allows(f"{home}:{name}", verb, resource, where)
    ]
    assert granted == [(head, "patch", "pods", ray)]
    assert not any(plane.get(ray, kind) for kind in ("deployments", "statefulsets", "cronjobs"))


def test_rays_namespace_holds_only_the_secrets_of_its_jobs(plane, namespace):
    ours, rays = (
        {name: decoded(each) for name, each in plane.get(where, "secrets").items()}
        for where in (namespace, f"{namespace}-ray")
    )
    assert rays == {
        "neurofold-ray": ours["neurofold-ray"],
        "neurofold-s3": ours["neurofold-s3"],
        "neurofold-mlflow": {"pipeline-password": ours["neurofold-mlflow"]["pipeline-password"]},
    }
    assert ours["neurofold-s3-log"]["AWS_SECRET_ACCESS_KEY"] == S3_KEYS["NEUROFOLD_S3_LOG_SECRET_KEY"]
    assert "mlpipeline-minio-artifact" not in ours  # A Kubeflow that is already there has its own.


@pytest.fixture(scope="module")
def kubeflow(today):
    today.bootstrap("dev", "kubeflow")


def as_kubeflow_makes_it(task):
    """With the defaults of KFP's argocompiler/security_context.go, which leave runAsNonRoot to the task."""
    context = UNPRIVILEGED | task.container["securityContext"]
    container = {key: task.container[key] for key in ("image", "env")}
    return task.spec | {
        "serviceAccountName": "pipeline-runner",
        "securityContext": {"seccompProfile": {"type": "RuntimeDefault"}},
        "containers": [container | {"name": "main", "securityContext": context}],
    }


def test_beside_our_own_kubeflow_every_workload_gets_its_pods(plane, kubeflow):
    start_every_workload(plane, "kubeflow")


def test_every_task_is_admitted(plane, kubeflow):
    for pipeline in compiled():
        for task in task_pods(pipeline):
            plane.admit("kubeflow", as_kubeflow_makes_it(task))
    task.container["securityContext"] = {}
    with pytest.raises(Refused, match="runAsNonRoot"):
        plane.admit("kubeflow", as_kubeflow_makes_it(task))


def test_a_task_can_report_its_result_and_read_one_secret(plane, kubeflow):
    def allowed(verb, resource, name="", where="kubeflow"):
        return plane.allows("kubeflow:pipeline-runner", verb, resource, where, name)

    assert all(allowed(verb, "workflowtaskresults.argoproj.io") for verb in ("create", "patch"))
    assert allowed("get", "configmaps", "kfp-launcher") and allowed("get", "pods", "its-own")
    assert not allowed("get", "configmaps", "neurofold-settings")
    readable = [name for name in plane.get("kubeflow", "secrets") if allowed("get", "secrets", name)]
    assert readable == ["mlpipeline-minio-artifact"]
    assert not any(
        allowed(*call, where=where) for call in FORBIDDEN for where in ("kubeflow", "kubeflow-ray")
    )


def test_secrets_are_random_and_on_no_command_line(plane, today, tmp_path):
    trace, script = tmp_path / "trace", today.root / "infra/create-secrets.sh"
    names = ("traced", "traced-ray")
    plane.apply(*({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name}} for name in names))
    strace = [program("strace"), "-f", "--seccomp-bpf", "-s9999", "-etrace=execve", "-o", trace]
    output = plane.run(*strace, script, "traced", OWN_KFP="1")
    made = plane.get("traced", "secrets")
    values = [value for each in made.values() for value in decoded(each).values() if value]
    assert len(set(values)) == len(values) and min(map(len, values)) >= 32
    assert decoded(made["neurofold-ray"]) != secrets()["neurofold-ray"]
    values += [value for each in made.values() for value in each["data"].values() if value]
    seen = trace.read_text() + output + str([each["metadata"] for each in made.values()])
    assert "--server-side" in seen and not any(value in seen for value in values)


def test_an_external_s3_gets_no_random_keys(plane, today):
    keys = {name: value for name, value in S3_KEYS.items() if "MLFLOW" not in name}
    assert "NEUROFOLD_S3_MLFLOW_ACCESS_KEY" in today.bootstrap("gpu-external-s3", "keyless", status=2, **keys)
    assert not plane.get("keyless", "secrets")


def test_another_namespace_needs_an_existing_kubeflow_and_keeps_its_level(plane, today):
    assert "SKIP_KFP=1" in today.bootstrap("dev", "profile", status=2, SKIP_KFP="")
    plane.apply({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "profile"}})
    today.bootstrap("dev", "profile")
    plane.admit("profile", {"serviceAccountName": "neurofold", "containers": [{"name": "a", "image": "a"}]})


def test_an_overlay_that_leaves_ray_beside_kubeflow_is_refused(plane, today):
    (today.root / "k8s/overlays/older").mkdir()
    (today.root / "k8s/overlays/older/kustomization.yaml").write_text("namespace: x\nresources: [../../base]")
    assert "k8s/ray-namespace" in today.bootstrap("older", "older", status=2)
    assert not plane.get("older", "serviceaccounts")
