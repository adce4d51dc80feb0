"""Averaging one voxel's repetitions, between which the field drifts and the head moves."""

import numpy as np
import scipy

from neurofold.signal.mrs.fid import line_window

BAND_PPM = (1.0, 4.0)
"""Residual water lies outside, since it changes from one repetition to the next."""
MAX_DRIFT_PPM = 0.15
PADDING = 16
CLEAR = 6
"""A match of this many standard deviations of the noise gives the phase to within 10 degrees."""


def aligned_mean(ppm: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The mean (points,) of complex spectra (rows, points), at their mean frequency and phase.

    Each is matched to the sum of the others, as in spectral registration. Rows that are too noisy for that
    are averaged as they are: aligning noise would make peaks of it.
    """
    mean = rows.mean(axis=0, dtype=np.complex128)
    inside = (ppm > BAND_PPM[0]) & (ppm < BAND_PPM[1])
    if len(rows) < 2 or inside.sum() < 16 or not np.isfinite(mean).all():
        return mean
    rows, span_ppm = rows.astype(np.complex128), (ppm[0] - ppm[1]) * inside.sum()
    time = np.arange(inside.sum()) / span_ppm
    window = line_window(time)
    decays = np.fft.ifft(rows[:, inside] * scipy.signal.windows.tukey(len(time), 0.2))
    # The median size of a difference of complex noise is 1.67 standard deviations.
    noise = np.median(np.abs(np.diff(rows[:, inside])), axis=1) / 1.67 / np.sqrt(len(time))
    trials = np.fft.fftfreq(PADDING * len(time), 1 / span_ppm)
    near = np.flatnonzero(np.abs(trials) <= MAX_DRIFT_PPM)
    # A plain sum could cancel, so the first template is one row, of middling strength.
    middling = np.argsort(np.linalg.norm(decays * window, axis=1))[len(rows) // 2]
    templates = np.broadcast_to(decays[middling], decays.shape)
    for _ in range(3):
        filters = (templates * window**2).conj()
        matches = np.fft.fft(decays * filters, len(trials))[:, near]
        best = np.abs(matches).argmax(axis=1)
        match, shifts = matches[np.arange(len(rows)), best], trials[near][best]
        moved = decays * np.exp(-1j * (np.angle(match)[:, None] + 2 * np.pi * np.outer(shifts, time)))
        templates = moved.sum(axis=0) - moved
    clear = np.abs(match) > CLEAR * noise * np.linalg.norm(filters, axis=1)
    if clear.mean() <= 0.5:
        return mean
    phases = np.where(clear, np.angle(match * match[clear].sum().conj()), 0)
    shifts = np.where(clear, shifts - shifts[clear].mean(), 0)
    time = np.arange(len(ppm)) / (len(ppm) * (ppm[0] - ppm[1]))
    turns = np.exp(-1j * (phases[:, None] + 2 * np.pi * np.outer(shifts, time)))
    return np.fft.fft((np.fft.ifft(rows) * turns).mean(axis=0))
