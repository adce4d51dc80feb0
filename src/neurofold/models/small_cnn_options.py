"""The options of `small_cnn`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


class SmallCnn(Model):
    """The small network of Wlotzka 2022: three convolutions, max pooling, dropout and a dense layer."""

    name: Literal["small-cnn"] = "small-cnn"
    code: ClassVar[str] = "neurofold.models.small_cnn:Small"
    filters: PositiveInt = 2
    """Filters in each convolution."""
    kernel: PositiveInt = 2
    """Their length."""
    pool: PositiveInt = 2
    """The length of the pooling."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout before the dense layer."""
    along: Literal["channels", "time"] = "channels"
    """The axis that the filters slide along. `channels` gives the thesis's 1,052 parameters."""
