"""The optional components, built into an overlay, and the alerts under promtool."""

import shutil
import subprocess

import kubernetes_validate
import pytest
import yaml

from tests.cluster import test_manifests as checks
from tests.cluster.manifests import Pod, environment, of_kind, render, secrets, selects, service_pods
from tests.cluster.prerequisites import ROOT, program

RULES = yaml.safe_load((ROOT / "k8s/components/prometheus/rules.yaml").read_text())["spec"]
ALERTS = {rule["alert"]: rule for rule in RULES["groups"][0]["rules"]}


@pytest.fixture(scope="module")
def overlay(tmp_path_factory):
    folder = shutil.copytree(ROOT / "k8s", tmp_path_factory.mktemp("optional") / "k8s") / "overlays/gpu"
    settings = yaml.safe_load((folder / "kustomization.yaml").read_text())
    settings["components"] += ["../../components/prometheus", "../../components/ingress"]
    (folder / "kustomization.yaml").write_text(yaml.safe_dump(settings))
    return folder


def pod_in(namespace):
    return Pod(namespace, {}, {}, namespace)


def test_they_keep_what_holds_of_every_overlay(overlay):
    for resource in render(overlay):
        if resource["kind"] not in ("RayCluster", "PodMonitor", "PrometheusRule"):
            kubernetes_validate.validate(resource, "1.33", strict=True)
    checks.test_every_call_finds_its_service_and_is_let_through(overlay)
    checks.test_other_pods_reach_nothing(overlay)
    checks.test_pods_are_unprivileged_bounded_and_probed(overlay)
    checks.test_no_pod_gets_a_sidecar_and_every_volume_exists(overlay)


def test_prometheus_reaches_what_it_scrapes_and_no_more(overlay):
    for monitor in (each["spec"] for each in of_kind(overlay, "PodMonitor")):
        (endpoint,) = monitor["podMetricsEndpoints"]
        pods = [pod for pod in service_pods(overlay) if selects(monitor["selector"], pod)]
        ports = [({"metrics": 8080} | pod.ports)[endpoint["port"]] for pod in pods]  # KubeRay adds that one
        assert pods and all(
            checks.allowed(overlay, pod_in("monitoring"), *at) for at in zip(pods, ports, strict=True)
        )
        if token := endpoint.get("authorization", {}).get("credentials"):
            assert token["key"] in secrets()[token["name"]]
    assert not checks.allowed(overlay, pod_in("monitoring"), checks.pod_named(overlay, "ray-head"), 8265)


def test_the_ingress_is_let_through_under_names_that_mlflow_accepts(overlay):
    rules = of_kind(overlay, "Ingress")[0]["spec"]["rules"]
    for rule in rules:
        service = rule["http"]["paths"][0]["backend"]["service"]
        pod = checks.pod_named(overlay, service["name"])
        assert checks.allowed(overlay, pod_in("traefik"), pod, pod.ports[service["port"]["name"]])
    from mlflow.server.security_utils import should_block_cors_request

    settings = environment(overlay, checks.pod_named(overlay, "neurofold-mlflow"))
    origin, origins = f"https://{rules[0]['host']}", settings["MLFLOW_SERVER_CORS_ALLOWED_ORIGINS"].split(",")
    assert should_block_cors_request(origin, "POST", None) and not should_block_cors_request(
        origin, "POST", origins
    )
    assert rules[0]["host"] in settings["MLFLOW_SERVER_ALLOWED_HOSTS"].split(",")


DUE, SUCCESS = (
    f'kube_cronjob_status_last_{word}_time{{cronjob="neurofold-backup"}}'
    for word in ("schedule", "successful")
)
ENDED, UP = "neurofold_retraining_ended_timestamp_seconds", 'up{job="kubeflow/neurofold-exporter"}'
OUTSIDE, ANSWERS = "neurofold_out_of_range_answers_total", "neurofold_answers_total"
FELL, DRIFTED = (f'neurofold_monitor_alarm{{kind="{kind}"}}' for kind in ("accuracy", "drift"))
LOOKED = "neurofold_monitor_ended_timestamp_seconds"
# Samples are five minutes apart, and each case is judged at 50 hours, which is sample 600 and second 180000.
CASES = [
    ("RetrainingFailed", {"neurofold_retraining_failed": "0x590 1x10"}, True),
    ("RetrainingFailed", {"neurofold_retraining_failed": "1x590 0x10"}, False),
    ("RetrainingOverdue", {ENDED: "0x600"}, True),
    ("RetrainingOverdue", {ENDED: "90000x600"}, False),
    ("RetrainingUnwatched", {UP: "1x580 0x20"}, True),
    ("RetrainingUnwatched", {UP: "1x600"}, False),
    ("BackupFailed", {DUE: "170000x600", SUCCESS: "160000x600"}, True),
    ("BackupFailed", {DUE: "170000x600"}, True),
    ("BackupFailed", {DUE: "0x600", SUCCESS: "60x600"}, True),
    ("BackupFailed", {DUE: "170000x600", SUCCESS: "170060x600"}, False),
    ("BackupFailed", {DUE: "160000x597 179400x3", SUCCESS: "160060x600"}, False),  # It is under way.
    ("LogFailing", {"neurofold_log_failures_total": "0x590 0+300x10"}, True),
    ("LogFailing", {"neurofold_log_failures_total": "0x500 300x100"}, False),
    ("InputsOutOfRange", {ANSWERS: "0+2x600", OUTSIDE: "0x540 0+1x60"}, True),
    ("InputsOutOfRange", {ANSWERS: "_x540 0+2x60", OUTSIDE: "_x540 0+1x60"}, True),
    ("InputsOutOfRange", {ANSWERS: "0+2x600", OUTSIDE: "0+1x600"}, False),  # Many, but no more than before.
    ("InputsOutOfRange", {ANSWERS: "0+20x600", OUTSIDE: "0x540 0+1x60"}, False),
    ("InputsOutOfRange", {ANSWERS: "0x580 2x20", OUTSIDE: "0x580 2x20"}, False),
    ("AccuracyFell", {FELL: "_x590 1x10"}, True),
    ("AccuracyFell", {FELL: "1x590 stale", DRIFTED: "1x600"}, False),
    ("InputsDrifted", {DRIFTED: "_x590 1x10"}, True),
    ("InputsDrifted", {DRIFTED: "1x590 stale", FELL: "1x600"}, False),
    ("MonitorOverdue", {LOOKED: "-600000x600"}, True),
    ("MonitorOverdue", {LOOKED: "-430000x600"}, False),  # A week ago.
]


def test_each_alert_fires_when_it_should_and_only_then(tmp_path):
    assert {f"Neurofold{name}" for name, _, _ in CASES} == ALERTS.keys()
    for number, (name, series, fires) in enumerate(CASES):
        test = {
            "interval": "5m",
            "input_series": [{"series": key, "values": values} for key, values in series.items()],
            "promql_expr_test": [
                {
                    "expr": f'count(ALERTS{{alertname="Neurofold{name}", alertstate="firing"}})',
                    "eval_time": "50h",
                    "exp_samples": [{"labels": "{}", "value": 1}] * fires,
                }
            ],
        }
        # Every rule that a case is given is evaluated 600 times.
        own = {"groups": [{"name": name, "rules": [ALERTS[f"Neurofold{name}"]]}]}
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(own))
        suite = {"rule_files": [f"{name}.yaml"], "evaluation_interval": "5m", "tests": [test]}
        (tmp_path / f"case-{number}.yaml").write_text(yaml.safe_dump(suite))
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(RULES))
    for words in (["check", "rules", "rules.yaml"], ["test", "rules", *tmp_path.glob("case-*")]):
        subprocess.run([program("promtool"), *words], cwd=tmp_path, check=True)
