"""The residual network of Lu et al., after Hannun et al. (2019)."""

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, channels_and_length
from neurofold.models.fast.activation import Activation
from neurofold.models.fast.convolution import SameConvolution
from neurofold.models.fast.residual import scored
from neurofold.models.options.general import ResNetModel


class Block(nn.Module):
    """Two convolutions beside a shortcut that max-pools, and pads the channels with zeros."""

    def __init__(self, inputs: int, outputs: int, stride: int, spec: ResNetModel, first: bool) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            # The stem has activated the first block's input.
            nn.Identity() if first else Activation(inputs, spec.dropout),
            SameConvolution(inputs, outputs, spec.kernel),
            Activation(outputs, spec.dropout),
            SameConvolution(outputs, outputs, spec.kernel, stride),
        )
        self.stride, self.added = stride, outputs - inputs

    def forward(self, x: Tensor) -> Tensor:
        y = scored(self.branch, x)
        if y is not None:
            return y
        # Pooled as an image and padded transposed, because both keep the channels last in memory.
        shortcut = x
        if self.stride > 1:
            shortcut = nn.functional.max_pool2d(x[:, :, None], (1, self.stride), ceil_mode=True).squeeze(2)
        if self.added:
            shortcut = nn.functional.pad(shortcut.mT, (0, self.added)).mT
        return self.branch(x).add_(shortcut)


class ResNet(Network):
    """With the `average` head, the logits are the means of the class activation maps."""

    def __init__(self, spec: ResNetModel, shape: Shape) -> None:
        super().__init__()
        channels, length = channels_and_length(spec.name, shape)
        width, length = spec.widths[0], -(-length // spec.stem_stride)
        self.layers = nn.Sequential(
            SameConvolution(channels, width, spec.kernel, spec.stem_stride), Activation(width)
        )
        for number, outputs in enumerate(spec.widths, 1):
            stride = 1 if number % spec.halve_every else 2
            self.layers.append(Block(width, outputs, stride, spec, first=number == 1))
            width, length = outputs, -(-length // stride)
        self.layers.append(Activation(width))
        self.average = spec.head == "average"
        self.head = nn.Linear(width if self.average else width * length, shape.classes)

    def feature_maps(self, x: Tensor) -> Tensor:
        """(batch, filters, positions): the last activations, before the head pools or flattens them."""
        return self.layers(x)

    def embed(self, x: Tensor) -> Tensor:
        maps = self.feature_maps(x)
        return maps.mean(dim=-1) if self.average else maps.flatten(1)
