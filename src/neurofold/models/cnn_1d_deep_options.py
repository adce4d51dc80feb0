"""The options of `cnn_1d_deep`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import (
    Model,
)


class DeepModel(Model):
    """Blocks of strided convolution, max-pooling, batch norm and dropout: 27 layers by default."""

    name: Literal["cnn-1d-deep"] = "cnn-1d-deep"
    code: ClassVar[str] = "neurofold.models.cnn_1d_deep:DeepCnn1d"
    widths: tuple[PositiveInt, ...] = Field((16, 32, 32, 64, 64, 128), min_length=1)
    """Filters in each block; each block quarters the length."""
    dense: PositiveInt = 64
    """Units in the dense layer."""
    dropout: float = Field(0.1, ge=0, lt=1)
    """Dropout after each block."""
