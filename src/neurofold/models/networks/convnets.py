"""The deep, shallow and linear networks of Schirrmeister et al. 2017."""

from collections.abc import Callable
from itertools import pairwise

import torch
from torch import Tensor, nn

from neurofold.models.base import Shape, Standardise
from neurofold.models.networks.cropped import Convolution, Cropped, Pointwise, Pooling, TemporalSpatial
from neurofold.models.options.cropped import DeepConvNet, LinearCrops, ShallowConvNet

LOG_FLOOR = 1e-6
ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "elu": nn.functional.elu,
    "relu": torch.relu,
    "square": lambda x: x.float().square(),  # Squares overflow half precision.
    "identity": lambda x: x,
}


class Deep(Cropped):
    """Blocks of strided convolution, batch normalisation, nonlinearity and pooling."""

    def __init__(self, spec: DeepConvNet, shape: Shape) -> None:
        def rest_of_block(filters: int) -> list[nn.Module]:
            activation = Pointwise(ACTIVATIONS[spec.activation])
            return [nn.BatchNorm1d(filters), activation, Pooling(spec.pool, spec.pool_length)]

        first = spec.filters[0]
        layers = [TemporalSpatial(shape.example[0], first, spec.kernel, spec.stride), *rest_of_block(first)]
        for inputs, outputs in pairwise(spec.filters):
            layers += [nn.Dropout(spec.dropout), Convolution(inputs, outputs, spec.kernel, spec.stride)]
            layers += rest_of_block(outputs)
        layers.append(Convolution(spec.filters[-1], shape.classes, spec.classifier_length, bias=True))
        super().__init__(spec, shape, layers)


class Shallow(Cropped):
    """Filter, square, average and take the logarithm, as filter-bank common spatial patterns do."""

    def __init__(self, spec: ShallowConvNet, shape: Shape) -> None:
        layers = [
            TemporalSpatial(shape.example[0], spec.filters, spec.kernel),
            nn.BatchNorm1d(spec.filters),
            Pointwise(ACTIVATIONS[spec.activation]),
            Pooling(spec.pool, spec.pool_length, spec.stride),
            Pointwise(lambda x: x.clamp(min=LOG_FLOOR).log())
            if spec.activation == "square"
            else nn.Identity(),
            nn.Dropout(spec.dropout),
            Convolution(spec.filters, shape.classes, spec.classifier_length, bias=True),
        ]
        super().__init__(spec, shape, layers)


class Linear(Cropped):
    """The scaling keeps it linear, and spares it logits in the hundreds."""

    def __init__(self, spec: LinearCrops, shape: Shape) -> None:
        classifier = Convolution(shape.example[0], shape.classes, spec.crop_samples, bias=True)
        super().__init__(spec, shape, [Standardise((1, 1)), classifier])
