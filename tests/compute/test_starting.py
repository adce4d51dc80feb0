"""Ray's start, and a GPU that torch cannot use."""

import os
from types import SimpleNamespace

import pytest
import ray
import torch

from neurofold.compute import ray_cluster, tune
from neurofold.errors import ServiceError
from neurofold.study.schema import Compute

without_gpu = pytest.mark.skipif(torch.cuda.is_available(), reason="torch has a GPU here")


@pytest.mark.parametrize("misses", [2, 3])
def test_a_start_that_times_out_is_tried_three_times(monkeypatch, misses):
    homes = []

    def init(**options):
        homes.append(ray_cluster.Path.home())
        if len(homes) <= misses:
            (logs := homes[-1] / "session_2026/logs").mkdir(parents=True)
            (logs / "gcs_server.err").touch()
            (logs / "raylet.err").write_text("Starting\nToo many open files\n")
            raise Exception("The current node timed out during startup.")

    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr(ray, "is_initialized", lambda: False)
    monkeypatch.setattr(ray, "shutdown", lambda: None)
    with ray_cluster.ray_scope():
        if misses == 3:
            said = r"3 attempts: The current node timed out.*raylet.err ends with: Too many.*backend=inline"
            with pytest.raises(ServiceError, match=said):
                ray_cluster.connect()
        else:
            assert ray_cluster.connect() is ray
    assert len(set(homes)) == 3 and not any(home.exists() for home in homes)


def test_one_process_starts_ray_twice_and_keeps_its_own_token(monkeypatch):
    monkeypatch.setattr(ray_cluster, "START_ATTEMPTS", 1)
    monkeypatch.delenv("RAY_AUTH_TOKEN", raising=False)
    tokens = []
    for own in None, "a" * 64:
        if own:
            monkeypatch.setenv("RAY_AUTH_TOKEN", own)
        before = dict(os.environ)
        with ray_cluster.ray_scope():
            task = ray_cluster.connect().remote(lambda: os.environ["RAY_AUTH_TOKEN"])
            tokens.append(ray.get(task.remote(), timeout=120))
            assert os.environ.get("RAY_AUTH_TOKEN") == own
        assert dict(os.environ) == before
    assert len({*tokens, own}) == 3


@without_gpu
def test_a_fold_refuses_a_gpu_that_torch_cannot_use(monkeypatch):
    reports, done = [], []
    monkeypatch.setattr("ray.tune.report", reports.append)
    monkeypatch.delenv("NEUROFOLD_GPU_DECLARED_ONLY", raising=False)
    for wanted in ({"CPU": 1}, {"CPU": 1, "GPU": 0.25}):
        tune._trial({"number": 0}, lambda item, wanted, report: done.append(wanted), [None], wanted, True)
    ((kind, (message,)),) = (report["failure"] for report in reports)
    assert (done, kind) == ([{"CPU": 1}], "ServiceError") and "TORCH_BUILD=cu126" in message


@without_gpu
def test_on_ones_own_machine_such_a_gpu_is_not_asked_for(monkeypatch):
    node = {"Alive": True, "Resources": {"CPU": 4, "GPU": 1}}
    monkeypatch.setattr(ray_cluster, "connect", lambda: SimpleNamespace(nodes=lambda: [node]))
    assert ray_cluster.resources(Compute()) == {"CPU": 1}
    assert ray_cluster.resources(Compute(gpus_per_fold=1)) == {"CPU": 1, "GPU": 1}
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    assert "GPU" in ray_cluster.resources(Compute())


def test_few_folds_of_several_workers_wait_on_a_growing_cluster(monkeypatch):
    monkeypatch.setenv("NEUROFOLD_RAY_AUTOSCALES", "1")
    assert (tune._at_once(1, {"CPU": 1}), tune._at_once(2, {"CPU": 1})) == (None, 4)
