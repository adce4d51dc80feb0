"""What every architecture has in common."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from neurofold.models.shape import Shape as Shape
from neurofold.models.shape import channels_and_length as channels_and_length


class Network(nn.Module):
    """Built as `Network(spec, shape)`. `forward` maps (batch, *shape.example) to logits (batch, classes).

    It raises InputError for a shape that it cannot take. All that it learns lives in its state_dict.
    """

    head: nn.Module
    """The last layer, from `embed`'s features to the logits."""

    def embed(self, x: Tensor) -> Tensor:
        """(batch, features): all of the network but its head."""
        raise TypeError(f"{type(self).__name__} cannot serve as an encoder")

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.embed(x))

    def embeddings(self, x: Tensor) -> list[Tensor]:
        """Its embedding if it has one, or those of the networks that it consists of."""
        return [] if type(self).embed is Network.embed else [self.embed(x)]

    def penalty(self) -> Tensor | float:
        """A term that training adds to the loss."""
        return 0.0

    def constrain(self) -> None:
        """Called after each step, to bring the weights back within their limits."""


class Estimator(Network):
    """A model that is fitted in one go, not by gradient steps. Its buffers take their size from the fit."""

    def __init__(self) -> None:
        super().__init__()
        self.register_load_state_dict_pre_hook(_resize_buffers)

    def fit(
        self, x: np.ndarray, labels: np.ndarray, weights: np.ndarray, subjects: np.ndarray, seed: int
    ) -> None:
        """Fit to all training examples (examples, *shape.example)."""
        raise TypeError(f"{type(self).__name__} must define fit")


def _resize_buffers(estimator: nn.Module, state_dict: dict[str, Tensor], prefix: str, *_: Any) -> None:
    for name, buffer in list(estimator.named_buffers(recurse=False)):
        if prefix + name in state_dict:
            setattr(estimator, name, torch.empty_like(state_dict[prefix + name], device=buffer.device))


class Adaptive(nn.Module):
    """A first layer that training sets from a sample of the training examples, before any step."""

    def adapt(self, x: Tensor) -> None:
        """Take what it needs from (examples, ...)."""
        raise TypeError(f"{type(self).__name__} must define adapt")


class Standardise(Adaptive):
    """Scales its input by the training examples' mean and spread.

    `shape` is that of the statistics: (channels, 1) for one per channel, the example's for one per value.
    """

    mean: Tensor
    scale: Tensor

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(shape))
        self.register_buffer("scale", torch.ones(shape))

    def adapt(self, x: Tensor) -> None:
        shared = [0, *(axis + 1 for axis, size in enumerate(self.mean.shape) if size == 1)]
        spread, mean = torch.std_mean(x, dim=shared, keepdim=True, correction=0)
        self.mean.copy_(mean[0])
        self.scale.copy_(torch.where(spread[0] > 0, spread[0], 1))

    def forward(self, x: Tensor) -> Tensor:
        return (x - self.mean) / self.scale
