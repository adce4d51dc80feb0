"""The options of the networks for single intracranial channels."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


class EightLayerModel(Model):
    """Convolutions, max-pooling after all but the first, and the classifier: eight layers by default."""

    name: Literal["cnn-1d"] = "cnn-1d"
    code: ClassVar[str] = "neurofold.models.networks.cnn_1d:Cnn1d"
    widths: tuple[PositiveInt, ...] = Field((32, 64, 64, 32), min_length=1)
    """Filters in each convolution."""
    kernel: PositiveInt = 10
    """The length of the filters, in samples."""


class DeepModel(Model):
    """Blocks of strided convolution, max-pooling, batch norm and dropout: 27 layers by default."""

    name: Literal["cnn-1d-deep"] = "cnn-1d-deep"
    code: ClassVar[str] = "neurofold.models.networks.cnn_1d_deep:DeepCnn1d"
    widths: tuple[PositiveInt, ...] = Field((16, 32, 32, 64, 64, 128), min_length=1)
    """Filters in each block; each block quarters the length."""
    dense: PositiveInt = 64
    """Units in the dense layer."""
    dropout: float = Field(0.1, ge=0, lt=1)
    """Dropout after each block."""


class ImageModel(Model):
    """A 3 x 3 convolution, max-pooling and a dense layer, on tables of entropies or on spectrograms."""

    name: Literal["cnn-2d"] = "cnn-2d"
    code: ClassVar[str] = "neurofold.models.networks.cnn_2d:Cnn2d"
    filters: PositiveInt = 32
    """Filters in the convolution."""
    dense: PositiveInt = 128
    """Units in the dense layer."""
    standardise: Literal["cell", "row"] = "cell"
    """Scale each cell by its own training statistics, or each row, which suits a spectrogram."""


class MixedModel(Model):
    """One-dimensional convolutions, whose maps are stacked as an image for two-dimensional ones."""

    name: Literal["cnn-mixed"] = "cnn-mixed"
    code: ClassVar[str] = "neurofold.models.networks.cnn_mixed:MixedCnn"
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
