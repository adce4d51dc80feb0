"""Candidates that read MR spectra, once those are shifted onto the training data's mean."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from neurofold.features.extractors.channels import POINTS
from neurofold.models.blend.feature_ridge import FeatureModel
from neurofold.signal.mrs.alignment import aligned, detail, smoothed, template_of


class PointsModel(FeatureModel):
    """The points of an aligned spectrum."""

    name: Literal["points"] = "points"
    extractors: ClassVar[tuple[Any, ...]] = (POINTS,)
    modality: ClassVar[str] = "mrs"
    penalty: PositiveFloat = 1
    """As a multiple of one spectrum's variance. The inner folds may choose 10 or 100 times as much."""
    max_shift: float = Field(0.015, ge=0, le=0.2)
    """The largest shift, as a share of the axis."""
    smoothing: NonNegativeFloat = 0.004
    """The width (one standard deviation) of the smoothing, as a share of the axis."""
    baseline: PositiveFloat | None = None
    """The width of a smoothing that is subtracted, to leave the peaks; null keeps the baseline."""

    def prose(self) -> str:
        spectra = "aligned spectra less their baseline" if self.baseline else "aligned spectra"
        return f"{self.kernel} ridge regression on {spectra}"

    def reference(self, *stored: np.ndarray) -> np.ndarray:
        return template_of(stored[0], self.max_shift)

    def features(self, reference: np.ndarray, *stored: np.ndarray) -> list[np.ndarray]:
        return [detail(aligned(stored[0], reference, self.max_shift), self.smoothing, self.baseline)]


class EnvelopeModel(PointsModel):
    """The log power of the peaks around each point. Ratios of metabolites become differences, in which a
    small peak counts like a large one, and neither phase nor a slight shift matters."""

    name: Literal["envelope"] = "envelope"  # type: ignore[assignment]
    baseline: PositiveFloat | None = 0.015
    """The width of a smoothing that is subtracted, to leave the peaks; null keeps the baseline."""
    width: PositiveFloat = 0.015
    """The width over which power is averaged, as a share of the axis."""

    def prose(self) -> str:
        return f"{self.kernel} ridge regression on the log envelope of aligned spectra's peaks"

    def features(self, reference: np.ndarray, *stored: np.ndarray) -> list[np.ndarray]:
        [peaks] = super().features(reference, *stored)
        envelope = np.log(smoothed(np.square(peaks), self.width) + 1e-9)
        return [envelope - envelope.mean(axis=-1, keepdims=True)]
