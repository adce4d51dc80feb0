"""The options of `transient`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


class TransientModel(Model):
    """Finds a brief waveform that stands out from its channel's background, at any time, on any channel."""

    name: Literal["transient"] = "transient"
    code: ClassVar[str] = "neurofold.models.transient:Transient"
    filters: PositiveInt = 8
    """Temporal filters, which all channels share. The later layers have twice as many."""
    kernel: PositiveInt = 21
    """Their length, in samples."""
    dropout: float = Field(0.1, ge=0, lt=1)
    """Dropout before the classifier."""
