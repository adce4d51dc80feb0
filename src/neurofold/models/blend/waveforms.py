"""Candidates that read each segment's rhythms and shape."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import PositiveFloat

from neurofold.features.extractors.base import TINY
from neurofold.features.extractors.channels import POWER_SHARES, WAVEFORM
from neurofold.features.extractors.kernels import KERNELS
from neurofold.models.blend.feature_ridge import Damping, FeatureModel


class WaveformModel(FeatureModel):
    """Each channel's power by band and the shape of its waveform, under an average reference."""

    name: Literal["waveform"] = "waveform"
    phrase: ClassVar[str] = "{kernel} ridge regression on band power and waveform descriptors"
    extractors: ClassVar[tuple[Any, ...]] = (WAVEFORM,)
    damping: Damping = 0.03
    """Directions that hold more than about this share of the features' variance are scaled down to it."""


class KernelsModel(FeatureModel):
    """The responses to fixed convolution kernels, after MiniRocket, beside the log relative spectrum."""

    name: Literal["kernels"] = "kernels"
    phrase: ClassVar[str] = "{kernel} ridge regression on fixed convolution kernels and relative spectra"
    extractors: ClassVar[tuple[Any, ...]] = (KERNELS, POWER_SHARES)
    kernel: Literal["linear", "rbf"] = "rbf"
    """With `rbf` it reads each span's Gaussian similarity to landmarks, which are drawn at random."""
    penalty: PositiveFloat = 0.01
    """As a multiple of one span's variance. The inner folds may choose 10 or 100 times as much."""
    damping: Damping = 0.03
    """Directions that hold more than about this share of the features' variance are scaled down to it."""

    def features(self, reference: np.ndarray, *stored: np.ndarray) -> list[np.ndarray]:
        responses, shares = stored
        return [responses, np.log(shares + TINY)]
