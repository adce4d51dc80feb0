"""Convolutional networks on (channels, samples), and the transform that feeds them a spectrum."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model, SegmentTransform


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


class StridedModel(Model):
    """Convolutions that each halve the length, then a dense layer: the DCNN of Sors et al. (2018)."""

    name: Literal["dcnn"] = "dcnn"
    code: ClassVar[str] = "neurofold.models.dcnn:Dcnn"
    layers: tuple[tuple[PositiveInt, PositiveInt], ...] = Field(
        ((128, 7),) * 5 + ((256, 5),) * 3 + ((256, 3),), min_length=1
    )
    """The number and the length of the filters of each convolution."""
    dense: PositiveInt = 100
    """Units in the dense layer."""


class WideModel(Model):
    """EEGNet as Lu et al. (2020) adapted it to one channel: a few very long filters, no depthwise ones."""

    name: Literal["eegnet-wide"] = "eegnet-wide"
    code: ClassVar[str] = "neurofold.models.eegnet_wide:WideEegNet"
    widths: tuple[PositiveInt, ...] = Field((8, 16, 32), min_length=2)
    """Filters in each convolution. All but the first are followed by ELU, pooling and dropout."""
    kernel: PositiveInt = 256
    """The length of the filters, in samples."""
    pool: PositiveInt = 4
    """The factor by which each average pooling shortens its input."""
    dropout: float = Field(0.25, ge=0, lt=1)
    """Dropout after each pooling."""


class Fourier(SegmentTransform):
    """The real FFT of each channel: n samples become n // 2 + 1 values."""

    name: Literal["fft"] = "fft"
    code: ClassVar[str] = "neurofold.transforms.fourier:fft"
    part: Literal["real", "magnitude", "log-magnitude"] = "real"
    """What is kept of each coefficient. The real part depends on the phase; the others do not."""
