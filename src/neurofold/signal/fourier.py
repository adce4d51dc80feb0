"""Segments in the frequency domain."""

from typing import ClassVar, Literal

import numpy as np
import scipy

from neurofold.study.kinds import SegmentTransform
from neurofold.study.spec import implements

FLOOR = 1e-4
"""Keeps the logarithm finite where a coefficient is zero, as that of 0 Hz is after z-scoring."""


class Fourier(SegmentTransform):
    """The real FFT of each channel: n samples become n // 2 + 1 values."""

    name: Literal["fft"] = "fft"
    phrase: ClassVar[str] = "a Fourier transform, of which the {part} part was kept"
    part: Literal["real", "magnitude", "log-magnitude"] = "real"
    """What is kept of each coefficient. The real part depends on the phase; the others do not."""


@implements(Fourier)
def fft(spec: Fourier, segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(..., samples // 2 + 1). Scaled by 1 / sqrt(samples), so that the values are about the input's size."""
    coefficients = scipy.fft.rfft(segments, norm="ortho")
    if spec.part == "real":
        return coefficients.real
    magnitude = np.abs(coefficients)
    return magnitude if spec.part == "magnitude" else np.log(magnitude + FLOOR)
