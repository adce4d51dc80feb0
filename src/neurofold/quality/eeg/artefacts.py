"""Blinks, muscle, movement and electrode pops in scalp EEG.

Each is measured against the recording's own background, so its unit plays no part.
"""

import numpy as np
from scipy.fft import rfft
from scipy.ndimage import uniform_filter1d

from neurofold.quality.eeg.frames import TINY, Frames, less_median
from neurofold.quality.record import FRAME_S

FRONT, FRONT_ROW = 0.5, 0.15
"""How far forward the foremost electrode must lie on a unit sphere, and the depth of its row."""
BLINK_S, BLINK_BASE_S, BLINK_SPREADS = 0.1, 0.7, 5
MUSCLE_HZ, MUSCLE_STEP_S = (22, 42), 0.5
BURST, RIM = 10, 10
"""The power of muscle: times that channel's quiet level, or at the rim times that of the inner electrodes."""
RIM_HEIGHT = 0.45
MOVEMENT = 3
POP_SPREADS, POP_ALONE, POP_S = 12, 3, 0.1
MAD_TO_SD = 1.4826


def artefacts(frames: Frames, bad: np.ndarray) -> dict[str, float]:
    """By the keys of `MEASURES`. What is `bad` (frames, channels) counts as no blink, muscle or movement."""
    if not len(frames.placed):
        return {}
    lost, bad = frames.lost[:, frames.placed], bad[:, frames.placed]
    local = less_median(frames.centred[:, frames.placed], lost)
    sound, minutes = local * ~bad[..., None], len(local) * FRAME_S / 60
    found = {"movement_share": _movement(frames), "pops_per_minute": _pops(local, frames.rate_hz) / minutes}
    if frames.positions[:, 1].max() > FRONT:
        found["blinks_per_minute"] = _blinks(sound, frames) / minutes
    if frames.rate_hz > 3 * MUSCLE_HZ[0]:
        # Muscle under one electrode makes a noisy channel, and is muscle all the same.
        found["muscle_share"] = _muscle(local, frames, bad.mean(axis=0) > 0.8)
    return found


def _blinks(local: np.ndarray, frames: Frames) -> int:
    """Bumps of a few tenths of a second that the foremost row has together, and the others hardly."""
    forward, rate_hz = frames.positions[:, 1], frames.rate_hz
    step = max(int(rate_hz // 50), 1)
    smooth = uniform_filter1d(local, round(BLINK_S * rate_hz) | 1)[..., ::step]
    bumps = smooth - uniform_filter1d(smooth, round(BLINK_BASE_S * rate_hz / step) | 1)
    row = forward > forward.max() - FRONT_ROW
    front, behind = np.median(bumps[:, row], axis=1).ravel(), bumps[:, forward < 0.2]
    if not behind.size:
        return 0
    spread = MAD_TO_SD * max(np.median(np.abs(behind)), np.median(np.abs(front)) / 2)
    high = np.abs(front) > np.maximum(BLINK_SPREADS * spread, 2 * np.abs(behind).max(axis=1).ravel())
    # A blink has one polarity. The filter gives it smaller lobes of the other.
    high &= np.sign(front) == np.sign(np.sum(front[high] ** 3))
    return int((np.diff(np.flatnonzero(high), prepend=-len(high)) > 0.2 * rate_hz / step).sum())


def _muscle(local: np.ndarray, frames: Frames, left_out: np.ndarray) -> float:
    """Fast activity that comes in bursts, as MNE's annotator finds it, or that stays at the head's rim."""
    length = round(MUSCLE_STEP_S * frames.rate_hz)
    count = local.shape[-1] // length
    parts = local[..., : count * length].reshape(*local.shape[:2], count, length).swapaxes(1, 2)
    hz = np.fft.rfftfreq(length, 1 / frames.rate_hz)
    spectra = rfft(parts * np.hanning(length).astype(np.float32))
    power = np.square(np.abs(spectra[..., (hz >= MUSCLE_HZ[0]) & (hz <= MUSCLE_HZ[1])])).sum(axis=-1)
    power = power.reshape(-1, local.shape[1])
    quiet = np.maximum(np.quantile(power, 0.3, axis=0), np.quantile(power, 0.3))
    found = (power > BURST * quiet + TINY) & ~left_out
    rim = frames.positions[:, 2] < RIM_HEIGHT
    if not rim.all():
        found[:, rim] |= power[:, rim] > RIM * np.median(power[:, ~rim], axis=1, keepdims=True) + TINY
    return float((found.sum(axis=1) >= 2).mean())


def _movement(frames: Frames) -> float:
    """Slow swings on most electrodes at once."""
    slow = np.linalg.norm(frames.spectra[:, frames.placed][..., frames.hz < 4], axis=-1)
    return float(((slow > MOVEMENT * np.median(slow, axis=0) + TINY).mean(axis=1) > 0.5).mean())


def _pops(local: np.ndarray, rate_hz: float) -> int:
    """Steps on one electrode that do not come straight back, as a spike does."""
    lag, held = max(round(0.01 * rate_hz), 1), round(POP_S * rate_hz)
    jumps = local[..., lag:] - local[..., :-lag]
    sizes = np.abs(jumps)
    spreads = MAD_TO_SD * np.median(sizes[..., ::4], axis=(0, 2))
    spreads = np.maximum(spreads, np.median(spreads))
    count = 0
    for frame, channel in zip(*np.nonzero(sizes.max(axis=2) > POP_SPREADS * spreads + TINY), strict=True):
        at, trace = int(sizes[frame, channel].argmax()), local[frame, channel]
        after = np.median(trace[at + lag : at + lag + held]) - np.median(trace[max(at - held, 0) : at + 1])
        alone = sizes[frame, channel, at] > POP_ALONE * np.sort(sizes[frame, :, at])[-2]
        count += bool(alone and after / jumps[frame, channel, at] > 0.4)
    return count
