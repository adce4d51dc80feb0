"""The deep convolutional network of Sors et al. (2018), as Lu et al. shortened it."""

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, channels_and_length
from neurofold.models.options.rodent import StridedModel

LEAK = 0.1


class Dcnn(Network):
    """Strided convolutions with leaky ReLU, and no normalisation."""

    def __init__(self, spec: StridedModel, shape: Shape) -> None:
        super().__init__()
        width, length = channels_and_length(spec.name, shape)
        self.layers = nn.Sequential()
        for outputs, kernel in spec.layers:
            layer = nn.Conv1d(width, outputs, kernel, stride=2, padding=kernel // 2)
            # Without normalisation, the default weights would shrink the signal at every layer.
            nn.init.kaiming_normal_(layer.weight, LEAK)
            self.layers.extend([layer, nn.LeakyReLU(LEAK)])
            width, length = outputs, (length - kernel % 2) // 2 + 1
        self.layers.extend([nn.Flatten(), nn.Linear(width * length, spec.dense), nn.LeakyReLU(LEAK)])
        self.head = nn.Linear(spec.dense, shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        return self.layers(x)
