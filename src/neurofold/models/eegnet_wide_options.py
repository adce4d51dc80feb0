"""The options of `eegnet_wide`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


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
