"""The options of `vgg`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


class VggModel(Model):
    """VGG-C, with the segment as an image of channels by samples."""

    name: Literal["vgg"] = "vgg"
    code: ClassVar[str] = "neurofold.models.vgg:Vgg"
    width: PositiveInt = 64
    """Filters in the first block. Later blocks have 2, 4, 8 and 8 times as many, and the dense layers 64."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout after each hidden dense layer."""
