"""The members of a blend that are torch modules, as one network."""

from typing import cast

import numpy as np
import torch
from torch import Tensor, nn

from neurofold.models.base import Network, Shape
from neurofold.models.blend.classic.readout import Readout
from neurofold.models.blend.options import BlendModel


class Committee(Network):
    """Copies of one network, each trained on an inner fold. Their mean needs no further training."""

    def __init__(self, copies: list[Network]) -> None:
        super().__init__()
        self.copies = nn.ModuleList(copies)

    def forward(self, x: Tensor) -> Tensor:
        return torch.stack([copy(x) for copy in self.copies]).mean(dim=0)

    def embeddings(self, x: Tensor) -> list[Tensor]:
        return cast(Network, self.copies[0]).embeddings(x)


class NetworkBlend(Network):
    """The `blended` strategy fits the members and sets their weights."""

    weights: Tensor

    def __init__(self, spec: BlendModel, shape: Shape) -> None:
        super().__init__()
        self.spec = spec
        self.members = nn.ModuleList()
        for candidate in spec.candidates:
            build = candidate.resolve()
            if issubclass(build, Readout):
                self.members.append(build(candidate, shape))
            else:
                self.members.append(Committee([build(candidate, shape) for _ in range(spec.inner_folds)]))
        self.register_buffer("weights", torch.full((len(self.members),), 1 / len(self.members)))

    def forward(self, x: Tensor) -> Tensor:
        # A ridge has thousands of tiny weights, which half precision would round away.
        with torch.autocast(x.device.type, enabled=False):
            return torch.stack([member(x) for member in self.members], dim=-1) @ self.weights

    def embeddings(self, x: Tensor) -> list[Tensor]:
        return [one for member in self.members for one in cast(Network, member).embeddings(x)]

    def weigh(self, factors: np.ndarray) -> None:
        """Set the factor on each member's logits, which ends its training."""
        self.weights.copy_(torch.from_numpy(factors))
        self.eval()
