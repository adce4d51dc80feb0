"""The options of `readout`. They stand apart so that reading a study needs no torch."""

from typing import Literal

from pydantic import Field

from neurofold.study.kinds import Model


class ReadoutModel(Model):
    """Fixed features under a linear layer."""

    kernel: Literal["linear", "rbf"] = "linear"
    """With `rbf` the layer reads each example's Gaussian similarity to some training examples."""
    landmarks: int = Field(512, ge=2, le=4096)
    """The most training examples that set the features' scale, and that `rbf` compares with."""
