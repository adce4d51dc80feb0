"""Folds on a real cluster of two nodes, of which the second declares a GPU."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
import ray
from ray.cluster_utils import Cluster

from neurofold._internal.private_names import ray_store
from neurofold.compute import parallel
from neurofold.compute.parallel import _any_running, parallel_map
from neurofold.compute.ray_cluster import GPU_WORK_ONLY, ray_scope, resources
from neurofold.compute.tune import run_on_tune
from neurofold.errors import InputError, ServiceError, TrainingError
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import sharing_gpus, train_folds
from neurofold.storage.workspace import Workspace, read_json
from neurofold.study.load import changed
from neurofold.study.schema import Compute

pytestmark = pytest.mark.xdist_group("faults")
LONG = {"training": {"epochs": 250, "patience": None}, "compute.checkpoint_s": 0.1}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # Keeps Ray from probing cloud metadata addresses.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(home))
        patch.setenv("GLOO_SOCKET_IFNAME", "lo")
        patch.setenv("NEUROFOLD_GPU_DECLARED_ONLY", "1")
        cluster = Cluster()
        try:
            cluster.add_node(num_cpus=1, include_dashboard=False, object_store_memory=100 << 20)
            cluster.add_node(num_cpus=1, num_gpus=1, object_store_memory=100 << 20)
            ray.init(address=cluster.address, log_to_driver=False)
            yield cluster
        finally:
            ray.shutdown()
            cluster.shutdown()


def first_fold(study, workspace, changes):
    prepared = preprocess(changed(study, changes), workspace)
    return train_folds(workspace, prepared, prepared.plan.folds[:1])[0][0]


def saved_epoch(workspace):
    epochs = [0]
    for path in workspace.local.glob("checkpoints/*/state.json"):
        with suppress(FileNotFoundError):
            epochs.append(read_json(path)["epoch"])
    return max(epochs)


def worker_on(node):
    raylet = psutil.Process(node.all_processes["raylet"][0].process.pid)
    for child in raylet.children():
        with suppress(psutil.Error):
            if "ImplicitFunc" in " ".join(child.cmdline()):
                return child
    raise AssertionError("no fold runs on the node that declares a GPU")


def test_a_fold_resumes_after_losing_its_worker_and_then_its_node(cluster, tiny_study, workspace, tmp_path):
    expected, place = first_fold(tiny_study, workspace, LONG), Workspace(tmp_path)

    def wait_past(epoch):
        while saved_epoch(place) <= epoch:
            assert not future.done(), future.result()
            time.sleep(0.02)

    (node,) = cluster.worker_nodes
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(first_fold, tiny_study, place, LONG | {"compute.backend": "ray"})
        wait_past(0)
        worker_on(node).kill()
        wait_past(first_loss := saved_epoch(place))
        # A worker outlives its node for a moment, in which this small fold could finish.
        (worker := worker_on(node)).suspend()
        cluster.remove_node(node, allow_graceful=False)
        with suppress(psutil.NoSuchProcess):
            worker.kill()
        cluster.add_node(num_cpus=1, num_gpus=1, object_store_memory=100 << 20)
        outcome = future.result()
    assert outcome.info.facts["resumed_after"] > first_loss
    assert (outcome.folder / "weights.safetensors").read_bytes() == (
        expected.folder / "weights.safetensors"
    ).read_bytes()


def test_several_workers_share_a_fold_and_take_the_same_steps_as_one(
    cluster, tiny_study, workspace, tmp_path
):
    # Without dropout, and with batches that halve evenly, the mean of two gradients is that of the whole.
    keys = {"model.dropout": 0, "training": {"epoch_size": 8, "batch_size": 8}}
    alone = first_fold(tiny_study, workspace, keys)
    compute = {"compute": {"backend": "ray", "workers_per_fold": 2, "gpus_per_fold": 0}}
    shared = first_fold(tiny_study, Workspace(tmp_path), keys | compute)
    assert (alone.info.facts["workers"], shared.info.facts["workers"]) == (1, 2)
    assert list(shared.table("predictions")["p1"]) == pytest.approx(
        list(alone.table("predictions")["p1"]), abs=1e-3
    )


def test_a_fold_that_fails_on_a_worker_fails_with_its_cause(cluster, tiny_study, workspace):
    with pytest.raises(TrainingError, match="fold-1 failed: the loss turned NaN"):
        first_fold(tiny_study, workspace, {"compute.backend": "ray", "training.learning_rate": 1e30})


def test_asking_for_more_gpus_than_there_can_be_does_not_hang(cluster, tiny_study, workspace, monkeypatch):
    keys = {"seed": 9, "compute": {"backend": "ray", "gpus_per_fold": 2, "placement_timeout_s": 1}}
    with pytest.raises(InputError, match=r"can never provide.* 1 GPUs"):
        first_fold(tiny_study, workspace, keys)
    monkeypatch.setenv("NEUROFOLD_RAY_AUTOSCALES", "1")
    with pytest.raises(ServiceError, match="no room for a fold"):
        first_fold(tiny_study, workspace, keys)


@pytest.mark.parametrize(
    ("keys", "stated", "gpus"),
    [
        ({}, "", 0.25),
        ({"training.batch_size": 1024}, "", 1),
        ({"compute.folds_per_gpu": 3}, "", 0.3333),
        ({"compute.gpus_per_fold": 0.5}, "1", 0.5),
        ({"compute.workers_per_fold": 2}, "", 1),
        ({}, "2", 2),
    ],
)
def test_small_folds_share_a_gpu_unless_told_otherwise(
    cluster, tiny_study, workspace, monkeypatch, keys, stated, gpus
):
    monkeypatch.setenv("NEUROFOLD_GPUS_PER_FOLD", stated)
    monkeypatch.setenv("NEUROFOLD_RAY_AUTOSCALES", "1")
    with ray_scope():
        compute = sharing_gpus(preprocess(changed(tiny_study, keys), workspace)).compute
        assert resources(compute) == {"CPU": 1, "GPU": gpus}


def test_a_task_that_runs_is_awaited_beyond_the_placement_timeout(cluster, monkeypatch, tmp_path):
    wait = parallel._next_finished

    def work(seconds):
        (tmp_path / "begun").touch()
        while not (tmp_path / "awaited").exists():
            time.sleep(0.02)
        time.sleep(seconds)
        return seconds

    def once_it_has_begun(*arguments):
        while not (tmp_path / "begun").exists():  # On a busy machine a worker takes long to start.
            time.sleep(0.02)
        (tmp_path / "awaited").touch()
        return wait(*arguments)

    monkeypatch.setattr(parallel, "_next_finished", once_it_has_begun)
    assert parallel_map(work, [1], Compute(placement_timeout_s=0.1)) == [1]


def test_cpu_work_times_out_and_leaves_a_node_for_gpu_work_alone(cluster):
    """The other nodes' CPUs are taken, as if no such worker could start."""
    short = Compute(gpus_per_fold=0, placement_timeout_s=3)
    taken = ray.util.placement_group([{"CPU": 1}] * 2)
    assert taken.wait(120)
    node = cluster.add_node(num_cpus=1, labels={GPU_WORK_ONLY: "true"}, object_store_memory=100 << 20)
    try:
        assert ray.get(ray.remote(num_cpus=1)(lambda: 1).remote(), timeout=120), "it takes other work"
        with pytest.raises(ServiceError, match=r"no room for a task.*placement_timeout_s"):
            parallel_map(abs, [0], short)
        with ray_scope(), pytest.raises(ServiceError, match=f"no room for a fold.*{GPU_WORK_ONLY}"):
            run_on_tune(print, [0], short, print, print)
        put, _, _ = ray_store()
        put("begun", node.node_id)
        with ray_scope():
            assert _any_running(["waiting", "begun"]) and not _any_running(["waiting"])
    finally:
        cluster.remove_node(node)
        ray.util.remove_placement_group(taken)
    with ray_scope():
        assert not _any_running(["begun"]), "its node was lost"


def test_several_workers_that_never_come_are_not_awaited_for_ever(
    cluster, tiny_study, workspace, monkeypatch
):
    monkeypatch.setenv("NEUROFOLD_RAY_AUTOSCALES", "1")
    # Long enough for the trial itself to start, which needs no GPU.
    compute = {"backend": "ray", "gpus_per_fold": 1, "workers_per_fold": 2, "placement_timeout_s": 12}
    with pytest.raises(ServiceError, match="no room for a fold"):
        first_fold(tiny_study, workspace, {"seed": 10, "compute": compute})
