"""The options of `covariance`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from neurofold.models.readouts.readout_options import ReadoutModel


class CovarianceModel(ReadoutModel):
    """The channels' covariance in each band, in the tangent space at the training data's mean."""

    name: Literal["covariance"] = "covariance"
    code: ClassVar[str] = "neurofold.models.readouts.covariance:Covariance"
    phrase: ClassVar[str] = "{kernel} ridge regression on band-wise channel covariances in the tangent space"
    edges_hz: tuple[PositiveFloat, ...] = Field((1, 4, 8, 13, 20, 30, 45, 80), min_length=2)
    """The edges of the bands. Those that the rate cannot hold are left out."""
    components: PositiveInt = 32
    """More channels than this are reduced to their principal components."""
    shrinkage: float = Field(0.05, gt=0, lt=1)
    """The share by which each covariance is drawn towards the mean's shape."""
