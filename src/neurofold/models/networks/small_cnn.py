"""The small network of Wlotzka 2022."""

from torch import Tensor, nn

from neurofold.errors import InputError
from neurofold.models.base import Network, Shape, Standardise
from neurofold.models.options.detectors import SmallCnn

CONVOLUTIONS = 3


class Small(Network):
    """The thesis gives Keras an input of (18, 250), so its filters slide along the channels, and each sample
    time is a feature of its own. Three convolutions and two dense units then make 1,052 parameters.
    """

    def __init__(self, spec: SmallCnn, shape: Shape) -> None:
        super().__init__()
        self.swap = spec.along == "channels"
        features, length = shape.example[-1 if self.swap else 0], shape.example[0 if self.swap else -1]
        pooled = (length - CONVOLUTIONS * (spec.kernel - 1)) // spec.pool
        if len(shape.example) != 2 or pooled < 1:
            cause = f"small-cnn has too little to slide along ({spec.along}) in examples of {shape.example}"
            raise InputError("model", cause, "Give it (channels, samples) with more, or change model.along.")
        self.layers = nn.Sequential(Standardise((1, 1)))
        for inputs in [features] + [spec.filters] * (CONVOLUTIONS - 1):
            self.layers.extend([nn.Conv1d(inputs, spec.filters, spec.kernel), nn.ReLU()])
        self.layers.extend([nn.MaxPool1d(spec.pool), nn.Dropout(spec.dropout), nn.Flatten()])
        self.head = nn.Linear(pooled * spec.filters, shape.classes)
        for layer in self.modules():
            if isinstance(layer, nn.Conv1d | nn.Linear):
                # As Keras starts them. With two filters, a random bias would often leave both dead.
                nn.init.xavier_uniform_(layer.weight)
                nn.init.zeros_(layer.get_parameter("bias"))

    def embed(self, x: Tensor) -> Tensor:
        return self.layers(x.transpose(1, 2) if self.swap else x)
