"""The options of `cnn_2d`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import PositiveInt

from neurofold.study.kinds import (
    Model,
)


class ImageModel(Model):
    """A 3 x 3 convolution, max-pooling and a dense layer, on tables of entropies or on spectrograms."""

    name: Literal["cnn-2d"] = "cnn-2d"
    code: ClassVar[str] = "neurofold.models.cnn_2d:Cnn2d"
    filters: PositiveInt = 32
    """Filters in the convolution."""
    dense: PositiveInt = 128
    """Units in the dense layer."""
    standardise: Literal["cell", "row"] = "cell"
    """Scale each cell by its own training statistics, or each row, which suits a spectrogram."""
