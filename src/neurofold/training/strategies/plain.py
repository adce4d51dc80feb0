"""Plain supervised training. Every other strategy is this one with some methods replaced."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import torch
from safetensors.torch import load
from torch import Tensor, nn

from neurofold.data.preprocessing.examples import BATCH_VALUES, Examples
from neurofold.errors import InputError
from neurofold.models.base import Adaptive, Estimator, Network, Shape
from neurofold.training.checkpoints import serialise
from neurofold.training.context import Context, Fit
from neurofold.training.familiarity.sample import Blocks, Sample, stacked, thinned
from neurofold.training.loop import Batch, Loss, autocast, loading, on_device, optimise, rank, workers
from neurofold.training.selection import draw_epoch, in_batches, inner_groups
from neurofold.training.statistics import remeasure
from neurofold.training.strategies.base import Fitting


class Plain(Fitting):
    """The target's loss on single segments."""

    def device(self, gpu: bool) -> torch.device:
        torch.set_num_threads(self.study.compute.cpus_per_fold)
        return torch.device("cuda" if gpu and torch.cuda.is_available() else "cpu")

    def build(self, shape: Shape) -> Network:
        return self.study.model.resolve()(self.study.model, shape)

    def start(self, context: Context) -> Network:
        torch.manual_seed(context.seed("weights"))
        return self.build(context.shape).to(context.device)

    def worker(self) -> tuple[int, int]:
        return rank(), workers()

    def facts(self, network: Network, context: Context) -> dict[str, Any]:
        return {"parameters": sum(one.numel() for one in network.parameters()), "device": context.device.type}

    def dump(self, network: Network) -> bytes:
        return serialise(network.state_dict())

    def restore(self, shape: Shape, stored: bytes) -> Network:
        with torch.random.fork_rng(devices=[]):  # Building draws weights, which are replaced at once.
            network = self.build(shape)
        network.load_state_dict(load(stored))
        return network.eval()

    def scores(self, network: Network, examples: Examples) -> pd.DataFrame:
        return self.predict(network.eval(), examples, _device_of(network))

    def features(self, network: Network, examples: Examples, sample: Sample) -> Blocks:
        """Its input too, since an embedding drops whatever did not help to tell the classes apart."""
        device, parts = _device_of(network), []
        with torch.inference_mode():
            for x in examples.take(sample.first).batches():
                found = enumerate(network.eval().embeddings(on_device(x, device)))
                parts.append({f"embedding {i}": thinned(one.float().cpu().numpy()) for i, one in found})
        return super().features(network, examples, sample) | stacked(parts)

    def fit(self, network: Network, train: Examples, validation: Examples, context: Context) -> Fit:
        """Fit the network in place. `validation` may be empty."""
        self.adapt(network, train, context)
        if isinstance(network, Estimator):
            if not self.target.has_classes:
                cause = f"'{self.study.model.name}' needs classes"
                raise InputError("model", cause, "Choose a network or a blend, or set target=classes.")
            subjects = inner_groups(train.index)
            x, sample_weight = train.load(np.arange(len(train))), self.target.sample_weights(train.index)
            network.fit(x, train.labels, sample_weight, subjects, context.seed("estimator"))
            return Fit()
        watched = partial(self.validation_batches, validation) if len(validation) else None
        return self.descend(network, partial(self.batches, train), self.loss, watched, context)

    def descend(
        self,
        network: Network,
        batches: Callable[[np.random.Generator], Iterable[Batch]],
        loss: Loss,
        watched: Callable[[], Iterable[Batch]] | None,
        context: Context,
    ) -> Fit:
        """Run the training loop. Every set of weights that is judged or kept gets its own statistics."""

        def settle() -> None:
            if self.study.training.batch_norm == "remeasured":
                remeasure(network, batches(context.rng("statistics")), loss, context.device)

        def validation() -> Iterable[Batch]:
            assert watched is not None
            settle()
            return watched()

        history = optimise(network, batches, loss, validation if watched else None, context)
        if not watched:
            settle()
        return Fit({"history": history})

    def adapt(self, network: Network, train: Examples, context: Context) -> None:
        """Set the network's adaptive layers from a bounded sample of the training examples."""
        if layers := [layer for layer in network.modules() if isinstance(layer, Adaptive)]:
            size = min(len(train), max(4 * BATCH_VALUES // context.shape.size, 32))
            sample = train.load(np.sort(context.rng("scaling").choice(len(train), size, replace=False)))
            for layer in layers:
                layer.adapt(torch.from_numpy(sample))

    def batches(self, train: Examples, rng: np.random.Generator) -> Iterator[Batch]:
        """One epoch."""
        spec, labels = self.study.training, self.target.truth(train.index)
        order, sample_weight = draw_epoch(self.target.sample_weights(train.index), spec, rng)
        for rows in in_batches(order, spec):
            yield Batch(train.load(rows), labels[rows], sample_weight[rows])

    def validation_batches(self, validation: Examples) -> Iterator[Batch]:
        """The validation examples, weighted as the training ones are."""
        labels, sample_weight = (
            self.target.truth(validation.index),
            self.target.sample_weights(validation.index),
        )
        start = 0
        for x in validation.batches():
            yield Batch(x, labels[start : start + len(x)], sample_weight[start : start + len(x)])
            start += len(x)

    def loss(self, network: nn.Module, x: Tensor, labels: Tensor, sample_weight: Tensor) -> Tensor:
        """The batch's mean loss. `network` may be a wrapper for several workers: only call it."""
        return (self.target.loss(network(x), labels) * sample_weight).mean()

    def predict(self, network: Network, examples: Examples, device: torch.device) -> pd.DataFrame:
        """A row per example. Columns beyond the target's are stored too; pooling heeds a `weight`."""
        outputs, done = np.empty((0, 1), np.float32), 0
        with torch.inference_mode(), autocast(device):
            for x in loading(examples.batches(), device):
                part = network(on_device(x, device)).float().cpu().numpy()
                # One array: a small one kept from every batch would fragment the heap.
                if not done:
                    outputs = np.empty((len(examples), part.shape[1]), np.float32)
                outputs[done : done + len(part)] = part
                done += len(part)
        return self.target.predictions(outputs)


def _device_of(network: Network) -> torch.device:
    return next(iter(network.state_dict().values()), torch.zeros(())).device
