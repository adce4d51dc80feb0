"""Learning from some positive examples and many unlabelled ones (du Plessis et al.; Kiryo et al. 2017)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError
from neurofold.models.base import Estimator, Network, Shape
from neurofold.targets.labels import UNLABELLED
from neurofold.training.context import Context, Fit
from neurofold.training.loop import Batch
from neurofold.training.selection import in_batches
from neurofold.training.strategies.options import PositiveUnlabelledStrategy
from neurofold.training.strategies.plain import Plain

SOURCE = "training.strategy"
PRIOR_SLACK = 0.1
"""How far a fold's share of labelled examples may exceed the prior, as folds differ by chance."""


def risk(spec: PositiveUnlabelledStrategy, margins: Tensor, sample_weight: Tensor) -> Tensor:
    """p R+(positives) + R-(all) - p R-(positives), for the log odds `margins` (batch,).

    An unlabelled example's weight is 0, and a labelled one's is the prior over the share that is labelled.
    The middle term is over all examples: the unlabelled ones alone hold fewer positives than the prior says.
    """
    loss = torch.sigmoid if spec.loss == "sigmoid" else nn.functional.softplus
    positive = (sample_weight * loss(-margins)).mean()
    negative = ((1 - sample_weight) * loss(margins)).mean()
    if spec.risk == "unbiased":
        return positive + negative
    # A negative risk means that the labelled examples are being learnt by heart. The value is clamped, and
    # the gradient steps back out of it, as in Kiryo's algorithm.
    return torch.where(negative >= 0, positive + negative, positive.detach() + negative.detach() - negative)


class PositiveUnlabelled(Plain):
    """Within it, label 1 means labelled positive, and 0 means anything else."""

    spec: PositiveUnlabelledStrategy

    def build(self, shape: Shape) -> Network:
        self.spec.require(shape.classes, self.study.training.augmentations)
        network = super().build(shape)
        if isinstance(network, Estimator) and self.spec.risk != "as-negative":
            cause = f"{self.study.model.name} is not trained by gradient steps, so it cannot take this risk"
            raise InputError(SOURCE, cause, "Choose a network, such as model=dense.")
        return network

    def fit(self, network: Network, train: Examples, validation: Examples, context: Context) -> Fit:
        complete = all((part.labels != UNLABELLED).all() for part in (train, validation))
        share, rng = self.spec.labelled_share if complete else 1, context.rng("labelled")
        train, validation = _seen(train, share, rng), _seen(validation, share, rng)
        labelled = train.labels.mean()
        if not labelled:
            cause = f"a fold has no example of '{context.classes[1]}' to train on"
            raise InputError(SOURCE, cause, "Label more of them, or use fewer folds.")
        if labelled == 1 or (labelled > self.spec.prior + PRIOR_SLACK and self.spec.risk != "as-negative"):
            cause = f"{labelled:.0%} of a fold is labelled positive, and the prior is {self.spec.prior:.0%}"
            raise InputError(
                SOURCE, cause, "Add unlabelled data, or set prior to the share of all positives."
            )
        if not validation.labels.any():
            validation = validation.take(np.zeros(len(validation), bool))
        return super().fit(network, train, validation, context)

    def batches(self, train: Examples, rng: np.random.Generator) -> Iterator[Batch]:
        if self.spec.risk == "as-negative":
            return super().batches(train, rng)
        return self._even_batches(train, rng, self.study.training.epoch_size)

    def validation_batches(self, validation: Examples) -> Iterator[Batch]:
        if self.spec.risk == "as-negative":
            return super().validation_batches(validation)
        return self._even_batches(validation, np.random.default_rng(self.study.seed), None)

    def _even_batches(
        self, examples: Examples, rng: np.random.Generator, limit: int | None
    ) -> Iterator[Batch]:
        """Each batch gets its share of the labelled examples, or chance alone would set off the clamp."""
        labels, places = examples.labels, np.empty(len(examples))
        for side in (labels == 0, labels == 1):
            places[side] = (rng.permutation(side.sum()) + rng.random()) / max(side.sum(), 1)
        order = np.argsort(places)[:limit]
        sample_weight = (labels * self.spec.prior / labels.mean()).astype(np.float32)
        for rows in in_batches(order, self.study.training):
            yield Batch(examples.load(rows), labels[rows], sample_weight[rows])

    def loss(self, network: nn.Module, x: Tensor, labels: Tensor, sample_weight: Tensor) -> Tensor:
        if self.spec.risk == "as-negative":
            return super().loss(network, x, labels, sample_weight)
        logits = network(x).float()
        return risk(self.spec, logits[:, 1] - logits[:, 0], sample_weight)


def _seen(examples: Examples, share: float, rng: np.random.Generator) -> Examples:
    """The examples with label 1 for this share of the positive ones, and 0 for all others."""
    positives = np.flatnonzero(examples.labels == 1)
    labels = np.zeros(len(examples), np.int16)
    labels[rng.permutation(positives)[: max(round(share * len(positives)), 1)]] = 1
    return replace(examples, index=examples.index.assign(label=labels))
