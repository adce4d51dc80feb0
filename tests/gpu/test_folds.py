"""Folds on a GPU against the same folds on the CPU: `make gpu-test`.

They need neither the root conftest nor the platform's libraries. `make gpu-test DEVICE=cpu` puts the CPU
on both sides, which tries the tests themselves.
"""

import os
import time
from contextlib import closing

import numpy as np
import pytest
import torch

from neurofold.compute.pool import Pool
from neurofold.storage.workspace import Workspace
from neurofold.study.kinds import Model
from neurofold.training.checkpoints import Checkpoints
from neurofold.training.device_check import SmallFold, disagreement
from neurofold.training.loop import autocast, on_device
from neurofold.training.trained import strategy_of
from tests.models.test_contract import BAGS, MODELS, SIGNAL, SPECTRUM

DEVICE = os.environ.get("NEUROFOLD_TEST_DEVICE") or "cuda"
pytestmark = pytest.mark.skipif(DEVICE == "cuda" and not torch.cuda.is_available(), reason="torch has no GPU")

OF_MODELS = {name: SmallFold({"model": name, **keys}, example) for name, (example, keys) in MODELS.items()}
NETWORKS = [name for name in MODELS if Model.known()[name].model_construct().uses_gpu()]
DENSE = {"model": "dense"}
# The machines and readouts get a GPU only if a study asks for one, or beside a network.
FOLDS = {name: OF_MODELS[name] for name in (*NETWORKS, "blend", "svm", "mi-svm", "set-kernel-svm")} | {
    # So narrow and so deep, it starts to learn when its dropout happens to let it.
    "vgg": SmallFold(
        {"model": {"name": "vgg", "width": 2, "dropout": 0.1}, "training.epochs": 12}, MODELS["vgg"][0]
    ),
    "readouts": SmallFold(
        {
            "model": "blend",
            "model.candidates": [{"name": "spectral", "kernel": "rbf"}, "random-kernels"],
            "training.strategy": "blended",
        },
        SIGNAL,
    ),
    "bags": SmallFold(DENSE | BAGS, SPECTRUM),
    "attention": SmallFold(
        DENSE | {"training.strategy": {"name": "bags", "size": 2, "pooling": "attention"}}
    ),
    "distilled": SmallFold(DENSE | {"training.strategy": {"name": "distilled", "runs": 4, "factor": 1}}),
    "positive-unlabelled": SmallFold(DENSE | {"training.strategy": "positive-unlabelled"}),
    "network-beside-features": SmallFold(
        {"model": "blend", "model.candidates": ["tangent", "compact"], "training.strategy": "blended"}, SIGNAL
    ),
}


def fold_of(name):
    if name == "braindecode":
        pytest.importorskip(name)
    return FOLDS[name]


@pytest.mark.parametrize("name", FOLDS)
def test_a_fold_learns_what_it_does_on_the_cpu_and_is_served_there(name):
    fold = fold_of(name)
    assert disagreement(fold.run(DEVICE), fold.run("cpu")) is None


def first_step(fold, device):
    """The loss, its gradient, and the types that the layers gave."""
    context, batch, types = fold.context(device), fold.examples(16, 0), set()
    strategy = strategy_of(context.study)
    network = strategy.start(context).train()
    strategy.adapt(network, batch, context)
    for layer in network.modules():
        layer.register_forward_hook(lambda layer, given, result: types.add(getattr(result, "dtype", None)))
    arrays = batch.load(np.arange(16)), batch.labels, np.ones(16, np.float32)
    with autocast(context.device):
        loss = strategy.loss(network, *(on_device(one, context.device) for one in arrays))
    (256 * loss).backward()  # Scaled, as in training, or small gradients would vanish in half precision.
    gradient = torch.cat([one.grad.flatten().cpu() for one in network.parameters() if one.grad is not None])
    return loss.item(), gradient.double(), types


@pytest.mark.parametrize("name", NETWORKS)
def test_a_step_in_mixed_precision_is_that_of_the_cpu(name, monkeypatch):
    """Far stricter than a whole fit can be: the same weights, and no dropout, whose draws differ."""
    monkeypatch.setenv("NEUROFOLD_FAST_PATHS", "0")  # These have a dropout of their own.
    for dropout in ("dropout", "dropout1d", "dropout2d"):
        monkeypatch.setattr(torch.nn.functional, dropout, lambda x, *rest, **options: x)
    loss, gradient, types = first_step(fold_of(name), DEVICE)
    expected_loss, expected, _ = first_step(fold_of(name), "cpu")
    assert (torch.float16 in types) == (DEVICE == "cuda")
    assert loss == pytest.approx(expected_loss, rel=0.02)
    # Rounding moves a few maxima and signs before a ReLU, and each of those changes a gradient outright.
    # Half precision on a CPU gave up to 0.07, and 0.23 through Inception's depth. No gradient at all gives 1.
    assert (gradient - expected).norm() < (0.5 if name == "inception" else 0.25) * expected.norm()


def test_a_fold_resumes_from_its_checkpoint(tmp_path):
    """With dropout, which each epoch seeds anew. A dense network's kernels repeat on one card."""

    def interrupt(row):
        if row["epoch"] == 2:
            raise InterruptedError

    def checkpoints(name):
        return Checkpoints(Workspace(tmp_path), name, 0)

    # A weak effect, since answers of 0 and 1 would hide a lost state of the optimiser.
    fold = SmallFold({"model": {"name": "dense", "dropout": 0.3, "batch_norm": True}}, effect=0.3)
    for name, device in (("same", DEVICE), ("to-cpu", DEVICE), ("from-cpu", "cpu")):
        with pytest.raises(InterruptedError):
            fold.run(device, checkpoints(name), interrupt)
    _, state = checkpoints("same").latest()
    assert bool(state["scaler"]) == (DEVICE == "cuda")
    undisturbed = fold.run(DEVICE, checkpoints("whole"))
    for name, device in (("to-cpu", "cpu"), ("from-cpu", DEVICE), ("same", DEVICE)):
        rows = []
        resumed = fold.run(device, checkpoints(name), rows.append)
        assert [row["epoch"] for row in rows] == [3, 4, 5, 6, 7, 8]
        assert rows[-1]["train_loss"] < state["history"][0]["train_loss"]
    np.testing.assert_allclose(resumed.on_device, undisturbed.on_device, atol=2e-3)
    assert checkpoints("same").latest()[1]["scaler"] == checkpoints("whole").latest()[1]["scaler"]


def test_folds_that_share_a_card_give_what_each_gives_alone(tmp_path):
    """Ray shares a card by showing it to several processes."""
    folds = [SmallFold({"model": "dense", "seed": seed}, effect=0.3) for seed in range(4)]
    device, count, deadline = DEVICE, len(folds), time.time() + 600

    def beside_the_others(fold):
        def wait_for_all(row):
            (tmp_path / f"{row['epoch']}-{os.getpid()}").touch()
            while len(list(tmp_path.glob(f"{row['epoch']}-*"))) < count and time.time() < deadline:
                time.sleep(0.01)

        return fold.run(device, on_epoch=wait_for_all)

    with closing(Pool(count)) as pool:
        shared = [one.result() for one in [pool.submit(beside_the_others, fold) for fold in folds]]
    assert len(list(tmp_path.glob("1-*"))) == count
    for fold, answers in zip(folds, shared, strict=True):
        np.testing.assert_allclose(answers.on_device, fold.run(DEVICE).on_device, atol=2e-3)
    assert not np.allclose(shared[0].on_device, shared[1].on_device, atol=2e-3), "the control: another seed"
