"""The training loop: epochs, early stopping, checkpoints, mixed precision, and several workers per fold."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import torch
from torch import Tensor, distributed, nn

from neurofold._internal.process import memory_kept
from neurofold.errors import TrainingError
from neurofold.models.base import Network
from neurofold.training.context import Context
from neurofold.training.prefetch import prefetched

log = logging.getLogger(__name__)
T = TypeVar("T")
PLATEAU_EPOCHS = 3


class Batch(NamedTuple):
    """Inputs, their labels, and their weights in the loss."""

    x: np.ndarray
    labels: np.ndarray
    weights: np.ndarray


Loss = Callable[[nn.Module, Tensor, Tensor, Tensor], Tensor]


def rank() -> int:
    """This worker's number within its fold. Worker 0 alone writes."""
    return distributed.get_rank() if distributed.is_initialized() else 0


def workers() -> int:
    """How many workers share this fold."""
    return distributed.get_world_size() if distributed.is_initialized() else 1


def autocast(device: torch.device) -> torch.autocast:
    """Mixed precision on CUDA; full precision on a CPU, where results must repeat exactly."""
    return torch.autocast(device.type, enabled=device.type == "cuda")


def on_device(values: np.ndarray, device: torch.device) -> Tensor:
    """An array as a tensor; on CUDA through pinned memory, so that the copy overlaps the last step."""
    tensor = torch.from_numpy(np.require(values, requirements=["C", "W"]))
    return tensor.pin_memory().to(device, non_blocking=True) if device.type == "cuda" else tensor


def loading(batches: Iterable[T], device: torch.device) -> Iterator[T]:
    """The batches; for a GPU they are read ahead. On a CPU that would only take its time from training."""
    return prefetched(batches, ahead=2 if device.type == "cuda" else 0)


@memory_kept()
def optimise(
    network: Network,
    batches: Callable[[np.random.Generator], Iterable[Batch]],
    loss: Loss,
    validation: Callable[[], Iterable[Batch]] | None,
    context: Context,
) -> pd.DataFrame:
    """Train a network in place, and return its history. Each epoch has its own seed, so resuming is exact."""
    spec, checkpoints = context.study.training, context.checkpoints
    # The fused step is several times as fast, and needs real weights in one piece.
    # False, unlike None, would also deny a GPU torch's step on all weights at once.
    fused = all(w.is_cpu and w.is_floating_point() and w.is_contiguous() for w in network.parameters())
    optimiser = torch.optim.AdamW(
        network.parameters(), spec.learning_rate, weight_decay=spec.weight_decay, fused=fused or None
    )
    scaler = torch.amp.GradScaler(enabled=context.device.type == "cuda")
    bfloat16 = _in_bfloat16(context)
    history: list[dict[str, Any]] = []
    best: dict[str, Tensor] = {}
    found = checkpoints.latest() if checkpoints else None
    if found:
        history, best = _restore(network, optimiser, scaler, *found)
    shared = nn.parallel.DistributedDataParallel(network) if distributed.is_initialized() else network
    while len(history) < spec.epochs and not (spec.patience and _stale_epochs(history) >= spec.patience):
        epoch = len(history) + 1
        rate = spec.learning_rate * _rate_factor(history, spec.schedule, spec.epochs)
        optimiser.param_groups[0]["lr"] = rate
        torch.manual_seed(context.seed("dropout", epoch, rank()))
        shared.train()
        losses = []
        for batch in loading(batches(context.rng("batches", epoch)), context.device):
            optimiser.zero_grad()
            value = _loss_of(shared, _share(batch), loss, context.device, bfloat16)
            scaler.scale(value + network.penalty()).backward()
            scaler.step(optimiser)
            scaler.update()
            with torch.no_grad():
                network.constrain()
            losses.append(value.detach())
        row: dict[str, Any] = {"train_loss": _agreed(torch.stack(losses).mean())}
        if validation:
            row["validation_loss"] = _agreed(
                _validate(network, loading(validation(), context.device), loss, context.device)
            )
        if not all(map(math.isfinite, row.values())):
            raise TrainingError(
                f"the loss turned NaN or infinite in epoch {epoch}. "
                "Lower training.learning_rate, and check the data's unit and the transforms."
            )
        history.append({"epoch": epoch, **row, "learning_rate": rate})
        if validation and spec.patience and _stale_epochs(history) == 0:
            best = {name: tensor.clone() for name, tensor in network.state_dict().items()}
        if checkpoints and checkpoints.due and rank() == 0:
            state = {"epoch": epoch, "history": history, "scaler": scaler.state_dict()}
            checkpoints.save(_tensors(network, optimiser, best), state)
        context.on_epoch(history[-1])
    if best:
        network.load_state_dict(best)
    network.eval()
    kept = len(history) - (_stale_epochs(history) if best else 0)
    return pd.DataFrame(history).assign(kept=lambda table: table["epoch"] == kept)


def has_bfloat16() -> bool:
    """Whether this CPU has instructions for it. Without them it is far slower than float32."""
    features = torch.cpu.get_capabilities()
    return any(features.get(name) for name in ("avx512_bf16", "amx_bf16", "bf16"))


def _in_bfloat16(context: Context) -> bool:
    wanted = context.study.training.cpu_precision == "bfloat16" and context.device.type == "cpu"
    if wanted and not has_bfloat16():
        log.warning("training.cpu_precision is bfloat16, which this CPU lacks; training in float32")
    return wanted and has_bfloat16()


def _loss_of(
    network: nn.Module, batch: Batch, loss: Loss, device: torch.device, bfloat16: bool = False
) -> Tensor:
    with torch.autocast("cpu", torch.bfloat16) if bfloat16 else autocast(device):
        return loss(network, *(on_device(values, device) for values in batch))


def _validate(network: Network, batches: Iterable[Batch], loss: Loss, device: torch.device) -> Tensor:
    network.eval()
    with torch.no_grad():
        sums = [(_loss_of(network, b, loss, device) * len(b.labels), len(b.labels)) for b in batches]
    return torch.stack([value for value, _ in sums]).sum() / sum(count for _, count in sums)


def _share(batch: Batch) -> Batch:
    """This worker's part of a batch. One too small to divide goes whole to all, which gives the same step."""
    if workers() == 1 or len(batch.labels) < 2 * workers():
        return batch
    return Batch(*(values[rank() :: workers()] for values in batch))


def _agreed(value: Tensor) -> float:
    """The workers' mean, so that all of them stop at the same epoch."""
    if distributed.is_initialized():
        distributed.all_reduce(value)
        value = value / workers()
    return float(value)


def _stale_epochs(history: list[dict[str, Any]]) -> int:
    losses = [row["validation_loss"] for row in history if "validation_loss" in row]
    return len(losses) - 1 - int(np.argmin(losses)) if losses else 0


def _rate_factor(history: list[dict[str, Any]], schedule: str, epochs: int) -> float:
    if schedule == "cosine":
        return (1 + math.cos(math.pi * len(history) / epochs)) / 2
    if schedule == "plateau":
        stale = [_stale_epochs(history[: i + 1]) for i in range(len(history))]
        return 0.5 ** sum(count > 0 and count % PLATEAU_EPOCHS == 0 for count in stale)
    return 1.0


def _tensors(
    network: Network, optimiser: torch.optim.Optimizer, best: dict[str, Tensor]
) -> dict[str, Tensor]:
    groups = {"weights": network.state_dict(), "best": best, **optimiser.state_dict()["state"]}
    return {
        f"{group}/{name}": tensor for group, tensors in groups.items() for name, tensor in tensors.items()
    }


def _restore(
    network: Network,
    optimiser: torch.optim.Optimizer,
    scaler: torch.amp.GradScaler,
    tensors: dict[str, Tensor],
    state: dict[str, Any],
) -> tuple[list[dict[str, Any]], dict[str, Tensor]]:
    groups: dict[str, dict[str, Tensor]] = {}
    for key, tensor in tensors.items():
        group, name = key.split("/", 1)
        groups.setdefault(group, {})[name] = tensor
    network.load_state_dict(groups.pop("weights"))
    best = groups.pop("best", {})
    optimiser.load_state_dict(optimiser.state_dict() | {"state": {int(i): v for i, v in groups.items()}})
    if state["scaler"]:
        scaler.load_state_dict(state["scaler"])
    return state["history"], best
