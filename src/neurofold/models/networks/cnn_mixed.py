"""The mixed network of Zhao (2020), which learns the image that a short-time Fourier transform would fix."""

from itertools import pairwise

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, Standardise, channels_and_length
from neurofold.models.fast.convolution import SameConvolution
from neurofold.models.options.intracranial import MixedModel


class MixedCnn(Network):
    """The last maps are averaged over time, since a sign of the focus means the same wherever it falls."""

    def __init__(self, spec: MixedModel, shape: Shape) -> None:
        super().__init__()
        channels, _ = channels_and_length(spec.name, shape)
        self.traces = nn.Sequential(Standardise((channels, 1)))
        for inputs, outputs in pairwise((channels, *spec.widths_1d)):
            layer: nn.Module = SameConvolution(inputs, outputs, spec.kernel, stride=2)
            self.traces.extend([layer, nn.BatchNorm1d(outputs), nn.MaxPool1d(2, ceil_mode=True), nn.ReLU()])
        self.image, height = nn.Sequential(), spec.widths_1d[-1]
        for inputs, outputs in pairwise((1, *spec.widths_2d)):
            layer = nn.Conv2d(inputs, outputs, 3, padding=1, bias=False)
            self.image.extend([layer, nn.BatchNorm2d(outputs), nn.MaxPool2d(2, ceil_mode=True), nn.ReLU()])
            height = -(-height // 2)
        self.dense = nn.Sequential(
            nn.Dropout(spec.dropout), nn.Linear(spec.widths_2d[-1] * height, spec.dense), nn.ReLU()
        )
        self.head = nn.Linear(spec.dense, shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        # Made this way, the image is stored channels last, in which pooling is several times faster.
        image = self.traces(x)[..., None].permute(0, 3, 1, 2)
        return self.dense(self.image(image).mean(dim=-1).flatten(1))
