"""The options of `random_kernels`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import PositiveInt

from neurofold.models.readouts.readout_options import ReadoutModel


class RandomKernelsModel(ReadoutModel):
    """Fixed convolutions of the signal and of its slope, pooled in three ways, after MultiRocket."""

    name: Literal["random-kernels"] = "random-kernels"
    code: ClassVar[str] = "neurofold.models.readouts.random_kernels:RandomKernels"
    phrase: ClassVar[str] = "{kernel} ridge regression on random convolution kernels of the MultiRocket kind"
    dilations: PositiveInt = 8
    """The time scales at which each of the 84 kernels is applied."""
    thresholds: PositiveInt = 2
    """The levels that each convolution's output is compared with."""
