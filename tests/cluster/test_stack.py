"""The local stack is private, asks for credentials, and stops only its own processes."""

import ipaddress
import json
import subprocess
import sys

import psutil
import pytest
import requests

from infra.stack import control, services
from infra.stack.processes import Processes, StackError


def test_every_service_listens_on_loopback_only(stack):
    processes = Processes(stack.folder)
    assert set(processes.running()) == {"postgres", "s3", "mlflow", "ray"}
    ours = {process.pid for process in processes.with_descendants()}
    listening = [
        c.laddr.ip for c in psutil.net_connections() if c.pid in ours and c.status == psutil.CONN_LISTEN
    ]
    assert len(listening) > 10
    assert all(ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback for ip in listening)


def test_services_refuse_callers_without_credentials(stack):
    for variable, path in [
        ("MLFLOW_TRACKING_URI", "/api/2.0/mlflow/registered-models/search"),
        ("RAY_API_SERVER_ADDRESS", "/api/jobs/"),
        ("AWS_ENDPOINT_URL", "/neurofold/"),
    ]:
        assert requests.get(stack.variables[variable] + path).status_code in (401, 403), variable


def test_the_serving_account_reads_models_and_cannot_change_them(stack):
    url = stack.variables["MLFLOW_TRACKING_URI"] + "/api/2.0/mlflow/registered-models"
    pipeline, serving = (
        (who, stack.variables[f"MLFLOW_{who.upper()}_PASSWORD"]) for who in ("pipeline", "serving")
    )
    model = {"name": "rights"}
    assert requests.post(f"{url}/create", json=model, auth=pipeline).ok
    assert requests.get(f"{url}/get", params=model, auth=serving).ok
    assert requests.delete(f"{url}/delete", json=model, auth=serving).status_code == 403
    assert requests.delete(f"{url}/delete", json=model, auth=pipeline).ok


def test_a_second_start_leaves_the_running_stack_alone(stack):
    with pytest.raises(StackError, match="already running"):
        control.start(stack.folder)
    assert len(Processes(stack.folder).running()) == 4


def test_stop_ends_descendants_and_spares_a_process_that_reuses_an_id(tmp_path, monkeypatch):
    monkeypatch.setattr("infra.stack.processes.STOP_TIMEOUT_S", 0.5)
    processes = Processes(tmp_path)
    processes.start("parent", ["sh", "-c", "sleep 60 & wait"])
    processes.wait_for("parent", lambda: len(processes.with_descendants()) == 2)
    ours = processes.with_descendants()
    with subprocess.Popen(["sleep", "60"]) as bystander:
        (tmp_path / "stale.pid").write_text(json.dumps({"pid": bystander.pid, "started": 0}))
        processes.stop()
        spared = bystander.poll() is None
        bystander.kill()
    assert spared
    assert all(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in ours)


def test_a_service_that_dies_is_reported_with_its_log(tmp_path):
    processes = Processes(tmp_path)
    processes.start("broken", [sys.executable, "-c", "raise SystemExit('port taken')"])
    with pytest.raises(StackError, match="port taken"):
        processes.wait_for("broken", lambda: False)
    processes.stop()


FLAKY_NODES = """
import http.server, os, pathlib, sys
if pathlib.Path.home().name in os.environ["FAILING"].split():
    sys.exit("The current node timed out during startup")
os.makedirs("api/gcs_healthz")
pathlib.Path(sys.argv[3]).write_text("127.0.0.1:1")
http.server.HTTPServer(("127.0.0.1", int(sys.argv[1])), http.server.SimpleHTTPRequestHandler).serve_forever()
"""


@pytest.mark.parametrize("failing", ["r1 r2", "r1 r2 r3"])
def test_ray_gets_three_attempts_to_start_and_the_other_services_stay(tmp_path, monkeypatch, failing):
    (script := tmp_path / "nodes.py").write_text(FLAKY_NODES)
    monkeypatch.setattr(services, "RAY_NODES", script)
    processes = Processes(tmp_path)
    processes.start("s3", ["sleep", "60"])
    try:
        if "r3" in failing:
            with pytest.raises(StackError, match="timed out during startup"):
                services.start_ray(processes, tmp_path, {"FAILING": failing})
        else:
            assert (
                services.start_ray(processes, tmp_path, {"FAILING": failing})["RAY_ADDRESS"] == "127.0.0.1:1"
            )
            assert set(processes.running()) == {"s3", "ray"}
    finally:
        processes.stop()
