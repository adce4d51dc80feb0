"""The options of `recurrent`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveInt

from neurofold.study.kinds import Model


class RecurrentModel(Model):
    """Dense layers on each stretch of the example, then LSTM layers along the stretches."""

    name: Literal["rnn"] = "rnn"
    code: ClassVar[str] = "neurofold.models.recurrent:Recurrent"
    step: PositiveInt = 16
    """Points in each stretch."""
    dense: tuple[PositiveInt, ...] = (256, 128)
    """Units in each dense layer."""
    lstm: tuple[PositiveInt, ...] = Field((64, 128), min_length=1)
    """Units in each LSTM layer."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout after each layer."""
