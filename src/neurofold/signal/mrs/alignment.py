"""Shifting spectra (spectra, channels, points) so that their peaks fall on the same points."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

PEAK_WIDTH = 0.03
"""What is broader than this share of the axis is baseline, and plays no part in finding the shift."""
STEPS = 4
"""Shifts are tried in this many steps per point."""


def template_of(x: np.ndarray, max_shift: float) -> np.ndarray:
    """The mean of these spectra's peaks, once they are aligned."""
    peaks = _peaks(x)
    template = _mean(peaks)
    for _ in range(2):  # The first template is blurred by the very shifts that it is to find.
        template = _mean(_peaks(_shifted(x, -_offsets(peaks, template, max_shift))))
    return template


def aligned(x: np.ndarray, template: np.ndarray, max_shift: float) -> np.ndarray:
    """Each spectrum at the shift, up to this share of the axis, at which its peaks fit the template best."""
    return _shifted(x, -_offsets(_peaks(x), template, max_shift))


def smoothed(x: np.ndarray, width: float) -> np.ndarray:
    """Under a Gaussian whose standard deviation is this share of the axis."""
    return scipy.ndimage.gaussian_filter1d(x, width * x.shape[-1], mode="nearest") if width else x


def detail(x: np.ndarray, smoothing: float, baseline: float | None) -> np.ndarray:
    """Smoothed, less what is broader than the baseline's width, and z-scored."""
    values = smoothed(x, smoothing)
    return unit(values - smoothed(values, baseline) if baseline else values)


def unit(x: np.ndarray) -> np.ndarray:
    """Each spectrum with a mean of 0 and a spread of 1."""
    centred = x - x.mean(axis=-1, keepdims=True)
    return centred / (centred.std(axis=(1, 2), keepdims=True) + 1e-30)


def _peaks(x: np.ndarray) -> np.ndarray:
    return x - smoothed(x, PEAK_WIDTH)


def _mean(peaks: np.ndarray) -> np.ndarray:
    return unit(peaks).mean(axis=0, dtype=np.float64).astype(np.float32)


def _offsets(peaks: np.ndarray, template: np.ndarray, max_shift: float) -> np.ndarray:
    """By how many points each spectrum's peaks lie after the template's."""
    reach = round(max_shift * peaks.shape[-1] * STEPS)
    shifts = np.array(sorted(range(-reach, reach + 1), key=abs)) / STEPS  # Of equals, the least wins.
    templates = unit(_shifted(np.repeat(template[None], len(shifts), axis=0), shifts))
    return shifts[np.tensordot(peaks, templates, ((1, 2), (1, 2))).argmax(axis=1)]


def _shifted(x: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Each row moved to later points by its own shift, with its end values repeated."""
    whole, room = np.ceil(shifts).astype(int), int(np.abs(shifts).max(initial=0)) + 2
    padded = np.pad(x, ((0, 0), (0, 0), (room, room)), "edge")
    moved = sliding_window_view(padded, x.shape[-1] + 1, axis=-1)[np.arange(len(x)), :, room - whole]
    return moved[..., :-1] + np.diff(moved) * (whole - shifts)[:, None, None]
