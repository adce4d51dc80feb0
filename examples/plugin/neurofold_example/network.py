"""The model `log-power`: learned filters, and the logarithm of their power."""

from typing import Literal

from pydantic import PositiveInt
from torch import Tensor, nn

from neurofold import InputError, Model, Network, Shape, implements


class LogPowerModel(Model):
    """A linear classifier on the log power of filters over channels and time."""

    name: Literal["log-power"] = "log-power"
    filters: PositiveInt = 16
    """How many it learns."""
    kernel: PositiveInt = 25
    """Their length, in samples."""


@implements(LogPowerModel)
class LogPower(Network):
    def __init__(self, spec: LogPowerModel, shape: Shape) -> None:
        super().__init__()
        if len(shape.example) != 2 or shape.example[1] < spec.kernel:
            cause = f"log-power takes (channels, {spec.kernel} or more samples), not {shape.example}"
            raise InputError("model", cause, "Lower model.kernel, or change the segment transforms.")
        self.filters = nn.Conv1d(shape.example[0], spec.filters, spec.kernel, bias=False)
        self.head = nn.Linear(spec.filters, shape.classes)

    def embed(self, x: Tensor) -> Tensor:
        """From (batch, channels, samples) to (batch, filters)."""
        return self.filters(x).square().mean(dim=2).clamp(min=1e-6).log()
