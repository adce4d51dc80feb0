"""The options of `hatami`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


class HatamiModel(Model):
    """Strided convolutions, each followed by a concatenated ReLU, after Hatami et al. (2018)."""

    name: Literal["hatami"] = "hatami"
    code: ClassVar[str] = "neurofold.models.hatami:Hatami"
    layers: tuple[tuple[PositiveInt, PositiveInt], ...] = Field(
        ((32, 11), (64, 11), (128, 7), (256, 5)), min_length=1
    )
    """The number and the length of the filters of each convolution."""
    dropout: float = Field(0, ge=0, lt=1)
    """Dropout on the embedding."""
