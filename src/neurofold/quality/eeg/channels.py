"""What is wrong with each channel in each frame, after the PREP pipeline (Bigdely-Shamlo et al. 2015).

A frame is judged by itself and against its own other channels, so a recording's length, unit and reference
play no part. PyPREP judges whole recordings, and takes seconds for each.
"""

import numpy as np

from neurofold.quality.eeg.frames import TINY, Frames, correlations
from neurofold.quality.record import GOOD
from neurofold.signal.quality import flat

MAX_LOST, MAX_CLIPPED = 0.2, 0.1
"""The shares of a frame's samples from which it counts as missing, flat or saturated, and as clipped."""
NEIGHBOURS = 6
LOUD = {(1, 15): 3.5, (15, 40): 5}
"""By band in Hz: how many times the amplitude of the usual channel makes a loud one."""
SPREAD = 3
"""A source in the head reaches some neighbour with at least the inverse of this share of its amplitude."""
UNRELATED, RELATED = 0.3, 0.7
"""A channel's best correlation with another, and what the usual channel must have for that to tell."""
BRIDGED = 0.01
"""The power of two channels' difference, as a share of the usual one between nearest channels."""


def losses(frames: np.ndarray, rate_hz: float) -> np.ndarray:
    """A letter for each of (frames, channels, samples), from the samples as the file has them."""
    rows = frames.reshape(-1, frames.shape[-1])
    repeats = rows[:, 1:] == rows[:, :-1]
    letters = np.full(len(rows), GOOD)
    for row in np.flatnonzero(repeats.mean(axis=1) > MAX_CLIPPED):
        values, held = rows[row], rows[row, 1:][repeats[row]]
        low, high = np.nanmin(values), np.nanmax(values)
        at_limits = low < high and ((held == low) | (held == high)).sum() > MAX_CLIPPED * len(values)
        if flat(values, rate_hz).mean() > MAX_LOST:
            letters[row] = "s" if at_limits else "f"
        elif at_limits:
            letters[row] = "c"
    letters[(~np.isfinite(rows)).mean(axis=1) > MAX_LOST] = "m"
    return letters.reshape(frames.shape[:2])


def outliers(frames: Frames) -> np.ndarray:
    """A letter for each of (frames, channels) that is noisy or unrelated to the others.

    Contacts in the brain are not compared with their neighbours: the loudest may be the focus.
    """
    letters = np.full(frames.lost.shape, GOOD)
    if len(frames.placed):
        letters[:, frames.placed] = np.select([_noisy(frames), _unrelated(frames)], ["n", "u"], GOOD)
    letters[frames.lost] = GOOD
    return letters


def _usual(values: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """(frames, 1): the lower median over the channels that are not lost."""
    ranked = np.sort(np.where(lost, np.inf, values), axis=1)
    return np.take_along_axis(ranked, ((~lost).sum(axis=1, keepdims=True) - 1).clip(0) // 2, 1)


def _noisy(frames: Frames) -> np.ndarray:
    """Loud, in a way that no neighbour shares. A blink or a seizure is loud in several."""
    lost = frames.lost[:, frames.placed]
    local = frames.local[:, frames.placed]
    nearest = np.argsort(-frames.positions @ frames.positions.T, axis=1)[:, 1 : NEIGHBOURS + 1]
    noisy, hz = np.zeros(lost.shape, bool), frames.hz.repeat(2)
    for (low, high), loud in LOUD.items():
        band = local[..., slice(*np.searchsorted(hz, (low, high)))]
        amplitudes = np.sqrt(np.vecdot(band, band))
        is_loud = amplitudes > loud * _usual(amplitudes, lost) + TINY
        some = is_loud.any(axis=1)
        shared = np.abs(correlations(band[some])) * amplitudes[some, None]
        echo = np.take_along_axis(shared, nearest[None], axis=2).max(axis=2)
        noisy[some] |= is_loud[some] & (amplitudes[some] > SPREAD * echo)
    return noisy


def _unrelated(frames: Frames) -> np.ndarray:
    best = np.abs(correlations(frames.even[:, frames.placed])).max(axis=2)
    return (best < UNRELATED) & (_usual(best, frames.lost[:, frames.placed]) > RELATED)


def bridged(frames: Frames) -> np.ndarray:
    """(frames, channels): whether each is the same as another, by Tenke and Kayser's electrical distance."""
    local = frames.local.astype(np.float64)
    products = local @ local.mT
    power = np.diagonal(products, axis1=1, axis2=2)
    distances = power[:, None] + power[..., None] - 2 * products
    distances[frames.lost[:, None] | frames.lost[..., None] | np.eye(local.shape[1], dtype=bool)] = np.inf
    nearest = distances.min(axis=2)
    # An upper quantile, so that it holds even where most channels are bridged.
    usual = np.quantile(np.where(np.isfinite(nearest), nearest, 0), 0.8, axis=1, keepdims=True)
    return (nearest <= BRIDGED * usual) & (local.shape[1] > 2)
