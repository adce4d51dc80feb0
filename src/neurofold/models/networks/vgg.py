"""VGG-C, as Lourenco et al. apply it to EEG."""

from math import ceil

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, Standardise, channels_and_length
from neurofold.models.options.detectors import VggModel

BLOCKS = ((1, (3, 3)), (2, (3, 3)), (4, (3, 3, 1)), (8, (3, 3, 1)), (8, (3, 3, 1)))
"""Each block's multiple of the width, and its kernels."""


class Vgg(Network):
    """13 convolutions and three dense layers. Pooling rounds up, so 18 rows survive five halvings."""

    def __init__(self, spec: VggModel, shape: Shape) -> None:
        super().__init__()
        channels_and_length(spec.name, shape)
        self.layers, inputs = nn.Sequential(Standardise((1, 1))), 1
        for multiple, kernels in BLOCKS:
            for kernel in kernels:
                self.layers.extend(
                    [nn.Conv2d(inputs, multiple * spec.width, kernel, padding="same"), nn.ReLU()]
                )
                inputs = multiple * spec.width
            self.layers.append(nn.MaxPool2d(2, ceil_mode=True))
        self.layers.append(nn.Flatten())
        rows, columns = (ceil(size / 2 ** len(BLOCKS)) for size in shape.example)
        units = 64 * spec.width
        for features in inputs * rows * columns, units:
            self.layers.extend([nn.Linear(features, units), nn.ReLU(), nn.Dropout(spec.dropout)])
        self.head = nn.Linear(units, shape.classes)
        for layer in self.layers:
            if isinstance(layer, nn.Conv2d | nn.Linear):
                # Without normalisation, torch's own start lets the signal fade over fifteen layers.
                nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
                nn.init.zeros_(layer.get_parameter("bias"))

    def embed(self, x: Tensor) -> Tensor:
        return self.layers(x[:, None])
