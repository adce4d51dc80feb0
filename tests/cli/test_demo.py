"""The installed command, in an environment that holds none of our switches."""

import ipaddress
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from neurofold._internal.offline import ENVIRONMENT
from neurofold.simulate.cohort import simulate
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from tests.cluster.prerequisites import require
from tests.faults.recovery import statuses
from tests.networks import DENSE_EEG

SMALL = ["--set=simulation={subjects: 12, duration_s: 12}", "--set=folds.k=2", "--set=compute.backend=ray"]
DEMO = [sys.executable, "-m", "neurofold", "demo", *SMALL]
LOOPBACK_ONLY = ["unshare", "--net", "--map-root-user", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
LISTING_MODULES = """
import atexit, runpy, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
runpy.run_module("neurofold", run_name="__main__")
"""


@pytest.fixture
def user(tmp_path):
    """Options for a subprocess. Libraries keep quiet when they see CI or pytest, so those signs go too."""
    require(
        shutil.which("ip") and subprocess.run([*LOOPBACK_ONLY, "true"]).returncode == 0,
        "needs network namespaces",
    )
    hidden = ("CI", "PYTEST", "RAY_", "AWS_", "MLFLOW_", "GLOO_", *ENVIRONMENT)
    kept = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
    (tmp_path / "home").mkdir()
    return {
        "cwd": tmp_path,
        "env": kept | {"HOME": str(tmp_path / "home"), "STARTED_BY": str(tmp_path)},
        "text": True,
    }


def left_behind(folder):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd() == str(folder) or process.environ().get("STARTED_BY") == str(folder):
                found.append(process.cmdline())
    return found


def test_the_demo_runs_and_tries_no_address_but_loopback(user, tmp_path):
    require(shutil.which("strace"), "needs strace")
    trace = [
        "strace",
        "-f",
        "--seccomp-bpf",
        "-qq",
        "-e",
        "trace=connect,sendto,sendmsg,sendmmsg",
        "-s0",
        "-o",
        "trace",
    ]
    done = subprocess.run([*LOOPBACK_ONLY, *trace, *DEMO, "--json"], capture_output=True, **user)
    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout)
    assert {"run_id", "report", "folds", "metrics", "model", "warnings"} <= set(document)
    assert {"auc", "accuracy", "balanced_accuracy"} <= set(document["metrics"]["subject"])
    steps = [line.split()[0] for line in done.stderr.splitlines()]
    assert steps == ["simulate", "validate", "preprocess", "train", "evaluate", "register"]
    calls = (tmp_path / "trace").read_text()
    addresses = {
        ipaddress.ip_address(a.removeprefix("::ffff:"))
        for a in re.findall(r'(?:inet_addr\(|AF_INET6, )"(.+?)"', calls)
    }
    assert addresses and all(address.is_loopback for address in addresses), addresses
    assert "htons(53)" not in calls
    assert left_behind(tmp_path) == []
    assert sorted(path.name for path in tmp_path.iterdir()) == [".neurofold", "home", "trace"]
    assert not (tmp_path / "home" / ".ray").exists()


def test_the_default_command_runs_whole_and_a_rerun_loads_no_heavy_library(user, tmp_path):
    study = simulate("eeg", tmp_path / "cohort", ["simulation={subjects: 24, duration_s: 20}"])
    command = [*LOOPBACK_ONLY, sys.executable, "-c", LISTING_MODULES, "run", "eeg"]
    command += ["--data", str(study.with_name("manifest.csv")), "--json"]
    first, again = (subprocess.run(command, capture_output=True, **user) for _ in range(2))
    assert first.returncode == again.returncode == 0, first.stderr[-3000:] + again.stderr[-3000:]
    document = json.loads(first.stdout)
    assert (len(document["folds"]), document["model"]["version"]) == (5, 1)
    assert document["metrics"]["subject"]["auc"] > 0.7
    assert json.loads(again.stdout) == document
    loaded = [set(done.stderr.splitlines()[-1].split()) for done in (first, again)]
    assert "great_expectations" in loaded[0] and "torch" not in loaded[0]
    assert not loaded[1] & {"great_expectations", "mlflow", "numba", "sklearn"}
    assert left_behind(tmp_path) == []


def test_ctrl_c_while_training_leaves_no_process_and_no_running_run(user, tmp_path):
    endless = [
        *(f"--set={key}" for key in DENSE_EEG),
        "--set=training={epochs: 1000000, patience: null}",
        "--set=compute.checkpoint_s=0",
    ]
    process = subprocess.Popen(
        [*LOOPBACK_ONLY, *DEMO, *endless],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # A background job inherits it ignored.
        **user,
    )
    while not list(tmp_path.glob(".neurofold/checkpoints/*")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.2)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert left_behind(tmp_path) == []
    study = load_study("eeg", overrides=["name=eeg-simulated"])
    assert statuses(Workspace(tmp_path / ".neurofold"), study) == ["KILLED"]
