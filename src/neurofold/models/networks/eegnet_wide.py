"""EEGNet 1 and 2 of Lu et al. (2020)."""

from itertools import pairwise

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, channels_and_length
from neurofold.models.fast.convolution import SameConvolution
from neurofold.models.options.rodent import WideModel


class WideEegNet(Network):
    """A linear filter bank, then long convolutions with ELU and average pooling."""

    def __init__(self, spec: WideModel, shape: Shape) -> None:
        super().__init__()
        channels, length = channels_and_length(spec.name, shape)
        first = spec.widths[0]
        self.layers = nn.Sequential(SameConvolution(channels, first, spec.kernel), nn.BatchNorm1d(first))
        for inputs, outputs in pairwise(spec.widths):
            self.layers.extend(
                [
                    SameConvolution(inputs, outputs, spec.kernel),
                    nn.BatchNorm1d(outputs),
                    nn.ELU(),
                    nn.AvgPool1d(spec.pool, ceil_mode=True),
                    nn.Dropout(spec.dropout),
                ]
            )
            length = -(-length // spec.pool)
        self.head = nn.Linear(spec.widths[-1] * length, shape.classes)

    def feature_maps(self, x: Tensor) -> Tensor:
        """(batch, filters, positions): the last activations, before they are flattened."""
        return self.layers(x)

    def embed(self, x: Tensor) -> Tensor:
        return self.feature_maps(x).flatten(1)
