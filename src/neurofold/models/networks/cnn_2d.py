"""The small two-dimensional network of Zhao (2020)."""

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, Standardise
from neurofold.models.options.intracranial import ImageModel


class Cnn2d(Network):
    """Takes (channels, height, width). An example of two dimensions is one image."""

    def __init__(self, spec: ImageModel, shape: Shape) -> None:
        super().__init__()
        self.image = channels, height, width = (1, 1, *shape.example)[-3:]
        rows = shape.example[:-1]
        self.standardise = Standardise(shape.example if spec.standardise == "cell" else (*rows, 1))
        self.layers = nn.Sequential(
            nn.Conv2d(channels, spec.filters, 3, padding=1),
            nn.MaxPool2d(2, ceil_mode=True),
            nn.ReLU(),  # The same as before the pooling, on a quarter of the values.
            nn.Flatten(),
            nn.Linear(spec.filters * -(-height // 2) * -(-width // 2), spec.dense),
            nn.ReLU(),
        )
        self.head = nn.Linear(spec.dense, shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        return self.layers(self.standardise(x).reshape(-1, *self.image))
