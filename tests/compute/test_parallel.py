"""The parallel map, with real worker processes."""

import os
import signal
import time
from functools import partial

import psutil
import pytest

from neurofold.compute import parallel
from neurofold.compute.parallel import Threshold, parallel_map, shared_pool, starts_locally
from neurofold.compute.ray_cluster import ray_scope
from neurofold.errors import InputError
from neurofold.study.schema import Compute

AUTO, AT_ONCE = Compute(backend="auto"), Threshold(-1, -1)


@pytest.fixture
def pool(monkeypatch):
    """One worker, which joins at once."""
    monkeypatch.setattr(parallel, "FOR_POOL", AT_ONCE)
    monkeypatch.setattr(parallel, "usual_processes", lambda: 2)
    with shared_pool() as pool:
        yield pool


def shared(folder, in_worker=int):
    """Work whose calls in this process wait until a worker has begun one. Each call leaves a file."""
    parent = os.getpid()
    folder.mkdir(exist_ok=True)

    def work(number):
        (folder / f"{number}-{os.getpid()}").touch()
        if os.getpid() != parent and not (folder / "begun").exists():
            (folder / "begun").touch()
            in_worker()
        while not (folder / "begun").exists():
            time.sleep(0.01)
        return number, os.getpid()

    return work


def refusing():
    """A local function travels whole, so a worker need not import these tests."""

    def refuse(*_):
        raise InputError("a.edf", "is torn", "Mend it.")

    return refuse


@pytest.mark.parametrize("backend", ["inline", "auto"])
def test_short_work_starts_no_process(backend):
    counts = []
    results = parallel_map(lambda n: (n, os.getpid()), range(9), Compute(backend=backend), counts.append)
    assert results == [(number, os.getpid()) for number in range(9)]
    assert counts[-1] == 9


def test_a_named_cluster_gets_all_work(monkeypatch):
    assert starts_locally(AUTO)
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    assert not starts_locally(AUTO)


def test_a_slow_worker_is_waited_for_and_nothing_is_done_twice(pool, tmp_path):
    parallel_map(shared(tmp_path / "warm"), range(2), AUTO)
    work = shared(tmp_path, partial(time.sleep, 6))
    numbers, pids = zip(*parallel_map(work, range(6), AUTO), strict=True)
    assert numbers == tuple(range(6))
    assert len(list(tmp_path.glob("*-*"))) == 6
    (worker,) = set(pids) - {os.getpid()}
    assert list(tmp_path.glob(f"warm/*-{worker}")), "the maps share one pool"
    pool.close()
    assert not psutil.pid_exists(worker)


def test_a_workers_fault_is_raised(pool, tmp_path):
    with pytest.raises(InputError, match=r"a\.edf: is torn"):
        parallel_map(shared(tmp_path, refusing()), range(6), AUTO)
    assert not pool.started


def test_ray_takes_over_from_a_killed_worker_and_when_work_proves_long(pool, tmp_path, monkeypatch):
    parent, killing = os.getpid(), shared(tmp_path, partial(signal.raise_signal, signal.SIGKILL))
    with ray_scope():
        numbers, pids = zip(*parallel_map(killing, range(6), AUTO), strict=True)
        assert (numbers, pids.count(parent)) == (tuple(range(6)), 5)

        monkeypatch.setattr(pool, "processes", 0)
        monkeypatch.setattr(parallel, "FOR_RAY", AT_ONCE)
        numbers, pids = zip(*parallel_map(lambda n: (n, os.getpid()), range(50), AUTO), strict=True)
        assert (numbers, pids.count(parent)) == (tuple(range(50)), 1)

        with pytest.raises(InputError, match=r"a\.edf: is torn"):
            parallel_map(refusing(), range(3), Compute(backend="ray"))
