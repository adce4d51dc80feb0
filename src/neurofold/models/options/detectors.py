"""The options of the networks that detect brief events."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


class TransientModel(Model):
    """Finds a brief waveform that stands out from its channel's background, at any time, on any channel."""

    name: Literal["transient"] = "transient"
    code: ClassVar[str] = "neurofold.models.networks.transient:Transient"
    filters: PositiveInt = 8
    """Temporal filters, which all channels share. The later layers have twice as many."""
    kernel: PositiveInt = 21
    """Their length, in samples."""
    dropout: float = Field(0.1, ge=0, lt=1)
    """Dropout before the classifier."""


class SmallCnn(Model):
    """The small network of Wlotzka 2022: three convolutions, max pooling, dropout and a dense layer."""

    name: Literal["small-cnn"] = "small-cnn"
    code: ClassVar[str] = "neurofold.models.networks.small_cnn:Small"
    filters: PositiveInt = 2
    """Filters in each convolution."""
    kernel: PositiveInt = 2
    """Their length."""
    pool: PositiveInt = 2
    """The length of the pooling."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout before the dense layer."""
    along: Literal["channels", "time"] = "channels"
    """The axis that the filters slide along. `channels` gives the thesis's 1,052 parameters."""


class VggModel(Model):
    """VGG-C, with the segment as an image of channels by samples."""

    name: Literal["vgg"] = "vgg"
    code: ClassVar[str] = "neurofold.models.networks.vgg:Vgg"
    width: PositiveInt = 64
    """Filters in the first block. Later blocks have 2, 4, 8 and 8 times as many, and the dense layers 64."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout after each hidden dense layer."""
