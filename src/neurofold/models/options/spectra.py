"""The options of the networks for MR spectra."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from neurofold.study.kinds import Model


class HatamiModel(Model):
    """Strided convolutions, each followed by a concatenated ReLU, after Hatami et al. (2018)."""

    name: Literal["hatami"] = "hatami"
    code: ClassVar[str] = "neurofold.models.networks.hatami:Hatami"
    layers: tuple[tuple[PositiveInt, PositiveInt], ...] = Field(
        ((32, 11), (64, 11), (128, 7), (256, 5)), min_length=1
    )
    """The number and the length of the filters of each convolution."""
    dropout: float = Field(0, ge=0, lt=1)
    """Dropout on the embedding."""


class InceptionModel(Model):
    """The stem and first five blocks of Inception version 3 (Szegedy et al., 2016), in one dimension."""

    name: Literal["inception"] = "inception"
    code: ClassVar[str] = "neurofold.models.networks.inception:Inception"
    width: PositiveFloat = 0.4
    """The number of filters in every layer, as a share of the original's."""
    dropout: float = Field(0.2, ge=0, lt=1)
    """Dropout on the embedding."""
