"""The options of the networks that serve any task."""

from typing import ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveInt

from neurofold.study.kinds import Model


class DenseModel(Model):
    """Dense layers on the flattened example."""

    name: Literal["dense"] = "dense"
    code: ClassVar[str] = "neurofold.models.networks.dense:Dense"
    phrase: ClassVar[str] = "a dense network with hidden layers of {widths} units and dropout {dropout:g}"
    widths: tuple[PositiveInt, ...] = (128, 32)
    """Units in each hidden layer; none gives a linear model."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout after each hidden layer."""
    batch_norm: bool = False
    """Batch normalisation in each hidden layer."""
    standardise: bool = True
    """Scale each input feature by its mean and spread over the training examples."""
    l2: NonNegativeFloat = 0
    """The factor of the summed squared weights in the loss."""

    def prose(self) -> str:
        parts = [super().prose() if self.widths else "a linear model with no hidden layer"]
        if self.widths and self.batch_norm:
            parts.append("with batch normalisation")
        if self.standardise:
            parts.append("on standardised inputs")
        if self.l2:
            parts.append(f"with an L2 penalty of {self.l2:g}")
        return ", ".join(parts)


class CompactModel(Model):
    """A small convolutional network that reads power and waveform at several time scales."""

    name: Literal["compact"] = "compact"
    code: ClassVar[str] = "neurofold.models.networks.compact:Compact"
    phrase: ClassVar[str] = (
        "a convolutional network of {stages} stages of {width} filters of length {kernel}, "
        "and dropout {dropout}"
    )
    width: PositiveInt = 32
    """Filters in each stage."""
    stages: PositiveInt = 4
    """Stages; each halves the length."""
    kernel: PositiveInt = 9
    """The length of the filters, in samples."""
    dropout: float = Field(0.3, ge=0, lt=1)
    """Dropout before the classifier."""


class ResNetModel(Model):
    """A stem convolution, then pre-activation residual blocks of two convolutions each."""

    name: Literal["resnet"] = "resnet"
    code: ClassVar[str] = "neurofold.models.networks.resnet:ResNet"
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


class RecurrentModel(Model):
    """Dense layers on each stretch of the example, then LSTM layers along the stretches."""

    name: Literal["rnn"] = "rnn"
    code: ClassVar[str] = "neurofold.models.networks.recurrent:Recurrent"
    step: PositiveInt = 16
    """Points in each stretch."""
    dense: tuple[PositiveInt, ...] = (256, 128)
    """Units in each dense layer."""
    lstm: tuple[PositiveInt, ...] = Field((64, 128), min_length=1)
    """Units in each LSTM layer."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout after each layer."""
