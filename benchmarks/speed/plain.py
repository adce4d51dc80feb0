"""The residual network and its training, in nothing but PyTorch. It loads the product's weights."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn
from torch.nn import functional

from neurofold.models.options.general import ResNetModel


class Convolution(nn.Conv1d):
    channels_last = False
    """Torch has that layout only for images, so the signal becomes one that is a pixel high."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int = 1) -> None:
        super().__init__(inputs, outputs, kernel, stride, (kernel - 1) // 2, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        padding = (0, 1 - self.kernel_size[0] % 2)
        if not self.channels_last:
            return super().forward(functional.pad(x, padding))
        image, weight = (
            tensor.contiguous(memory_format=torch.channels_last)
            for tensor in (functional.pad(x[:, :, None], padding), self.weight[:, :, None])
        )
        return functional.conv2d(image, weight, None, (1, *self.stride), (0, *self.padding)).squeeze(2)


class Activation(nn.BatchNorm1d):
    def __init__(self, channels: int, dropout: float = 0) -> None:
        super().__init__(channels)
        self.dropout = dropout

    def forward(self, x: Tensor) -> Tensor:
        return functional.dropout(super().forward(x).relu_(), self.dropout, self.training)


class Block(nn.Module):
    def __init__(self, inputs: int, outputs: int, number: int, spec: ResNetModel) -> None:
        super().__init__()
        self.stride, self.added = 1 if number % spec.halve_every else 2, outputs - inputs
        self.branch = nn.Sequential(
            Activation(inputs, spec.dropout) if number > 1 else nn.Identity(),
            Convolution(inputs, outputs, spec.kernel),
            Activation(outputs, spec.dropout),
            Convolution(outputs, outputs, spec.kernel, self.stride),
        )

    def forward(self, x: Tensor) -> Tensor:
        shortcut = functional.max_pool1d(x, 2, ceil_mode=True) if self.stride > 1 else x
        return self.branch(x) + (functional.pad(shortcut, (0, 0, 0, self.added)) if self.added else shortcut)


class PlainResNet(nn.Module):
    def __init__(self, spec: ResNetModel, classes: int) -> None:
        super().__init__()
        widths = [spec.widths[0], *spec.widths]
        blocks = [Block(widths[i - 1], widths[i], i, spec) for i in range(1, len(widths))]
        stem = Convolution(1, widths[0], spec.kernel), Activation(widths[0])
        self.layers = nn.Sequential(*stem, *blocks, Activation(widths[-1]))
        self.head = nn.Linear(widths[-1], classes)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.layers(x).mean(dim=-1))


def one_epoch(network: nn.Module, batches: Iterable[tuple[Tensor, Tensor]], learning_rate: float) -> None:
    """The loop of any tutorial, with the fused optimiser."""
    optimiser = torch.optim.AdamW(network.parameters(), learning_rate, weight_decay=0, fused=True)
    network.train()
    for x, labels in batches:
        optimiser.zero_grad()
        functional.cross_entropy(network(x), labels).backward()
        optimiser.step()


def shuffled(x: Tensor, labels: Tensor, size: int) -> Iterable[tuple[Tensor, Tensor]]:
    """Batches straight from memory, which is quicker than a DataLoader."""
    return ((x[rows], labels[rows]) for rows in torch.randperm(len(x)).split(size))


def probabilities(network: nn.Module, x: Tensor, size: int = 128) -> Tensor:
    """Scores in inference mode."""
    network.eval()
    with torch.inference_mode():
        return torch.cat([network(batch).softmax(dim=1) for batch in x.split(size)])
