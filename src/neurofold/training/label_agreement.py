"""The correct classification rate (CCR): how many briefly trained networks agree with each label."""

import hashlib
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from neurofold._internal.hashing import hash_of
from neurofold._internal.process import memory_kept
from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError, TrainingError
from neurofold.models.base import Estimator, Network, Standardise
from neurofold.models.fast import dense
from neurofold.study.code import code_key
from neurofold.study.kinds import Model
from neurofold.targets.base import label_weights
from neurofold.training.context import Context
from neurofold.training.loop import Batch, on_device
from neurofold.training.selection import draw_epoch, in_batches

KIND = "rates"
STACKABLE = (nn.Linear, nn.ReLU, nn.Dropout, nn.Flatten, nn.Identity, Standardise)
STACK_PARAMETERS = 1 << 21
"""Small networks without a fast path, as on a GPU, train side by side, up to this many parameters."""

Run = Callable[[Tensor], tuple[Tensor, Tensor]]
"""From (networks, batch, ...) to logits (networks, batch, classes) and the networks' penalties."""


def classification_rates(
    model: Model, runs: int, train: Examples, context: Context, adapt: Callable[[Network], None]
) -> pd.DataFrame:
    """For each example `ccr`, and `confidence`, the mean probability of its label. `adapt` scales an input.

    The result is kept in the workspace, for a resumed fold and for variants that only mix otherwise.
    """
    if context.checkpoints is None:
        return _rates(model, runs, train, context, adapt)
    workspace, digest = context.checkpoints.workspace, hashlib.sha256(train.labels.tobytes())
    for values in (label_weights(train.index, context.study.training), *train.batches()):
        digest.update(values.tobytes())
    settings = context.study.training.model_dump(
        include={"batch_size", "learning_rate", "weight_decay", "balance", "epoch_size"}
    )
    seed = context.seed("scouts")
    key = hash_of(
        code_key(__name__, model), model.model_dump(), runs, settings, seed, context.shape, digest.hexdigest()
    )
    while (folder := workspace.fetch(KIND, key)) is None:
        with workspace.publish(KIND, key) as new:
            _rates(model, runs, train, context, adapt).to_parquet(new / "rates.parquet")
    return pd.read_parquet(folder / "rates.parquet")


@memory_kept()
def _rates(
    model: Model, runs: int, train: Examples, context: Context, adapt: Callable[[Network], None]
) -> pd.DataFrame:
    def fresh(number: int) -> Network:
        torch.manual_seed(context.seed("scouts", number))
        network = model.resolve()(model, context.shape)
        adapt(network)
        return network.to(context.device)

    first = fresh(0)
    if isinstance(first, Estimator):
        cause = f"distillation trains for one epoch, and {model.name} has no epochs"
        raise InputError("training.strategy.scout", cause, "Set it to a network, such as dense.")
    leaves = (part for part in first.modules() if not list(part.children()))
    stackable = all(isinstance(part, STACKABLE) for part in leaves) and not dense.suits(first)
    size = max(STACK_PARAMETERS // sum(p.numel() for p in first.parameters()), 1) if stackable else 1
    train = train.cached()
    right, confidence = np.zeros((2, len(train)))
    for start in range(0, runs, size):
        networks = [fresh(number) for number in range(start, min(start + size, runs))]
        probabilities = _one_epoch(networks, train, context, context.rng("scouts", start))
        right += (probabilities.argmax(axis=2) == train.labels).sum(axis=0)
        confidence += probabilities[:, np.arange(len(train)), train.labels].sum(axis=0)
    if not np.isfinite(confidence).all():
        raise TrainingError(
            "distillation turned NaN. Lower training.learning_rate, and check the transforms."
        )
    return pd.DataFrame({"ccr": right / runs, "confidence": confidence / runs})


def _one_epoch(
    networks: list[Network], train: Examples, context: Context, rng: np.random.Generator
) -> np.ndarray:
    """Train each network on an order of its own; give probabilities (networks, examples, classes)."""
    spec, device, labels = context.study.training, context.device, train.labels
    full = label_weights(train.index, spec)
    orders, (sample_weight, *_) = zip(*(draw_epoch(full, spec, rng) for _ in networks), strict=True)
    lead = networks[0]
    steps = (
        Batch(train.load(rows.ravel()), labels[rows.ravel()], sample_weight[rows.ravel()])
        for rows in in_batches(np.stack(orders), spec)
    )
    if dense.suits(lead):
        packed = dense.Packed(lead)
        for batch in steps:
            packed.step(batch, spec.learning_rate, spec.weight_decay, rng)
        return np.concatenate([packed.probabilities(x) for x in train.batches()])[None]
    run, parameters = _side_by_side(networks) if len(networks) > 1 else _alone(lead)
    # Adam treats every parameter by itself, so networks that share an optimiser stay independent.
    optimiser = torch.optim.AdamW(parameters, spec.learning_rate, weight_decay=spec.weight_decay, fused=True)
    for batch in steps:
        x, truth, weight = (on_device(part, device).unflatten(0, (len(networks), -1)) for part in batch)
        logits, penalties = run(x)
        losses = nn.functional.cross_entropy(logits.mT, truth, reduction="none")
        optimiser.zero_grad()
        ((losses * weight).mean(dim=1) + penalties).sum().backward()
        optimiser.step()
        with torch.no_grad():
            lead.constrain()
    lead.eval()
    with torch.no_grad():
        batches = (on_device(x, device).expand(len(networks), *x.shape) for x in train.batches())
        return torch.cat([run(x)[0].softmax(dim=2).cpu() for x in batches], dim=1).numpy()


class _WithPenalty(nn.Module):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        return self.network(x), torch.as_tensor(self.network.penalty(), device=x.device)


def _alone(network: Network) -> tuple[Run, Iterable[Tensor]]:
    for part in network.modules():
        if isinstance(part, nn.BatchNorm1d | nn.BatchNorm2d):
            part.momentum = None  # A plain mean: a moving one would not forget its start in one short epoch.

    def run(x: Tensor) -> tuple[Tensor, Tensor]:
        return network(x[0])[None], torch.as_tensor(network.penalty())

    return run, network.parameters()


def _side_by_side(networks: list[Network]) -> tuple[Run, Iterable[Tensor]]:
    wrapped = [_WithPenalty(network) for network in networks]
    parameters, buffers = torch.func.stack_module_state(wrapped)
    # Stored transposed, as their gradients come: else each step would spend a fifth of its time copying.
    parameters |= {
        k: v.detach().mT.contiguous().mT.requires_grad_() for k, v in parameters.items() if v.dim() > 2
    }
    each = torch.vmap(
        lambda state, x: torch.func.functional_call(wrapped[0], state, x), randomness="different"
    )
    return lambda x: each((parameters, buffers), x), parameters.values()
