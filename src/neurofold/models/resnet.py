"""The residual network of Lu et al., after Hannun et al. (2019)."""

from torch import Tensor, nn

from neurofold.models.base import Network, Shape
from neurofold.models.convolution import channels_and_length, convolution
from neurofold.study.options.convolutional import ResNetModel


class Block(nn.Module):
    """Two convolutions beside a shortcut that max-pools, and pads the channels with zeros."""

    def __init__(self, inputs: int, outputs: int, stride: int, spec: ResNetModel, first: bool) -> None:
        super().__init__()

        def activation(width: int) -> list[nn.Module]:
            return [nn.BatchNorm1d(width), nn.ReLU(), nn.Dropout(spec.dropout)]

        self.branch = nn.Sequential(
            *([] if first else activation(inputs)),  # The stem has activated the first block's input.
            convolution(inputs, outputs, spec.kernel),
            *activation(outputs),
            convolution(outputs, outputs, spec.kernel, stride),
        )
        self.pool = nn.MaxPool1d(stride, ceil_mode=True) if stride > 1 else nn.Identity()
        self.added = outputs - inputs

    def forward(self, x: Tensor) -> Tensor:
        shortcut = self.pool(x)
        if self.added:
            shortcut = nn.functional.pad(shortcut, (0, 0, 0, self.added))
        return self.branch(x) + shortcut


class ResNet(Network):
    """With the `average` head, the logits are the means of the class activation maps."""

    def __init__(self, spec: ResNetModel, shape: Shape) -> None:
        super().__init__()
        channels, length = channels_and_length(spec.name, shape)
        width, length = spec.widths[0], -(-length // spec.stem_stride)
        self.layers = nn.Sequential(
            convolution(channels, width, spec.kernel, spec.stem_stride), nn.BatchNorm1d(width), nn.ReLU()
        )
        for number, outputs in enumerate(spec.widths, 1):
            stride = 1 if number % spec.halve_every else 2
            self.layers.append(Block(width, outputs, stride, spec, first=number == 1))
            width, length = outputs, -(-length // stride)
        self.layers.extend([nn.BatchNorm1d(width), nn.ReLU()])
        self.average = spec.head == "average"
        self.head = nn.Linear(width if self.average else width * length, shape.classes)

    def feature_maps(self, x: Tensor) -> Tensor:
        """(batch, filters, positions): the last activations, before the head pools or flattens them."""
        return self.layers(x)

    def embed(self, x: Tensor) -> Tensor:
        maps = self.feature_maps(x)
        return maps.mean(dim=-1) if self.average else maps.flatten(1)
