"""The rendered manifests, the compiled pipelines and the secrets, as plain values."""

import base64
import os
import subprocess
from dataclasses import dataclass
from functools import cache

import yaml

from neurofold.cluster.pod import S3_VARIABLES
from tests.cluster.prerequisites import ROOT, program

OVERLAYS = sorted(path.name for path in (ROOT / "k8s/overlays").iterdir())


@dataclass
class Pod:
    name: str
    labels: dict
    spec: dict
    namespace: str = "kubeflow"

    @property
    def container(self):
        (only,) = self.spec["containers"]
        return only

    @property
    def ports(self):
        return {port["name"]: port["containerPort"] for port in self.container.get("ports", [])}


@cache
def render(overlay):
    text = subprocess.check_output([program("kubectl"), "kustomize", ROOT / "k8s/overlays" / overlay])
    return list(yaml.safe_load_all(text))


def of_kind(overlay, *kinds):
    return [each for each in render(overlay) if each["kind"] in kinds]


def beside(overlay, pod, kind):
    """The objects of a kind in a pod's namespace, by name."""
    found = (each for each in of_kind(overlay, kind) if each["metadata"]["namespace"] == pod.namespace)
    return {each["metadata"]["name"]: each for each in found}


def decoded(secret):
    return {key: base64.b64decode(value).decode() for key, value in secret["data"].items()}


@cache
def _printed_secrets():
    variables = {"PATH": os.environ["PATH"], "PRINT": "1"}
    text = subprocess.check_output([ROOT / "infra/create-secrets.sh", "kubeflow"], env=variables)
    return list(yaml.safe_load_all(text))


def secrets(namespace="kubeflow"):
    found = (each for each in _printed_secrets() if each["metadata"]["namespace"] == namespace)
    return {each["metadata"]["name"]: decoded(each) for each in found}


@cache
def compiled():
    files = sorted((ROOT / "pipelines/compiled").glob("*.yaml"))
    return {file.stem: list(yaml.safe_load_all(file.read_text())) for file in files}


def task_pods(pipeline):
    """A pipeline's tasks, in the form of the pods that KFP makes of them."""
    spec, platform = compiled()[pipeline]
    for name, executor in spec["deploymentSpec"]["executors"].items():
        extra = platform["platforms"]["kubernetes"]["deploymentSpec"]["executors"][name]
        variables = list(executor["container"].get("env", []))
        for kind, source in (("configMap", "configMapAsEnv"), ("secret", "secretAsEnv")):
            for each in extra.get(source, []):
                for pair in each["keyToEnv"]:
                    reference = {"name": each[f"{kind}Name"], "key": pair[f"{kind}Key"]}
                    reference["optional"] = each.get("optional", False)
                    variables.append({"name": pair["envVar"], "valueFrom": {f"{kind}KeyRef": reference}})
        # Protobuf writes the ids as text.
        context = {key: value is True or int(value) for key, value in extra["securityContext"].items()}
        container = executor["container"] | {"env": variables, "securityContext": context}
        volumes = [
            {"name": each["volumeName"], "emptyDir": {"sizeLimit": each.get("sizeLimit")}}
            for each in extra.get("emptyDirMounts", [])
        ]
        labels = extra["podMetadata"]["labels"]
        yield Pod(name.removeprefix("exec-"), labels, {"containers": [container], "volumes": volumes})


def service_pods(overlay):
    for each in of_kind(overlay, "Deployment", "StatefulSet", "CronJob"):
        template = each["spec"].get("jobTemplate", each)["spec"]["template"]
        yield Pod(each["metadata"]["name"], template["metadata"]["labels"], template["spec"])
    (ray,) = of_kind(overlay, "RayCluster")
    for group in (ray["spec"]["headGroupSpec"], *ray["spec"]["workerGroupSpecs"]):
        name = group.get("groupName", "head")
        labels = {"ray.io/cluster": ray["metadata"]["name"], "ray.io/group": name}  # as KubeRay adds them
        labels |= group["template"]["metadata"]["labels"]
        yield Pod(f"ray-{name}", labels, group["template"]["spec"], ray["metadata"]["namespace"])


def all_pods(overlay):
    return [*service_pods(overlay), *(pod for pipeline in compiled() for pod in task_pods(pipeline))]


def environment(overlay, pod):
    """A pod's variables. A required reference to something that does not exist raises KeyError."""
    maps = {name: each["data"] for name, each in beside(overlay, pod, "ConfigMap").items()}
    sources = {"configMap": maps, "secret": secrets(pod.namespace)}
    variables = {}
    for source in pod.container.get("envFrom", []):
        ((kind, reference),) = source.items()
        variables |= sources[kind.removesuffix("Ref")][reference["name"]]
    for variable in pod.container.get("env", []):
        if "value" in variable:
            variables[variable["name"]] = variable["value"]
        else:
            ((kind, reference),) = variable["valueFrom"].items()
            if kind == "fieldRef":
                variables[variable["name"]] = {"metadata.namespace": "kubeflow"}[reference["fieldPath"]]
                continue
            known = sources[kind.removesuffix("KeyRef")]
            if reference["key"] in known.get(reference["name"], {}) or not reference.get("optional"):
                variables[variable["name"]] = known[reference["name"]][reference["key"]]
    return variables | {usual: variables[ours] for ours, usual in S3_VARIABLES.items() if ours in variables}


def selects(selector, pod):
    expressions = selector.get("matchExpressions", [])
    assert all(each["operator"] == "In" for each in expressions)
    return selector.get("matchLabels", {}).items() <= pod.labels.items() and all(
        pod.labels.get(each["key"]) in each["values"] for each in expressions
    )
