"""Whether a spectrum has peaks at all, and whether they lie where a brain's do."""

from dataclasses import dataclass

import numpy as np
import scipy

from neurofold.signal.mrs.fid import MAX_SHIFT_PPM, SINGLETS_PPM

STEP_PPM, LINE_PPM, BASELINE_PPM = 0.01, 0.02, 0.1
PIECE_PPM = 0.3
# Against the quietest quarter of the axis, the tallest swing of pure noise is about 4.
SIGNAL_RATIO = 6.5
# Outside the excited volume there is little noise, and a bend of the baseline would stand out of it.
FAINT_SHARE = 0.2
# Processed spectra are not referenced again, so less of a shift can be forgiven.
PROCESSED_SHIFT_PPM = 0.1
FAR_BETTER = 2
MAX_COMPARED = 256


@dataclass(frozen=True)
class Misfit:
    """Where NAA seems to be, and whether creatine and choline lie on the wrong side of it."""

    naa_ppm: float
    mirrored: bool


def with_signal(ppm: np.ndarray, values: np.ndarray, *, is_grid: bool) -> np.ndarray:
    """The numbers of the spectra that are whole and not flat, less a grid's voxels outside the tissue."""
    rows = np.flatnonzero(np.isfinite(values).all(axis=1) & (values != values[:, :1]).any(axis=1))
    return rows[has_signal(ppm, values[rows])] if is_grid and len(rows) else rows


def has_signal(ppm: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each voxel (voxels, points), whether a peak of a metabolite or of lipid stands out of the noise."""
    near = (ppm > -2) & (ppm < 4.2)
    if near.sum() < 128 or np.ptp(ppm[near]) < 2:
        return np.ones(len(values), bool)  # Too few points to tell peaks from noise.
    axis, heights = _heights(ppm[near], values[:, near])
    tallest = heights[:, (axis > 0.8) & (axis < 3.7)].max(axis=1, initial=0)
    clear = tallest > SIGNAL_RATIO * _noise(heights)
    if not clear.any():
        return clear
    # The scalp's fat may tower over the brain, so it has no say in what is faint.
    usual = np.median(heights[clear][:, (axis > 1.9) & (axis < 3.4)].max(axis=1, initial=0))
    # Broad or crowded peaks leave no quiet piece of the axis, but they are as tall as their neighbours'.
    return (clear & (tallest > FAINT_SHARE * usual)) | (tallest > 0.5 * np.median(tallest[clear]))


def misfit(ppm: np.ndarray, values: np.ndarray) -> Misfit | None:
    """Another placing of NAA, creatine and choline, if all three are there and fit far better."""
    near = (ppm > -6) & (ppm < 15)
    values = values[:: -(-len(values) // MAX_COMPARED) or 1, near]
    values = values[np.isfinite(values).all(axis=1)]
    if not len(values) or near.sum() < 64 or np.ptp(ppm[near]) < 1.5:
        return None
    axis, heights = _heights(ppm[near], values, upright=True)
    # The median keeps the scalp's lipids, which are in few voxels, from speaking for a grid.
    profile = np.median(heights, axis=0)
    tops = scipy.signal.find_peaks(profile)[0]
    peaks = np.zeros_like(profile)
    peaks[tops] = profile[tops]
    peaks = scipy.ndimage.maximum_filter1d(peaks, 5)
    offsets = np.array(list(SINGLETS_PPM.values())) - SINGLETS_PPM["naa"]
    # (as stored or mirrored, singlet, place of NAA)
    found = np.interp(axis + np.multiply.outer([1, -1], offsets)[..., None], axis, peaks, 0, 0)
    fits = found.sum(axis=1)
    slack = MAX_SHIFT_PPM if np.iscomplexobj(values) else PROCESSED_SHIFT_PPM
    as_it_is = fits[0, np.abs(axis - SINGLETS_PPM["naa"]) <= slack].max(initial=0)
    floor = np.maximum(0.7 * SIGNAL_RATIO * _noise(profile[None]), 0.2 * found.max(axis=1))
    fits = np.where(found.min(axis=1) > floor, fits, 0)
    mirrored, place = np.unravel_index(fits.argmax(), fits.shape)
    # Between NAA and creatine a brain has nothing as tall as they are; lipids and noise have.
    between = (axis - axis[place]) * (-1 if mirrored else 1)
    rival = peaks[(between > 0.15) & (between < 0.9)].max(initial=0)
    if fits[mirrored, place] <= max(FAR_BETTER * as_it_is, 4 * rival):
        return None
    return Misfit(float(axis[place]), bool(mirrored))


def _heights(ppm: np.ndarray, values: np.ndarray, upright: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """A rising, even axis, and the size on it of what is about as narrow as a metabolite's line."""
    order = np.argsort(ppm)
    even = np.linspace(ppm.min(), ppm.max(), len(ppm))
    values = values[:, order].astype(np.result_type(values, np.float64))
    values = scipy.interpolate.make_interp_spline(ppm[order], values, 1, axis=1, check_finite=False)(even)
    step = max(even[1] - even[0], 1e-4)
    line, baseline = (
        scipy.ndimage.gaussian_filter1d(values, width / step, mode="reflect")
        for width in (LINE_PPM, BASELINE_PPM)
    )
    narrow = line - baseline
    sizes = np.maximum(narrow, 0) if upright and not np.iscomplexobj(narrow) else np.abs(narrow)
    axis = np.arange(even[0], even[-1], STEP_PPM)
    return axis, np.array([np.interp(axis, even, row) for row in sizes]).reshape(len(values), len(axis))


def _noise(heights: np.ndarray) -> np.ndarray:
    """From the quiet pieces of the axis. Differences of neighbours would miss noise that was smoothed."""
    size = round(PIECE_PPM / STEP_PPM)
    count = heights.shape[1] // size
    pieces = heights[:, : count * size].reshape(len(heights), count, size)
    return np.quantile(np.sqrt((pieces**2).mean(axis=2)), 0.25, axis=1)
