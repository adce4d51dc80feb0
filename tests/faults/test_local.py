"""Faults of one machine. Each run is a forked process, which spares it the imports."""

import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from mlflow import MlflowClient
from safetensors import SafetensorError

from neurofold.data.preprocessing.shards import Shard
from neurofold.errors import NeurofoldError, TrainingError
from neurofold.registry import store
from neurofold.registry.versions import model_names
from neurofold.steps.run import run
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from neurofold.training.checkpoints import Checkpoints
from tests.faults.recovery import assert_recovers, statuses

pytestmark = pytest.mark.xdist_group("faults")
FORK = multiprocessing.get_context("fork")


def start(study, workspace, prepare=lambda: None):
    """A process that runs the study, and the queue on which it reports a failure."""
    failures = FORK.SimpleQueue()

    def work():
        prepare()
        try:
            run(study, workspace)
        except NeurofoldError as error:
            failures.put(str(error))
            sys.exit(1)

    (process := FORK.Process(target=work)).start()
    return process, failures


def when_publishing(kind, nth, action):
    """Act when the nth output of a kind has been written, and is not yet in place."""
    seen = []

    def hook(event, arguments):
        if event == "os.rename" and Path(arguments[1]).parent.name == kind:
            seen.append(event)
            if len(seen) == nth:
                action()

    return lambda: sys.addaudithook(hook)


def kill(*_, **__):
    os.kill(os.getpid(), signal.SIGKILL)


MOMENTS = {
    "validate": when_publishing("facts", 5, kill),
    "preprocess": when_publishing("shards", 5, kill),
    "train": when_publishing("checkpoints", 7, kill),
    "evaluate": when_publishing("reports", 1, kill),
    "upload": lambda: setattr(MlflowClient, "create_model_version", kill),
    # The version exists by then, and the model's lock is held.
    "register": lambda: setattr(MlflowClient, "set_registered_model_alias", kill),
}


@pytest.mark.parametrize("step", MOMENTS)
def test_kill_9_in_each_step(tiny_study, fresh, undisturbed, step, monkeypatch):
    process, _ = start(tiny_study, fresh, MOMENTS[step])
    process.join()
    assert process.exitcode == -signal.SIGKILL
    monkeypatch.setattr(store, "LEASE_S", 0.3)
    training = assert_recovers(tiny_study, fresh, undisturbed).evaluation.training
    if step == "train":
        assert (training.trained, training.folds[1].info.facts["resumed_after"]) == (2, 2)


def test_a_corrupted_shard_and_checkpoint_are_found_and_made_again(tiny_study, fresh, undisturbed):
    start(tiny_study, fresh, MOMENTS["train"])[0].join()
    for path in [
        *fresh.local.glob("shards/*/examples.npy"),
        *fresh.local.glob("checkpoints/*/*.safetensors"),
    ]:
        path.write_bytes(path.read_bytes()[:-64] + bytes(range(64)))
    assert (
        assert_recovers(tiny_study, fresh, undisturbed)
        .evaluation.training.folds[1]
        .info.facts["resumed_after"]
        == 0
    )


def test_two_runs_at_once(tiny_study, fresh, undisturbed):
    for process, failures in [start(tiny_study, fresh) for _ in range(2)]:
        process.join()
        assert process.exitcode == 0, failures.empty() or failures.get()
    assert_recovers(tiny_study, fresh, undisturbed)


@pytest.fixture
def small_disk(tmp_path, empty_database):
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", tmp_path]).returncode:
        pytest.skip("mounting a small disk needs root")
    shutil.copy(empty_database, tmp_path)
    yield Workspace(tmp_path)
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


@pytest.mark.parametrize(("kind", "nth"), [("shards", 5), ("folds", 1), ("reports", 1)])
def test_a_full_disk(tiny_study, small_disk, undisturbed, kind, nth, monkeypatch):
    monkeypatch.setattr(store, "LEASE_S", 0.3)
    ballast = small_disk.local / "ballast"

    def fill():
        with suppress(OSError):
            ballast.write_bytes(bytes(32 << 20))

    process, failures = start(tiny_study, small_disk, when_publishing(kind, nth, fill))
    process.join()
    assert not failures.empty() and "disk is full" in failures.get()
    ballast.unlink()
    assert_recovers(tiny_study, small_disk, undisturbed)


def test_a_fold_that_turns_nan_fails_the_run_and_registers_nothing(tiny_study, workspace):
    diverging = changed(tiny_study, {"name": "diverging", "training.learning_rate": 1e30})
    with pytest.raises(TrainingError, match="fold-1 failed: the loss turned NaN"):
        run(diverging, workspace)
    assert statuses(workspace, diverging) == ["FAILED"]
    with store.registry(workspace) as client:
        assert "diverging" not in model_names(client)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_a_shard_or_a_checkpoint_that_holds_a_pickle_runs_no_code(tiny_study, fresh):
    trap = Trap(str(fresh.local / "sprung"))
    with fresh.publish("shards", "key") as folder:
        np.save(folder / "index.npy", np.array([trap], object))
    with fresh.publish("checkpoints", "key-0") as folder:
        (folder / "state.json").write_text('{"epoch": 1}')
        (folder / "tensors.safetensors").write_bytes(pickle.dumps(trap))
    with pytest.raises(ValueError, match="allow_pickle"):
        Shard(fresh.fetch("shards", "key")).index()
    with pytest.raises(SafetensorError):
        Checkpoints(fresh, "key", 0).latest()
    assert not (fresh.local / "sprung").exists()
