"""What a model is built for. It needs no torch."""

from dataclasses import dataclass, field

import numpy as np

from neurofold.electrodes.montage import Montage
from neurofold.errors import InputError


@dataclass(frozen=True)
class Shape:
    """One example's dimensions, such as (channels, samples), and the number of outputs.

    That is the number of `classes`, or 1 where a number is predicted.
    """

    example: tuple[int, ...]
    classes: int
    rate_hz: float | None = None
    montage: Montage = field(default_factory=Montage, repr=False)
    """The electrodes of the channels."""

    @property
    def size(self) -> int:
        """The values in one example."""
        return int(np.prod(self.example))


def channels_and_length(name: str, shape: Shape) -> tuple[int, int]:
    """The two dimensions of an example. Any other shape is refused."""
    if len(shape.example) != 2:
        cause = f"{name} takes (channels, samples), and the examples are {shape.example}"
        raise InputError("model", cause, "Choose another model, or other segment transforms.")
    return shape.example[0], shape.example[1]
