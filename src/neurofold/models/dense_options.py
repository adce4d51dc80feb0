"""The options of `dense`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveInt

from neurofold.study.kinds import (
    Model,
)


class DenseModel(Model):
    """Dense layers on the flattened example."""

    name: Literal["dense"] = "dense"
    code: ClassVar[str] = "neurofold.models.dense:Dense"
    phrase: ClassVar[str] = "a dense network with hidden layers of {widths} units and dropout {dropout:g}"
    widths: tuple[PositiveInt, ...] = (128, 32)
    """Units in each hidden layer; none gives a linear model."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout after each hidden layer."""
    batch_norm: bool = False
    """Batch normalisation in each hidden layer."""
    standardise: bool = True
    """Scale each input feature by its mean and spread over the training examples."""
    l2: NonNegativeFloat = 0
    """The factor of the summed squared weights in the loss."""
