"""The options of `inception`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveFloat

from neurofold.study.kinds import Model


class InceptionModel(Model):
    """The stem and first five blocks of Inception version 3 (Szegedy et al., 2016), in one dimension."""

    name: Literal["inception"] = "inception"
    code: ClassVar[str] = "neurofold.models.inception:Inception"
    width: PositiveFloat = 0.4
    """The number of filters in every layer, as a share of the original's."""
    dropout: float = Field(0.2, ge=0, lt=1)
    """Dropout on the embedding."""
