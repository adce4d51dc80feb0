"""The options of `compact`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import (
    Model,
)


class CompactModel(Model):
    """A small convolutional network that reads power and waveform at several time scales."""

    name: Literal["compact"] = "compact"
    code: ClassVar[str] = "neurofold.models.compact:Compact"
    phrase: ClassVar[str] = "a convolutional network of {stages} stages of {width} filters"
    width: PositiveInt = 32
    """Filters in each stage."""
    stages: PositiveInt = 4
    """Stages; each halves the length."""
    kernel: PositiveInt = 9
    """The length of the filters, in samples."""
    dropout: float = Field(0.3, ge=0, lt=1)
    """Dropout before the classifier."""
