"""Shifting spectra (spectra, channels, points) so that their peaks fall on the same points."""

import numpy as np
import scipy

PEAK_WIDTH = 0.03
"""What is broader than this share of the axis is baseline, and plays no part in finding the shift."""
STEPS = 4
"""Shifts are tried in this many steps per point."""


def template_of(x: np.ndarray, max_shift: float) -> np.ndarray:
    """The mean of these spectra's peaks, once they are aligned."""
    template = np.zeros(x.shape[1:], np.float32)
    for _ in range(3):  # The first template is blurred by the very shifts that it is to find.
        template = unit(_peaks(aligned(x, template, max_shift))).mean(axis=0).astype(np.float32)
    return template


def aligned(x: np.ndarray, template: np.ndarray, max_shift: float) -> np.ndarray:
    """Each spectrum at the shift, up to this share of the axis, at which its peaks fit the template best."""
    reach = round(max_shift * x.shape[-1] * STEPS)
    shifts = np.array(sorted(range(-reach, reach + 1), key=abs)) / STEPS  # Of equals, the least wins.
    templates = np.repeat(template[None], len(shifts), axis=0)
    fits = np.einsum("ncp,scp->ns", _peaks(x), unit(_shifted(templates, shifts)))
    return _shifted(x, -shifts[fits.argmax(axis=1)])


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


def _shifted(x: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Each row moved to later points by its own shift, with its end values repeated."""
    places = np.clip(np.arange(x.shape[-1]) - shifts[:, None, None], 0, x.shape[-1] - 1)
    below, above = (np.take_along_axis(x, f(places).astype(int), axis=-1) for f in (np.floor, np.ceil))
    return below + (above - below) * (places % 1)
