"""The deep one-dimensional network of Zhao (2020)."""

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, Standardise, channels_and_length
from neurofold.models.options.intracranial import DeepModel


class DeepCnn1d(Network):
    """The input, six blocks of four layers and two dense layers make the thesis's 27."""

    def __init__(self, spec: DeepModel, shape: Shape) -> None:
        super().__init__()
        width, length = channels_and_length(spec.name, shape)
        self.layers = nn.Sequential(Standardise((width, 1)))
        for outputs in spec.widths:
            self.layers.extend(
                [
                    nn.Conv1d(width, outputs, 3, stride=2, padding=1),
                    nn.MaxPool1d(2, ceil_mode=True),
                    nn.ReLU(),
                    nn.BatchNorm1d(outputs),
                    nn.Dropout(spec.dropout),
                ]
            )
            width, length = outputs, -(-length // 4)
        self.layers.extend([nn.Flatten(), nn.Linear(width * length, spec.dense), nn.ReLU()])
        self.head = nn.Linear(spec.dense, shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        return self.layers(x)
