"""The axis that a resolved study's examples lie along: ppm for spectra, and time for EEG."""

import numpy as np

from neurofold.signal.quality import profile_names
from neurofold.study.schema import Axis, Preprocessing


def ppm_of(spec: Preprocessing) -> np.ndarray | None:
    """The resolved axis of a study of spectra, from high to low."""
    axis = spec.axis
    return np.linspace(axis.high_ppm, axis.low_ppm, axis.points) if isinstance(axis, Axis) else None


def rate_of(spec: Preprocessing) -> float | None:
    """The resolved rate of a study of EEG."""
    return None if isinstance(spec.rate_hz, str) or isinstance(spec.axis, Axis) else spec.rate_hz


def band_names(spec: Preprocessing) -> dict[str, str]:
    """The bands of a recording's profile in hertz or ppm, by their keys."""
    return profile_names(rate_of(spec), ppm_of(spec))
