"""Networks that predict every crop of a long input in one pass, by turning strides into dilations."""

from collections.abc import Callable, Sequence
from math import gcd

import torch
from torch import Tensor, nn
from torch.nn import functional

from neurofold.errors import InputError
from neurofold.models.base import Network, Shape
from neurofold.models.fast.convolution import convolve
from neurofold.models.options.cropped import CroppedModel

RUNNING_SUM = 16
"""Where more windows than this overlap, a mean is taken as the difference of two running sums."""


class Sliding(nn.Module):
    """A layer that slides along time without padding. `forward` is told which stride and dilation to use."""

    def __init__(self, length: int, stride: int) -> None:
        super().__init__()
        self.length, self.stride = length, stride


class Convolution(Sliding):
    """A convolution over time."""

    def __init__(self, inputs: int, outputs: int, length: int, stride: int = 1, bias: bool = False) -> None:
        super().__init__(length, stride)
        self.convolution = nn.Conv1d(inputs, outputs, length, bias=bias)

    def forward(self, x: Tensor, stride: int, dilation: int) -> Tensor:
        return functional.conv1d(x, self.convolution.weight, self.convolution.bias, stride, 0, dilation)


class TemporalSpatial(Sliding):
    """Temporal filters that all channels share, then spatial filters across channels and filters.

    Nothing lies between the two, so their product is applied as one convolution, which is several times
    cheaper. They have no bias, since batch normalisation follows.
    """

    def __init__(self, channels: int, filters: int, length: int, stride: int = 1) -> None:
        super().__init__(length, stride)
        self.temporal = nn.Conv1d(1, filters, length, bias=False)
        self.spatial = nn.Conv1d(filters, filters, channels, bias=False)

    def forward(self, x: Tensor, stride: int, dilation: int) -> Tensor:
        weight = torch.einsum("ofc,ft->oct", self.spatial.weight, self.temporal.weight[:, 0])
        assert dilation == 1, "it is a network's first layer"
        return convolve(x, weight, stride).contiguous()


class Pooling(Sliding):
    """The maximum or the mean."""

    def __init__(self, kind: str, length: int, stride: int = 1) -> None:
        super().__init__(length, stride)
        self.kind = kind

    def forward(self, x: Tensor, stride: int, dilation: int) -> Tensor:
        if self.kind == "max":
            return functional.max_pool1d(x, self.length, stride, 0, dilation)
        if dilation == 1 and self.length > RUNNING_SUM * stride:
            # In double precision, or an artefact's power would drown that of the quiet stretch after it.
            sums = functional.pad(x.cumsum(dim=-1, dtype=torch.float64), (1, 0))
            return (sums[..., self.length :: stride] - sums[..., : -self.length : stride]).to(
                x.dtype
            ) / self.length
        if dilation == 1:
            return functional.avg_pool1d(x, self.length, stride)
        # Torch's mean pooling has no dilation.
        return x.unfold(2, (self.length - 1) * dilation + 1, stride)[..., ::dilation].mean(dim=-1)


class Pointwise(nn.Module):
    """A function of each value."""

    def __init__(self, function: Callable[[Tensor], Tensor]) -> None:
        super().__init__()
        self.function = function

    def forward(self, x: Tensor) -> Tensor:
        return self.function(x)


class Cropped(Network):
    """Sliding and pointwise layers, the last of which gives logits. A crop is `receptive_field` samples."""

    def __init__(self, spec: CroppedModel, shape: Shape, layers: Sequence[nn.Module]) -> None:
        super().__init__()
        self.spec, self.layers = spec, nn.ModuleList(layers)
        self.receptive_field, spacing = 1, 1
        for layer in layers:
            if isinstance(layer, Sliding):
                self.receptive_field += (layer.length - 1) * spacing
                spacing *= layer.stride
        if len(shape.example) != 2 or shape.example[1] < self.receptive_field:
            cause = (
                f"{spec.name} takes (channels, at least {self.receptive_field} samples), "
                f"and the examples are {shape.example}"
            )
            raise InputError("model", cause, "Lengthen preprocessing.window_s, or shorten the filters.")

    def crops(self, x: Tensor, step: int = 1) -> Tensor:
        """Logits (batch, classes, crops) of the crops that start at every `step`th sample."""
        count, dilation = (x.shape[-1] - self.receptive_field) // step + 1, 1
        for layer in self.layers:
            if isinstance(layer, Sliding):
                # As much of a stride as skips no wanted crop stays one; the rest dilates the later layers.
                stride = gcd(step, dilation * layer.stride)
                x = layer(x, stride, dilation)
                step, dilation = step // stride, dilation * layer.stride // stride
            else:
                x = layer(x)
        return x[..., ::step][..., :count].float()

    def forward(self, x: Tensor) -> Tensor:
        """The mean of the crops' log-probabilities."""
        if self.training:
            # A random first crop, so that over the epochs a step passes none by for good.
            starts = min(self.spec.crop_step, x.shape[-1] - self.receptive_field + 1)
            x = x[..., int(torch.randint(starts, ())) :]
        return self.crops(x, self.spec.crop_step).log_softmax(dim=1).mean(dim=-1)

    def constrain(self) -> None:
        weights = [layer.weight for layer in self.modules() if isinstance(layer, nn.Conv1d)]
        for weight in weights:
            if limit := self.spec.classifier_max_norm if weight is weights[-1] else self.spec.max_norm:
                weight.renorm_(2, 0, limit)
