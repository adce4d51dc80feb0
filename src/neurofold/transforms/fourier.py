"""Segments in the frequency domain."""

import numpy as np
from scipy import fft as transform

from neurofold.study.options.convolutional import Fourier

FLOOR = 1e-4
"""Keeps the logarithm finite where a coefficient is zero, as that of 0 Hz is after z-scoring."""


def fft(spec: Fourier, segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(..., samples // 2 + 1). Scaled by 1 / sqrt(samples), so that the values are about the input's size."""
    coefficients = transform.rfft(segments, norm="ortho")
    if spec.part == "real":
        return coefficients.real
    magnitude = np.abs(coefficients)
    return magnitude if spec.part == "magnitude" else np.log(magnitude + FLOOR)
