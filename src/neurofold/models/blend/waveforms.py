"""Candidates that read each segment's rhythms and shape."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import PositiveFloat

from neurofold.features.extractors.base import TINY
from neurofold.features.extractors.channels import POWER_SHARES, WAVEFORM
from neurofold.features.extractors.kernels import KERNELS, REFERENCED_KERNELS
from neurofold.models.blend.feature_ridge import Damping, FeatureModel, ReferencedModel

EDGES_HZ = (1, 4, 6, 8, 10, 13, 20, 30)
"""Above these, amplifiers' filters and noise have more say than the brain."""


class BandPowerModel(FeatureModel):
    """The log of each channel's relative power in seven bands from 1 to 30 Hz, under an average reference."""

    name: Literal["band-power"] = "band-power"
    phrase: ClassVar[str] = "{kernel} ridge regression on relative band power"
    extractors: ClassVar[tuple[Any, ...]] = (POWER_SHARES,)
    penalty: PositiveFloat = 1
    """As a multiple of one span's variance. The inner folds may choose 10 or 100 times as much."""

    def features(self, reference: np.ndarray, *stored: np.ndarray) -> list[np.ndarray]:
        # There is a share for each hertz from 1. Segments under a second widen them, and so the bands.
        shares, starts = stored[0][..., : EDGES_HZ[-1] - 1], np.array(EDGES_HZ[:-1]) - 1
        bands = np.add.reduceat(shares, starts[starts < shares.shape[-1]], axis=-1) + TINY
        return [np.log(bands / bands.sum(axis=-1, keepdims=True))]


class WaveformModel(FeatureModel):
    """Each channel's power by band and the shape of its waveform, under an average reference."""

    name: Literal["waveform"] = "waveform"
    phrase: ClassVar[str] = "{kernel} ridge regression on band power and waveform descriptors"
    extractors: ClassVar[tuple[Any, ...]] = (WAVEFORM,)
    damping: Damping = 0.03
    """Directions that hold more than about this share of the features' variance are scaled down to it."""


class KernelsModel(ReferencedModel):
    """The responses to fixed convolution kernels, after MiniRocket, beside the log relative spectrum."""

    name: Literal["kernels"] = "kernels"
    phrase: ClassVar[str] = "{kernel} ridge regression on fixed convolution kernels and relative spectra"
    kernel: Literal["linear", "rbf"] = "rbf"
    """With `rbf` it reads each span's Gaussian similarity to landmarks, which are drawn at random."""
    penalty: PositiveFloat = 0.01
    """As a multiple of one span's variance. The inner folds may choose 10 or 100 times as much."""
    damping: Damping = 0.03
    """Directions that hold more than about this share of the features' variance are scaled down to it."""

    @property
    def extractors(self) -> tuple[Any, ...]:  # type: ignore[override]
        """The responses, and the spectrum."""
        return REFERENCED_KERNELS if self.average_reference else KERNELS, POWER_SHARES

    def features(self, reference: np.ndarray, *stored: np.ndarray) -> list[np.ndarray]:
        responses, shares = stored
        return [responses, np.log(shares + TINY)]
