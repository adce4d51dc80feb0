"""Bringing spectra from any scanner or table onto a study's ppm axis."""

import numpy as np
import scipy

from neurofold.signal.mrs.fid import Reference, to_absorption

LOBES = 3


def to_axis(
    ppm: np.ndarray,
    values: np.ndarray,
    axis: np.ndarray,
    *,
    reference: Reference = "naa",
    remove_water: bool = True,
) -> np.ndarray:
    """Spectra (spectra, points) at `ppm`, as float32 (spectra, len(axis)).

    Real values are only resampled. Complex ones come from a scanner: they first lose their residual water,
    and are phased and referenced. Raises ValueError if they do not cover the axis or are a water reference.
    """
    ppm, axis, values = np.asarray(ppm, np.float64), np.asarray(axis, np.float64), np.atleast_2d(values)
    check_range(ppm, axis)
    if np.iscomplexobj(values):
        ppm, values = to_absorption(ppm, values, reference, remove_water)
    return resample(ppm, values, axis)


def check_range(ppm: np.ndarray, axis: np.ndarray) -> None:
    """Raise ValueError unless `ppm` covers the axis."""
    slack = 1.001 * max(_step(ppm), _step(axis))
    if axis.min() < ppm.min() - slack or axis.max() > ppm.max() + slack:
        raise ValueError(
            f"the ppm range is too narrow: the spectrum covers {ppm.max():.2f} to {ppm.min():.2f} ppm, "
            f"and {axis.max():.2f} to {axis.min():.2f} are needed"
        )


def resample(ppm: np.ndarray, values: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Real spectra at other points, as float32. One with a missing value among those points is all NaN."""
    if len(ppm) == len(axis) and np.abs(ppm - axis).max() < 0.1 * _step(axis):
        return values.astype(np.float32)  # The same axis, but for the rounding of a table's header.
    margin = (LOBES + 1) * max(_step(ppm), _step(axis))
    near = np.flatnonzero((ppm > axis.min() - margin) & (ppm < axis.max() + margin))
    near = near[np.argsort(ppm[near])]
    ppm, values, axis = ppm[near], values[:, near], np.clip(axis, ppm.min(), ppm.max())
    whole = np.isfinite(values).all(axis=1)
    values = np.where(whole[:, None], values, 0).astype(np.float64)
    if _step(axis) < 1.25 * _step(ppm):
        result = scipy.interpolate.CubicSpline(ppm, values, axis=1)(axis)
    else:
        # A Lanczos kernel as wide as the new step removes the detail that would otherwise fold back.
        distance = (ppm - axis[:, None]) / _step(axis)
        weights = (
            np.sinc(distance) * np.sinc(distance / LOBES) * (np.abs(distance) < LOBES) * np.gradient(ppm)
        )
        result = values @ (weights / weights.sum(axis=1, keepdims=True)).T
    return np.where(whole[:, None], result, np.nan).astype(np.float32)


def _step(ppm: np.ndarray) -> float:
    return float(np.ptp(ppm)) / max(len(ppm) - 1, 1)
