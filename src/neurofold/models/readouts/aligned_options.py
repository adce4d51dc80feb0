"""The options of `aligned`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from neurofold.models.readouts.readout_options import ReadoutModel


class AlignedModel(ReadoutModel):
    """The points of a spectrum, once it is shifted onto the training data's mean and smoothed."""

    name: Literal["aligned"] = "aligned"
    code: ClassVar[str] = "neurofold.models.readouts.aligned:Aligned"
    max_shift: float = Field(0.015, ge=0, le=0.2)
    """The largest shift, as a share of the axis."""
    smoothing: NonNegativeFloat = 0.004
    """The width (one standard deviation) of the smoothing, as a share of the axis."""
    baseline: PositiveFloat | None = None
    """The width of a smoothing that is subtracted, to leave the peaks; null keeps the baseline."""

    def prose(self) -> str:
        return (
            f"{self.kernel} ridge regression on aligned spectra{' less their baseline' * bool(self.baseline)}"
        )
