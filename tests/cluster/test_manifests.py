"""The manifests are valid, and everything that they and the pipelines name exists."""

import json
import os
import re
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import jsonschema
import kubernetes_validate
import pytest

from tests.cluster.manifests import (
    OVERLAYS,
    Pod,
    all_pods,
    beside,
    environment,
    of_kind,
    render,
    secrets,
    selects,
    service_pods,
)
from tests.cluster.prerequisites import ROOT, program, require

pytestmark = pytest.mark.parametrize("overlay", OVERLAYS)

CLIENT = Pod("client", {"neurofold/model-client": "true"}, {})
STRANGER = Pod("stranger", {}, {})
# The variables through which a pod calls a service. Some pods get an address that they never use.
CALLS = {
    "MLFLOW_TRACKING_URI": "MLFLOW_TRACKING_PASSWORD",
    "MLFLOW_BACKEND_STORE_URI": "PGPASSWORD",
    "AWS_ENDPOINT_URL": "AWS_SECRET_ACCESS_KEY",
    "RAY_API_SERVER_ADDRESS": "RAY_AUTH_TOKEN",
}


def pod_named(overlay, name):
    return next(pod for pod in all_pods(overlay) if pod.name == name)


def own_database(overlay):
    return [] if "managed-postgres" in str(overlay) else ["neurofold-postgres"]


def endpoints(overlay):
    """(service, port) -> (pod, its port)"""
    head = pod_named(overlay, "ray-head")
    found = {
        (f"{head.labels['ray.io/cluster']}-head-svc", port): (head, port) for port in head.ports.values()
    }
    for service in (each for each in of_kind(overlay, "Service") if "externalName" not in each["spec"]):
        (pod,) = (p for p in all_pods(overlay) if selects({"matchLabels": service["spec"]["selector"]}, p))
        for port in service["spec"]["ports"]:
            found[service["metadata"]["name"], port["port"]] = (pod, pod.ports[port["targetPort"]])
    return found


def admits(peer, pod, namespace):
    """Whether a peer in a policy of this namespace means the pod."""
    if "ipBlock" in peer:  # Addresses outside the cluster.
        return False
    name = "kubernetes.io/metadata.name"
    where = peer.get("namespaceSelector", {"matchLabels": {name: namespace}})
    return selects(where, Pod("", {name: pod.namespace}, {})) and selects(peer.get("podSelector", {}), pod)


def allowed(overlay, source, target, port):
    for direction, peers, own, other in (
        ("Ingress", "from", target, source),
        ("Egress", "to", source, target),
    ):
        policies = [each["spec"] for each in beside(overlay, own, "NetworkPolicy").values()]
        applying = [p for p in policies if direction in p["policyTypes"] and selects(p["podSelector"], own)]
        if applying and not any(
            (peers not in rule or any(admits(peer, other, own.namespace) for peer in rule[peers]))
            and ("ports" not in rule or port in [each["port"] for each in rule["ports"]])
            for policy in applying
            for rule in policy.get(direction.lower(), [])
        ):
            return False
    return True


def closed(schema):
    """The schema, refusing the unknown properties that Kubernetes would silently drop."""
    if not isinstance(schema, dict):
        return schema
    schema = {key: closed(value) for key, value in schema.items()}
    return {"additionalProperties": False} | schema if "properties" in schema and "type" in schema else schema


def test_built_in_kinds_pass_strict_validation(overlay):
    for resource in render(overlay):
        if resource["kind"] != "RayCluster":
            kubernetes_validate.validate(resource, "1.33", strict=True)  # raises on an unknown kind too


def test_the_ray_cluster_fits_kuberays_schema(overlay):
    path = os.environ.get("NEUROFOLD_RAYCLUSTER_SCHEMA")
    require(path, "NEUROFOLD_RAYCLUSTER_SCHEMA does not name the openAPIV3Schema of KubeRay's RayCluster")
    validator = jsonschema.Draft4Validator(closed(json.loads(Path(path).read_text())))
    (cluster,) = of_kind(overlay, "RayCluster")
    validator.validate(cluster)
    assert not validator.is_valid(cluster | {"spec": cluster["spec"] | {"authOption": {}}})
    assert "auth_token" in secrets("kubeflow-ray")[cluster["spec"]["authOptions"]["secretName"]]
    assert f"ray=={cluster['spec']['rayVersion']}" in (ROOT / "constraints.txt").read_text().split()


def test_every_secret_setting_and_variable_exists(overlay):
    for pod in all_pods(overlay):
        variables = environment(overlay, pod)
        assert set(re.findall(r"\$\((\w+)\)", " ".join(pod.container.get("args", [])))) <= set(variables)


def test_our_own_variables_are_all_read_somewhere(overlay):
    readers = [*(ROOT / "src").rglob("*.py"), ROOT / "k8s/base/model-server.yaml"]
    text = "".join(path.read_text() for path in readers)
    names = {name for pod in all_pods(overlay) for name in environment(overlay, pod)}
    assert [name for name in names if name.startswith("NEUROFOLD_") and name not in text] == []


def test_every_call_finds_its_service_and_is_let_through(overlay):
    known, called = endpoints(overlay), set()
    for pod in all_pods(overlay):
        variables = environment(overlay, pod)
        for address, credential in CALLS.items():
            if credential not in variables or pod.name == "neurofold-s3":
                continue
            url = urlsplit(variables.get(address) or f"//{variables['PGHOST']}:5432")
            if "." not in url.hostname:
                target, port = known[url.hostname, url.port]
                if target.namespace != pod.namespace:
                    alias = beside(overlay, pod, "Service")[url.hostname]["spec"]["externalName"]
                    assert alias == f"{url.hostname}.{target.namespace}.svc.cluster.local"
                assert allowed(overlay, pod, target, port), f"{pod.name} cannot reach {url.hostname}"
                called.add(target.name)
    assert called - {"neurofold-s3"} == {"neurofold-mlflow", "ray-head", *own_database(overlay)}
    assert allowed(overlay, CLIENT, *known["neurofold-model", 8080])
    assert allowed(overlay, pod_named(overlay, "ray-cpu"), *known["neurofold-head-svc", 6379])


def test_other_pods_reach_nothing(overlay):
    for target, port in endpoints(overlay).values():
        assert not allowed(overlay, STRANGER, target, port), target.name
    for name in own_database(overlay):
        assert not allowed(overlay, pod_named(overlay, "train"), *endpoints(overlay)[name, 5432])
    assert not allowed(overlay, pod_named(overlay, "neurofold-model"), STRANGER, 443)


def test_every_selector_selects_a_pod(overlay):
    pods = [*all_pods(overlay), CLIENT, Pod("Kubeflow's UI", {"app": "ml-pipeline-ui"}, {})]
    for each in of_kind(overlay, "NetworkPolicy"):
        policy, namespace = each["spec"], each["metadata"]["namespace"]
        rules = policy.get("ingress", []) + policy.get("egress", [])
        for holder in (
            policy,
            *(peer for rule in rules for peer in rule.get("from", []) + rule.get("to", [])),
        ):
            assert "podSelector" not in holder or any(admits(holder, pod, namespace) for pod in pods), holder
    services = {each["metadata"]["name"] for each in of_kind(overlay, "Service")}
    for workload in of_kind(overlay, "Deployment", "StatefulSet"):
        name = workload["metadata"]["name"]
        assert [pod.name for pod in pods if selects(workload["spec"]["selector"], pod)] == [name]
        assert workload["spec"].get("serviceName", name) in services


def test_passwords_are_the_ones_that_the_servers_expect(overlay):
    server = environment(overlay, pod_named(overlay, "neurofold-mlflow"))
    for name in own_database(overlay):
        assert server["PGPASSWORD"] == environment(overlay, pod_named(overlay, name))["POSTGRES_PASSWORD"]
    assert "neurofold-mlflow:*" in server["MLFLOW_SERVER_ALLOWED_HOSTS"].split(",")
    for variables in (environment(overlay, pod) for pod in all_pods(overlay)):
        if user := variables.get("MLFLOW_TRACKING_USERNAME"):
            assert variables["MLFLOW_TRACKING_PASSWORD"] == server[f"MLFLOW_{user.upper()}_PASSWORD"]


def test_pods_are_unprivileged_bounded_and_probed(overlay):
    assert not of_kind(overlay, "Secret", "Role", "ClusterRole", "RoleBinding", "ClusterRoleBinding")
    for pod in service_pods(overlay):
        container, accounts = pod.container, beside(overlay, pod, "ServiceAccount")
        has_token = accounts[pod.spec["serviceAccountName"]].get("automountServiceAccountToken", True)
        assert has_token == (pod.name == "ray-head")
        assert pod.spec["securityContext"]["runAsNonRoot"]
        assert container["securityContext"]["capabilities"] == {"drop": ["ALL"]}
        assert container["resources"]["limits"]["memory"] and container["resources"]["requests"]["cpu"]
        assert ":" in container["image"], "the overlay gives no image for it"
        volumes = {volume["name"] for volume in pod.spec.get("volumes", [])} | {"data"}
        assert {mount["name"] for mount in container.get("volumeMounts", [])} <= volumes
        # KubeRay adds Ray's, and a job has its deadline.
        if not pod.name.startswith("ray-") and pod.spec.get("restartPolicy") != "Never":
            for probe in (container[f"{kind}Probe"] for kind in ("startup", "readiness", "liveness")):
                assert "exec" in probe or (probe.get("httpGet") or probe["tcpSocket"])["port"] in pod.ports


def test_servers_are_given_flags_that_they_know_and_the_port_that_is_exposed(overlay):
    from mlflow.cli import server
    from typer.main import get_command

    from neurofold.cli.app import app

    weed = subprocess.run([program("weed"), "server", "-h"], capture_output=True, text=True)
    known = {
        "neurofold-mlflow": [flag for option in server.params for flag in option.opts],
        "neurofold-model": [
            flag for option in get_command(app).commands["serve"].params for flag in option.opts
        ],
        "neurofold-s3": (weed.stdout + weed.stderr).split(),
    }
    for pod in (pod for pod in service_pods(overlay) if pod.name in known):
        flags = dict(argument.partition("=")[::2] for argument in pod.container["args"] if argument[0] == "-")
        assert set(flags) <= set(known[pod.name])
        assert [int(flags.get("--port") or flags["-s3.port"])] == list(pod.ports.values())


def test_gpu_workers_scale_from_zero_on_the_cuda_image(overlay):
    (cluster,) = of_kind(overlay, "RayCluster")
    assert cluster["spec"]["enableInTreeAutoscaling"]
    assert {group["minReplicas"] for group in cluster["spec"]["workerGroupSpecs"]} == {0}
    head = environment(overlay, pod_named(overlay, "ray-head"))
    assert head["NEUROFOLD_RAY_AUTOSCALES"] == "1"
    assert ("NEUROFOLD_GPUS_PER_FOLD" in head) == overlay.startswith("gpu")
    with_gpu = [
        pod for pod in service_pods(overlay) if "nvidia.com/gpu" in pod.container["resources"]["limits"]
    ]
    assert [pod.container["image"].rpartition(":")[2] for pod in with_gpu] == ["cuda"] * overlay.startswith(
        "gpu"
    )


def test_no_pod_gets_a_sidecar_and_every_volume_exists(overlay):
    names = {(each["kind"], each["metadata"]["name"]) for each in render(overlay)}
    names.add(("ConfigMap", "neurofold-ca"))  # The operator makes it.
    for pod in service_pods(overlay):
        assert pod.labels["sidecar.istio.io/inject"] == "false", pod.name
        for volume in pod.spec.get("volumes", []):
            if "configMap" in volume:
                assert ("ConfigMap", volume["configMap"]["name"]) in names
            elif "emptyDir" not in volume:
                assert ("PersistentVolumeClaim", volume["persistentVolumeClaim"]["claimName"]) in names


def test_only_mlflow_and_s3_itself_hold_the_key_to_the_models(overlay):
    key = secrets()["neurofold-s3-mlflow"]["AWS_SECRET_ACCESS_KEY"]
    holders = {pod.name: environment(overlay, pod) for pod in all_pods(overlay)}
    holders = {name: variables for name, variables in holders.items() if key in variables.values()}
    assert holders.keys() - {"neurofold-s3"} == {"neurofold-mlflow"}
    if server := holders.get("neurofold-s3"):
        identities = (ROOT / "k8s/components/seaweedfs/identities.json").read_text()
        assert set(re.findall(r"\$\{(\w+)", identities)) | {"WEED_JWT_FILER_SIGNING_KEY"} == server.keys()
        models = holders["neurofold-mlflow"]["MLFLOW_ARTIFACTS_DESTINATION"]
        assert models.replace("s3://", "arn:aws:s3:::") + "/*" in identities


def test_the_model_server_logs_with_a_key_of_its_own(overlay):
    variables = environment(overlay, pod_named(overlay, "neurofold-model"))
    assert variables["AWS_SECRET_ACCESS_KEY"] == secrets()["neurofold-s3-log"]["AWS_SECRET_ACCESS_KEY"]
    identities = (ROOT / "k8s/components/seaweedfs/identities.json").read_text()
    assert variables["NEUROFOLD_ANSWER_LOG"].replace("s3://", "arn:aws:s3:::") + "/*" in identities


def test_ray_has_the_newer_autoscaler_and_room_for_its_cache(overlay):
    assert of_kind(overlay, "RayCluster")[0]["spec"]["autoscalerOptions"]["version"] == "v2"
    for pod in (pod for pod in service_pods(overlay) if pod.name.startswith("ray-")):
        asked, limit = (
            pod.container["resources"][each]["ephemeral-storage"] for each in ("requests", "limits")
        )
        cache_gib = float(environment(overlay, pod)["NEUROFOLD_CACHE_GIB"])
        assert cache_gib < int(asked.removesuffix("Gi")) <= int(limit.removesuffix("Gi"))
        assert "NEUROFOLD_GPU_DECLARED_ONLY" not in environment(overlay, pod)


def test_a_drain_leaves_a_model_server_where_there_are_two(overlay):
    (model,) = (
        each for each in of_kind(overlay, "Deployment") if each["metadata"]["name"] == "neurofold-model"
    )
    budgets = [each["spec"] for each in of_kind(overlay, "PodDisruptionBudget")]
    assert (model["spec"]["replicas"], len(budgets)) == ((2, 1) if overlay.startswith("gpu") else (1, 0))
    assert all(each["selector"] == model["spec"]["selector"] for each in budgets)
