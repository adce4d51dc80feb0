"""Dense layers on the flattened example."""

from itertools import pairwise

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, Standardise
from neurofold.models.options.general import DenseModel


class Dense(Network):
    """A multilayer perceptron."""

    def __init__(self, spec: DenseModel, shape: Shape) -> None:
        super().__init__()
        self.l2 = spec.l2
        widths = [shape.size, *spec.widths]
        self.layers = nn.Sequential(
            Standardise(shape.example) if spec.standardise else nn.Identity(), nn.Flatten()
        )
        for inputs, outputs in pairwise(widths):
            norm = nn.BatchNorm1d(outputs) if spec.batch_norm else nn.Identity()
            self.layers.extend([nn.Linear(inputs, outputs), norm, nn.ReLU(), nn.Dropout(spec.dropout)])
        self.head = nn.Linear(widths[-1], shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        return self.layers(x)

    def penalty(self) -> Tensor | float:
        if not self.l2:
            return 0.0
        return self.l2 * sum(
            layer.weight.square().sum() for layer in self.modules() if isinstance(layer, nn.Linear)
        )
