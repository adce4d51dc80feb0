"""Measures of signal quality."""

from itertools import pairwise

import numpy as np

FLAT_S = 0.1
"""A value that does not change for this long is a dropout or a clipped amplifier, not EEG."""

PROFILE = ("amplitude", *(f"band {i + 1}" for i in range(6)))
HJORTH = ("log_amplitude", "log_roughness")


def flat(values: np.ndarray, rate_hz: float) -> np.ndarray:
    """Which of (samples,) lie in a run of equal values of at least FLAT_S, and at least 8 samples."""
    mask = np.zeros(len(values), bool)
    repeats = np.flatnonzero(values[1:] == values[:-1])
    # Single repeats are common, so most signals are cleared by looking for a run of eight.
    if (repeats[6:] - repeats[:-6] == 6).any():
        breaks = np.flatnonzero(np.diff(repeats) > 1)
        starts, stops = repeats[np.r_[0, breaks + 1]], repeats[np.r_[breaks, -1]] + 2
        long = stops - starts >= max(FLAT_S * rate_hz, 8)
        for start, stop in zip(starts[long], stops[long], strict=True):
            mask[start:stop] = True
    return mask


def profile(windows: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(segments, 7) from (segments, channels, samples): log10 of the amplitude and of six shares of power.

    The bands of EEG are the six octaves below half the rate; those of a spectrum are sixths of its axis.
    """
    centred = windows.astype(np.float64) - windows.mean(axis=-1, keepdims=True)
    if rate_hz is None:
        bands = np.array_split(np.square(centred).mean(axis=1), 6, axis=-1)
    else:
        power = np.square(np.abs(np.fft.rfft(centred * np.hanning(centred.shape[-1])))).mean(axis=1)
        bands = np.split(power, [power.shape[-1] >> shift for shift in range(5, 0, -1)], axis=-1)
    sums = np.stack([band.sum(axis=-1) for band in bands], axis=-1)
    shares = sums / np.maximum(sums.sum(axis=-1, keepdims=True), 1e-300)
    amplitude = np.median(centred.std(axis=-1), axis=1)
    return np.log10(np.column_stack([np.maximum(amplitude, 1e-30), np.maximum(shares, 1e-6)]))


def profile_names(rate_hz: float | None, ppm: np.ndarray | None) -> dict[str, str]:
    """What a person is told for each band's key in `PROFILE`. Empty where the axis is unknown."""
    if rate_hz:
        edges, unit = [0, *(rate_hz / 2**halvings for halvings in range(6, 0, -1))], "Hz"
    elif ppm is not None:
        edges, unit = list(np.linspace(ppm[0], ppm[-1], 7).round(2)), "ppm"
    else:
        return {}
    bands = zip(PROFILE[1:], map(sorted, pairwise(edges)), strict=True)
    return {key: f"{low:.3g}-{high:.3g} {unit}" for key, (low, high) in bands}


def hjorth(windows: np.ndarray) -> dict[str, np.ndarray]:
    """Two numbers for each of (segments, channels, samples), after Hjorth's activity and mobility.

    They are the logs of the standard deviation and of the steps' size over it, averaged over the channels.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        centred, steps = windows - windows.mean(axis=-1, keepdims=True), np.diff(windows)
        size, change = (
            np.log(np.vecdot(x, x) / windows.shape[-1] + 1e-30).mean(axis=1) for x in (centred, steps)
        )
        return dict(
            zip(HJORTH, np.nan_to_num([size / 2, (change - size) / 2], posinf=0, neginf=0), strict=True)
        )
