"""Multiple-instance learning: a subject's label is given to bags of their examples."""

import zlib
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from neurofold.data.preprocessing.examples import BATCH_VALUES, Examples, concatenate
from neurofold.errors import InputError
from neurofold.evaluation.pooling import BY_FILE, probability_columns
from neurofold.models.base import Estimator, Network, Shape
from neurofold.models.networks.bags import BagClassifier, BagNetwork, singles
from neurofold.models.svm.bags import BagSvm
from neurofold.targets.base import label_weights
from neurofold.training.context import Context, Fit
from neurofold.training.loop import Batch, autocast, on_device
from neurofold.training.selection import inner_groups
from neurofold.training.strategies.options import BagStrategy
from neurofold.training.strategies.plain import Plain

ALONE = "alone_"
"""Before p0, p1, ...: the probabilities of an example in a bag of its own."""


def on_their_own(predictions: pd.DataFrame) -> pd.DataFrame:
    """Any strategy's predictions, with p0, p1, ... as each example alone gives them."""
    names = [name.removeprefix(ALONE) for name in predictions if name.startswith(ALONE)]
    return predictions.assign(**{name: predictions[ALONE + name].fillna(predictions[name]) for name in names})


def covering(rows: np.ndarray, size: int) -> np.ndarray:
    """(bags, size) that hold each row once, but for the first ones again to fill the last bag."""
    return np.resize(rows, (-(-len(rows) // size), size))


class Bags(Plain):
    """To `Plain`'s batching, a bag is one example: a row of positions among the real ones."""

    spec: BagStrategy

    def build(self, shape: Shape) -> Network:
        model = super().build(shape)
        if isinstance(model, BagClassifier):
            return model
        if isinstance(model, Estimator):
            cause = f"{self.study.model.name} cannot learn from bags"
            raise InputError("model", cause, "Choose a network, instance-svm, mi-svm or set-kernel-svm.")
        return BagNetwork(model, self.spec, shape)

    def groups(self, examples: Examples) -> list[np.ndarray]:
        """The positions that may share a training bag."""
        return list(examples.index.groupby([self.spec.by, "label"], observed=True).indices.values())

    def drawn(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One group's bags for an epoch."""
        spec = self.spec
        if not spec.resample:
            return covering(rng.permutation(rows), spec.size)
        count = spec.bags_per_subject or max(round(spec.bags_per_example * len(rows)), 1)
        return rows[rng.integers(len(rows), size=(count, spec.size))]

    def fit(self, network: Network, train: Examples, validation: Examples, context: Context) -> Fit:
        self.adapt(network, train, context)
        groups, both = self.groups(train), concatenate([train, validation]).cached()

        def bags_of(parts: list[np.ndarray]) -> Examples:
            members = np.concatenate(parts)
            return Examples.of(members, both.index[["subject", "label"]].iloc[members[:, 0]])

        def epoch(rng: np.random.Generator) -> Iterator[Batch]:
            return self.batches(bags_of([self.drawn(rows, rng) for rows in groups]), rng)

        def loss(model: nn.Module, members: Tensor, labels: Tensor, sample_weight: Tensor) -> Tensor:
            x, places = _distinct(both, members.cpu().numpy(), members.device)
            return (
                nn.functional.cross_entropy(model(x, places), labels, reduction="none") * sample_weight
            ).mean()

        rng = context.rng("bags")
        if isinstance(network, BagSvm):
            bags = bags_of([self.drawn(rows, rng) for rows in groups])
            x, members = train.load(np.arange(len(train))), bags.load(np.arange(len(bags)))
            sample_weight, subjects = (
                label_weights(bags.index, self.study.training),
                inner_groups(bags.index),
            )
            network.fit_bags(x, members, bags.labels, sample_weight, subjects, context.seed("estimator"))
            return Fit()
        watched = None
        if len(validation):
            parts = [covering(rng.permutation(rows), self.spec.size) for rows in self.groups(validation)]
            watched = partial(self.validation_batches, bags_of([part + len(train) for part in parts]))
        return self.descend(network, epoch, loss, watched, context)

    def predict(self, network: Network, examples: Examples, device: torch.device) -> pd.DataFrame:
        """Each example gets its bag's probabilities, and a weight that makes pooling a mean over bags.

        Further columns are `bag`, those of `ALONE`, and with attention its weight over that of an even share.
        Where bags span a subject's files, those of `BY_FILE` hold what each file gives by itself.
        """
        table = self._bagged(network, examples, device, self.spec.by)
        files = examples.index.get("recording")
        if files is None or files.nunique() <= examples.index[self.spec.by].nunique():
            return table
        by_file = self._bagged(network, examples, device, "recording")
        return table.join(by_file.filter(regex=r"^(p\d+|weight)$").add_prefix(BY_FILE))

    def _bagged(self, network: Network, examples: Examples, device: torch.device, by: str) -> pd.DataFrame:
        assert isinstance(network, BagClassifier)
        members, own = self._test_bags(examples, by)
        step = max(min(BATCH_VALUES // int(np.prod(examples.shape)), 512) // self.spec.size, 1)
        parts = []
        for start in range(0, len(members), step):
            some, counted = members[start : start + step], own[start : start + step]
            x, places = _distinct(examples, some, device)
            with torch.inference_mode(), autocast(device):
                features = network.embed(x)
                together, alone = (
                    network.classify(features, bags).float().softmax(dim=1).cpu().numpy()
                    for bags in (places, singles(x))
                )
                attention = network.attend(features, places)
            bag, names = np.nonzero(counted)[0], probability_columns(together.shape[1])
            part = pd.DataFrame(together[bag], some[counted], names)
            part[[ALONE + name for name in names]] = alone[places.cpu().numpy()[counted]]
            part["bag"], part["weight"] = start + bag, 1 / counted.sum(axis=1)[bag]
            if attention is not None:
                part["attention"] = attention.float().cpu().numpy()[counted] * self.spec.size
            parts.append(part)
        return pd.concat(parts).sort_index()

    def _test_bags(self, examples: Examples, by: str) -> tuple[np.ndarray, np.ndarray]:
        """Members (bags, size), and which of them are no mere filling. Labels play no part."""
        # Ordered by content, so that which examples share a bag does not depend on how a file lists them.
        digests = np.array([zlib.crc32(one.tobytes()) for batch in examples.batches() for one in batch])
        members, own = [], []
        for rows in examples.index.groupby(by, observed=True).indices.values():
            bags = covering(rows[np.argsort(digests[rows])], self.spec.size)
            members.append(bags)
            own.append(np.arange(bags.size).reshape(bags.shape) < len(rows))
        return np.concatenate(members), np.concatenate(own)


def _distinct(examples: Examples, members: np.ndarray, device: torch.device) -> tuple[Tensor, Tensor]:
    """The distinct examples of some bags, and the bags as positions among those."""
    rows, places = np.unique(members, return_inverse=True)
    rows = np.resize(rows, max(len(rows), 2))  # Batch normalisation needs two.
    return on_device(examples.load(rows), device), on_device(places, device)
