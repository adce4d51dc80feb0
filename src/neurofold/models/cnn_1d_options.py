"""The options of `cnn_1d`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import (
    Model,
)


class EightLayerModel(Model):
    """Convolutions, max-pooling after all but the first, and the classifier: eight layers by default."""

    name: Literal["cnn-1d"] = "cnn-1d"
    code: ClassVar[str] = "neurofold.models.cnn_1d:Cnn1d"
    widths: tuple[PositiveInt, ...] = Field((32, 64, 64, 32), min_length=1)
    """Filters in each convolution."""
    kernel: PositiveInt = 10
    """The length of the filters, in samples."""
