"""The options of `cnn_mixed`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import (
    Model,
)


class MixedModel(Model):
    """One-dimensional convolutions, whose maps are stacked as an image for two-dimensional ones."""

    name: Literal["cnn-mixed"] = "cnn-mixed"
    code: ClassVar[str] = "neurofold.models.cnn_mixed:MixedCnn"
    widths_1d: tuple[PositiveInt, ...] = Field((32, 64), min_length=1)
    """Filters in each one-dimensional block, which quarters the length. The last is the image's height."""
    kernel: PositiveInt = 9
    """The length of their filters, in samples."""
    widths_2d: tuple[PositiveInt, ...] = Field((8, 16, 32), min_length=1)
    """Filters in each 3 x 3 block, which halves the height and the length."""
    dense: PositiveInt = 64
    """Units in the dense layer."""
    dropout: float = Field(0.3, ge=0, lt=1)
    """Dropout before the dense layer."""
