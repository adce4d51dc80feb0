"""The options of `dcnn`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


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
