"""The eight-layer network of Zhao (2020)."""

from torch import Tensor, nn

from neurofold.models.base import Network, Shape, Standardise, channels_and_length
from neurofold.models.options.intracranial import EightLayerModel

POOL, STRIDE = 5, 4


class Cnn1d(Network):
    """Convolutions with ReLU and no normalisation. Padding lets it take any length."""

    def __init__(self, spec: EightLayerModel, shape: Shape) -> None:
        super().__init__()
        width, length = channels_and_length(spec.name, shape)
        self.standardise, self.layers = Standardise((width, 1)), nn.Sequential()
        for number, outputs in enumerate(spec.widths):
            self.layers.append(nn.Conv2d(width, outputs, (1, spec.kernel), padding=(0, spec.kernel // 2)))
            width, length = outputs, length + 1 - spec.kernel % 2
            if number:
                self.layers.append(nn.MaxPool2d((1, POOL), (1, STRIDE), padding=(0, POOL // 2)))
                length = -(-length // STRIDE)
            self.layers.append(nn.ReLU())
        self.head = nn.Linear(width * length, shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        # An image of one row, stored channels last, takes torch's fastest convolution and pooling.
        image = self.standardise(x).transpose(1, 2).contiguous()[:, None].permute(0, 3, 1, 2)
        return self.layers(image).flatten(1)
