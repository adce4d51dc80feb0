"""The marks that an amplifier and its room leave on a recording, whoever is recorded."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

FRAME_S, MIN_FRAME = 2, 32
MAINS_HZ = (50, 60)
FLOOR_HZ = (15, 45)
"""Above the alpha and slow rhythms, which most conditions change, and below the mains."""
EDGE_FALL_DB = 15
"""EEG loses 3 to 9 dB in an octave by itself, so a greater fall is a filter's."""
MIN_OFFSET_ERRORS = 5
MIN_HUM_DB = 1
"""Less is the noise of the estimate."""


def marks(frames: np.ndarray, rate_hz: float) -> dict[str, float]:
    """From raw (channels, frames, samples); what their rate or number cannot tell is left out.

    hum_50 and hum_60 are the dB by which the mains stand above their neighbours, or a notch lies below them.
    gain is the dB of the spectrum's floor, offset and step are in the signal's unit, and edge is in Hz.
    """
    means = frames.mean(axis=-1, dtype=np.float64)
    centred = frames - means[..., None].astype(frames.dtype)
    taper = np.hanning(frames.shape[-1]).astype(frames.dtype)
    power = np.square(np.abs(np.fft.rfft(centred * taper))).mean(axis=1, dtype=np.float64)
    levels = 10 * np.log10(power / (rate_hz * (taper @ taper)) + 1e-30)
    hz = np.fft.rfftfreq(frames.shape[-1], 1 / rate_hz)
    found = {f"hum_{mains}": _prominence(levels, hz, mains) for mains in MAINS_HZ}
    typical, floor = np.median(levels, axis=0), (hz >= FLOOR_HZ[0]) & (hz <= FLOOR_HZ[1])
    found |= {
        "gain": np.median(typical[floor]) if floor.any() else np.nan,
        "offset": _offset(means),
        "step": _step(frames),
        "edge": _edge(typical, hz),
    }
    return {name: float(value) for name, value in found.items() if np.isfinite(value)}


def _prominence(levels: np.ndarray, hz: np.ndarray, mains_hz: float) -> float:
    away = hz - mains_hz
    peak = np.abs(away) <= 0.6 * hz[1]
    sides = [(side * away >= 3 * hz[1]) & (side * away <= 3 * hz[1] + 2) for side in (-1, 1)]
    if not all(bins.any() for bins in (peak, *sides)):
        return np.nan
    # A level between those of its two sides lies on a slope, such as a filter's, and is no hum.
    top, beside = (
        levels[:, peak].max(axis=1),
        np.sort([np.median(levels[:, bins], axis=1) for bins in sides], axis=0),
    )
    # The mean, since hum often enters by a few poor electrodes.
    excess = np.mean(top - top.clip(*beside))
    return excess if abs(excess) >= MIN_HUM_DB else 0


def _offset(means: np.ndarray) -> float:
    """A mean that slow waves alone could give counts as none, or it would measure those."""
    if (frames := means.shape[1]) < 2:
        return np.nan
    offsets, errors = means.mean(axis=1), means.std(axis=1, ddof=1) / np.sqrt(frames)
    offsets = np.where(np.abs(offsets) > MIN_OFFSET_ERRORS * errors, offsets, 0)
    return np.copysign(np.median(np.abs(offsets)), np.median(offsets)) + 0.0


def _step(frames: np.ndarray) -> float:
    """The least difference between two values of a channel, to two digits."""
    gaps = np.diff(np.sort(frames.reshape(len(frames), -1)))
    return float(f"{np.median(np.where(gaps > 0, gaps, np.inf).min(axis=1)):.2g}")


def _edge(levels: np.ndarray, hz: np.ndarray) -> float:
    """Where the spectrum has fallen for good, by more than a brain's does; else half the rate."""
    half = round(2 / hz[1])  # A median over 4 Hz takes out the mains.
    smooth = np.median(sliding_window_view(np.pad(levels, half, "edge"), 2 * half + 1), axis=1)
    ceiling = np.maximum.accumulate(smooth[::-1])[::-1]
    fallen = (ceiling[np.arange(len(hz)) // 2] - ceiling > EDGE_FALL_DB) & (hz >= 2 * FLOOR_HZ[0])
    return round(hz[fallen.argmax() if fallen.any() else -1])
