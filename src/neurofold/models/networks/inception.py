"""Inception version 3 (Szegedy et al., 2016) up to its fifth block, in one dimension."""

import torch
from torch import Tensor, nn

from neurofold.models.base import Network, Shape, channels_and_length
from neurofold.models.fast.convolution import SameConvolution
from neurofold.models.options.spectra import InceptionModel

# A step is a convolution (filters, kernel, stride) or a pooling. A block is a list of parallel branches.
Step = tuple[int, int, int] | str
STEM: list[Step] = [(32, 3, 2), (32, 3, 1), (64, 3, 1), "max", (80, 1, 1), (192, 3, 1), "max"]
FIRST: list[list[Step]] = [[(64, 1, 1)], [(48, 1, 1), (64, 5, 1)], [(64, 1, 1), (96, 3, 1), (96, 3, 1)]]
BLOCKS: list[list[list[Step]]] = [
    [*FIRST, ["mean", (32, 1, 1)]],
    [*FIRST, ["mean", (64, 1, 1)]],
    [*FIRST, ["mean", (64, 1, 1)]],
    [[(384, 3, 2)], [(64, 1, 1), (96, 3, 1), (96, 3, 2)], ["max"]],
    [
        [(192, 1, 1)],
        [(128, 1, 1), (128, 7, 1), (192, 7, 1)],
        [(128, 1, 1), (128, 7, 1), (128, 7, 1), (128, 7, 1), (192, 7, 1)],
        ["mean", (192, 1, 1)],
    ],
]


class Block(nn.Module):
    """Parallel branches, whose `outputs` channels are concatenated."""

    def __init__(self, inputs: int, branches: list[list[Step]], scale: float) -> None:
        super().__init__()
        self.branches, self.outputs = nn.ModuleList(), 0
        for steps in branches:
            branch, width = nn.Sequential(), inputs
            for step in steps:
                if isinstance(step, str):
                    branch.append(nn.MaxPool1d(3, 2, 1) if step == "max" else nn.AvgPool1d(3, 1, 1))
                    continue
                filters = max(round(step[0] * scale), 1)
                branch.extend(
                    [SameConvolution(width, filters, *step[1:]), nn.BatchNorm1d(filters), nn.ReLU()]
                )
                width = filters
            self.branches.append(branch)
            self.outputs += width

    def forward(self, x: Tensor) -> Tensor:
        return torch.cat([branch(x) for branch in self.branches], dim=1)


class Inception(Network):
    """The head reads the mean of each feature map."""

    def __init__(self, spec: InceptionModel, shape: Shape) -> None:
        super().__init__()
        width, _ = channels_and_length(spec.name, shape)
        self.blocks = nn.Sequential()
        for branches in [[STEM], *BLOCKS]:
            block = Block(width, branches, spec.width)
            self.blocks.append(block)
            width = block.outputs
        self.dropout = nn.Dropout(spec.dropout)
        self.head = nn.Linear(width, shape.classes)

    def feature_maps(self, x: Tensor) -> Tensor:
        """(batch, filters, positions): the last activations, before they are averaged."""
        return self.blocks(x)

    def embed(self, x: Tensor) -> Tensor:
        return self.dropout(self.feature_maps(x).mean(dim=-1))
