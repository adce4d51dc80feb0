"""The options of `resnet`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


class ResNetModel(Model):
    """A stem convolution, then pre-activation residual blocks of two convolutions each."""

    name: Literal["resnet"] = "resnet"
    code: ClassVar[str] = "neurofold.models.resnet:ResNet"
    phrase: ClassVar[str] = (
        "a residual network with blocks of {widths} filters of length {kernel} and dropout {dropout:g}"
    )
    widths: tuple[PositiveInt, ...] = Field((16,) * 5 + (32,) * 4 + (64,) * 4 + (128,) * 3, min_length=1)
    """Filters in each block; the stem has as many as the first."""
    kernel: PositiveInt = 32
    """The length of the filters, in samples."""
    dropout: float = Field(0.2, ge=0, lt=1)
    """Dropout within each block."""
    head: Literal["average", "flatten"] = "average"
    """Whether the classifier reads each feature map's mean, or its every position."""
    halve_every: PositiveInt = 2
    """The length is halved in every block whose number, counted from 1, is a multiple of this."""
    stem_stride: PositiveInt = 1
    """The factor by which the stem shortens its input, and so cuts the work of all blocks."""
