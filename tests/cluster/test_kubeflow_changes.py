"""What infra/kubeflow lets the pods of a run reach, and which of their failures it retries."""

import re

import pytest
import yaml

from neurofold.cluster.pod import INPUT_FAULT
from tests.cluster.prerequisites import ROOT

KFP = {"application-crd-id": "kubeflow-pipelines"}
# The release's pods, by a label of each, with the ports that they listen on.
SERVERS = {
    ("app", "ml-pipeline"): (8887, 8888),
    ("app", "ml-pipeline-ui"): (3000,),
    ("app", "mysql"): (3306,),
    ("app", "seaweedfs"): (8111, 8333, 8888, 9333, 18888, 19333),
    ("component", "metadata-grpc-server"): (8080,),
}


def read(name):
    return list(yaml.safe_load_all((ROOT / "infra/kubeflow" / name).read_text()))


def selects(selector, labels):
    expressions = selector.get("matchExpressions", [])
    assert all(each["operator"] == "Exists" for each in expressions)
    matches = selector.get("matchLabels", {}).items() <= labels.items()
    return matches and all(each["key"] in labels for each in expressions)


def reached_by(caller):
    return {
        (name, port)
        for (key, name), ports in SERVERS.items()
        for policy in read("policies.yaml")
        if selects(policy["spec"]["podSelector"], KFP | {key: name})
        for rule in policy["spec"]["ingress"]
        if "from" not in rule or any(selects(peer["podSelector"], caller) for peer in rule["from"])
        for port in ports
        if "ports" not in rule or {"port": port} in rule["ports"]
    }


def test_a_run_reaches_neither_the_database_nor_the_filer():
    shared = {("ml-pipeline", 8887), ("ml-pipeline", 8888), ("seaweedfs", 8333)}
    assert reached_by({"workflows.argoproj.io/workflow": "a"}) == shared | {("metadata-grpc-server", 8080)}
    assert reached_by({"app.kubernetes.io/name": "neurofold-retention"}) == shared
    assert reached_by({"app.kubernetes.io/name": "neurofold-model"}) == set()
    assert ("mysql", 3306) in reached_by(KFP)


@pytest.mark.parametrize(
    ("message", "retries"),
    [
        ("pod deleted", 2),
        ("main: OOMKilled (exit code 137)", 2),
        (f"main: Error (exit code 1): {INPUT_FAULT}", 0),
        ("", 0),  # A graph.
    ],
)
def test_a_lost_driver_is_retried_but_no_graph_and_no_refusal(message, retries):
    defaults = yaml.safe_load(read("retries.yaml")[0]["data"]["workflowDefaults"])
    strategy = defaults["spec"]["templateDefaults"]["retryStrategy"]
    # But for `contains`, this much of Argo's language is Python.
    python = re.sub(r"lastRetry.message contains ('.*?')", r"\1 in lastRetry.message", strategy["expression"])
    again = eval(python.replace("lastRetry.message", repr(message)))
    assert (int(strategy["limit"]) if again else 0) == retries
