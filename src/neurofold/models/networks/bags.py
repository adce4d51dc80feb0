"""Classifying bags of examples, whatever their order.

A batch of bags is its distinct examples, and `members` (bags, size), which gives positions among them. So
an example is embedded once, however often it was drawn.
"""

from copy import deepcopy
from typing import Protocol

import torch
from torch import Tensor, nn

from neurofold.errors import InputError
from neurofold.models.base import Network, Shape


def singles(x: Tensor) -> Tensor:
    """The members of bags that hold one of these examples each."""
    return torch.arange(len(x), device=x.device)[:, None]


class BagPooling(Protocol):
    """The options of the `bags` strategy that shape the network."""

    @property
    def pooling(self) -> str: ...

    @property
    def attention_width(self) -> int: ...


class BagClassifier(Network):
    """Without `members`, it takes each example as a bag of its own, and so acts as any other network."""

    def classify(self, features: Tensor, members: Tensor) -> Tensor:
        """Logits (bags, classes), from what `embed` gave."""
        raise TypeError(f"{type(self).__name__} must define classify")

    def attend(self, features: Tensor, members: Tensor) -> Tensor | None:
        """(bags, size): each member's weight in its bag, if the classifier has such weights."""
        return None

    def forward(self, x: Tensor, members: Tensor | None = None) -> Tensor:
        return self.classify(self.embed(x), singles(x) if members is None else members)


class BagNetwork(BagClassifier):
    """Any encoder, with 3Pool or with attention (Ilse et al., 2018) between its embedding and its head."""

    def __init__(self, encoder: Network, spec: BagPooling, shape: Shape) -> None:
        super().__init__()
        try:
            with torch.no_grad():
                (width,) = encoder.eval().embed(torch.zeros(1, *shape.example)).shape[1:]
        except (TypeError, ValueError):
            cause = f"{type(encoder).__name__} gives no embedding that a bag could pool"
            raise InputError("model", cause, "Choose another model, or another training.strategy.") from None
        self.encoder, self.attention = encoder.train(), None
        if spec.pooling == "attention":
            hidden = spec.attention_width
            self.attention = nn.Sequential(
                nn.Linear(width, hidden), nn.Tanh(), nn.Linear(hidden, 1, bias=False)
            )
        self.parts = 1 if self.attention else 3
        encoder.head = nn.Linear(self.parts * width, shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        return self.encoder.embed(x)

    def attend(self, features: Tensor, members: Tensor) -> Tensor | None:
        return self.attention(features)[:, 0][members].softmax(dim=1) if self.attention else None

    def classify(self, features: Tensor, members: Tensor) -> Tensor:
        bags = nn.functional.embedding(members, features)
        weights = self.attend(features, members)
        if weights is not None:
            return self.encoder.head((bags * weights[..., None]).sum(dim=1))
        return self.encoder.head(torch.cat([bags.amin(dim=1), bags.amax(dim=1), bags.mean(dim=1)], dim=1))

    def penalty(self) -> Tensor | float:
        return self.encoder.penalty()

    def constrain(self) -> None:
        self.encoder.constrain()

    def for_singles(self) -> Network:
        """The encoder, with a head that gives what this gives for bags of one. Activation maps need that."""
        encoder = deepcopy(self.encoder)
        head = encoder.head
        assert isinstance(head, nn.Linear)
        head.weight = nn.Parameter(head.weight.unflatten(1, (self.parts, -1)).sum(dim=1))
        return encoder
