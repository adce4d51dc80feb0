"""The noise of real spectra (spectra, points), and a fit of their singlets: NAA, creatine and choline."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from neurofold.signal.mrs.fid import SINGLETS_PPM
from neurofold.signal.mrs.peaks import PROCESSED_SHIFT_PPM

STEP_PPM = 0.005
WINDOWS_PPM = ((1.75, 2.25), (2.75, 3.45))
"""Where the singlets are fitted. Each window has a straight baseline of its own."""
WIDTHS_PPM = np.geomspace(0.01, 0.5, 81)
GAUSSIAN_SHARES = (0, 0.5, 1)
PIECE_PPM, PIECE_POINTS, QUIET = 0.25, 12, 0.25


@dataclass(frozen=True)
class Singlets:
    """`heights` is (spectra, 3), above the baseline. All three share a full width at half that height."""

    heights: np.ndarray
    width_ppm: np.ndarray


def noise_of(ppm: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The standard deviation about a parabola in the axis's quiet pieces: a table has no empty end."""
    size = max(round(PIECE_PPM / abs(ppm[1] - ppm[0])), PIECE_POINTS)
    pieces = sliding_window_view(values, size, axis=1)[:, :: size // 4]
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3))[0]
    squares = ((pieces - pieces @ trends @ trends.T) ** 2).sum(axis=2)
    return np.sqrt(np.quantile(squares, QUIET, axis=1) / scipy.special.chdtri(size - 3, 1 - QUIET))


def band(ppm: np.ndarray, values: np.ndarray, narrow_ppm: float, broad_ppm: float) -> np.ndarray:
    """What lies between two Gaussian smoothings of these standard deviations."""
    step = abs(ppm[1] - ppm[0])
    narrow, broad = (
        scipy.ndimage.gaussian_filter1d(values, width / step, mode="nearest")
        for width in (narrow_ppm, broad_ppm)
    )
    return narrow - broad


def fit_singlets(ppm: np.ndarray, values: np.ndarray) -> Singlets:
    """Least squares over widths and line shapes, at the shift where the peaks are tallest. `ppm` rises."""
    axis, shapes, inverses = _models()
    shifts = np.linspace(-PROCESSED_SHIFT_PPM, PROCESSED_SHIFT_PPM, 201)
    places = np.add.outer(list(SINGLETS_PPM.values()), shifts)
    windows = []
    for row, peaks in zip(values, band(ppm, values, 0.015, 0.1), strict=True):
        heights = scipy.interpolate.CubicSpline(ppm, np.column_stack([peaks, row]))
        shift = shifts[np.maximum(heights(places)[..., 0], 0).sum(axis=0).argmax()]
        windows.append(heights(np.clip(axis + shift, ppm[0], ppm[-1]))[:, 1])
    # (models, singlets, spectra)
    overlaps = (shapes.reshape(-1, len(axis)) @ np.transpose(windows)).reshape(len(shapes), 3, -1)
    heights = np.maximum(inverses @ overlaps, 0)
    best = (heights * overlaps).sum(axis=1).argmax(axis=0)
    return Singlets(heights[best, :, np.arange(len(values))], WIDTHS_PPM[best % len(WIDTHS_PPM)])


@cache
def _models() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The axis, lines (models, singlets, points) less what a baseline explains, and their inverse Grams."""
    windows = [np.arange(low, high, STEP_PPM) for low, high in WINDOWS_PPM]
    axis = np.concatenate(windows)
    baselines = scipy.linalg.block_diag(*(np.linalg.qr(np.vander(part, 2))[0] for part in windows))
    offsets = axis - np.array(list(SINGLETS_PPM.values()))[:, None]
    squares = (2 * offsets / WIDTHS_PPM[:, None, None]) ** 2
    gaussian, lorentzian = 0.5 ** np.minimum(squares, 100), 1 / (1 + squares)
    shapes = np.concatenate([share * gaussian + (1 - share) * lorentzian for share in GAUSSIAN_SHARES])
    shapes -= shapes @ baselines @ baselines.T
    return axis, shapes, np.linalg.inv(shapes @ shapes.swapaxes(1, 2))
