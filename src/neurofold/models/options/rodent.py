"""The options of the networks that Lu et al. compare with their residual one."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


class StridedModel(Model):
    """Convolutions that each halve the length, then a dense layer: the DCNN of Sors et al. (2018)."""

    name: Literal["dcnn"] = "dcnn"
    code: ClassVar[str] = "neurofold.models.networks.dcnn:Dcnn"
    layers: tuple[tuple[PositiveInt, PositiveInt], ...] = Field(
        ((128, 7),) * 5 + ((256, 5),) * 3 + ((256, 3),), min_length=1
    )
    """The number and the length of the filters of each convolution."""
    dense: PositiveInt = 100
    """Units in the dense layer."""


class WideModel(Model):
    """EEGNet as Lu et al. (2020) adapted it to one channel: a few very long filters, no depthwise ones."""

    name: Literal["eegnet-wide"] = "eegnet-wide"
    code: ClassVar[str] = "neurofold.models.networks.eegnet_wide:WideEegNet"
    widths: tuple[PositiveInt, ...] = Field((8, 16, 32), min_length=2)
    """Filters in each convolution. All but the first are followed by ELU, pooling and dropout."""
    kernel: PositiveInt = 256
    """The length of the filters, in samples."""
    pool: PositiveInt = 4
    """The factor by which each average pooling shortens its input."""
    dropout: float = Field(0.25, ge=0, lt=1)
    """Dropout after each pooling."""
