"""A recording in a few numbers that have plain names, to say in what way it differs from others."""

import numpy as np

Outline = dict[str, tuple[float, ...]]
EDGES_HZ = (1, 4, 8, 13, 30, 45)
SLOW_HZ, RANGES, TINY = 8, 12, 1e-30


def outline(windows: np.ndarray, rate_hz: float | None) -> dict[str, np.ndarray]:
    """Arrays (values,) of (segments, channels, samples). Only `amplitude` depends on the gain."""
    centred = windows.astype(np.float64) - windows.mean(axis=-1, keepdims=True)
    spread = centred.std(axis=-1) + TINY
    scaled, levels = centred / spread[..., None], np.log10(spread)
    amplitude = np.median(levels, axis=1, keepdims=True)
    if rate_hz is None:
        parts = np.array_split(scaled[:, 0], min(RANGES, scaled.shape[-1]), axis=-1)
        found = {
            "ranges": np.column_stack([part.mean(axis=-1) for part in parts]),
            "roughness": np.log10(np.diff(scaled).std(axis=-1) + TINY),
        }
    else:
        found = _rhythms(scaled, rate_hz)
    if windows.shape[1] > 1:
        found["levels"] = levels - amplitude
        found["relations"] = (scaled[:, 1:] * scaled[:, :-1]).mean(axis=-1)
        found["common"] = np.square(scaled.mean(axis=1)).mean(axis=-1, keepdims=True)
    return {name: np.median(values, axis=0) for name, values in {"amplitude": amplitude, **found}.items()}


def _rhythms(scaled: np.ndarray, rate_hz: float) -> dict[str, np.ndarray]:
    """The log share of each band that the edges bound, and each channel's fast power over its slow."""
    power = np.square(np.abs(np.fft.rfft(scaled * np.hanning(scaled.shape[-1]))))
    hz = np.fft.rfftfreq(scaled.shape[-1], 1 / rate_hz)
    parts = np.split(power, np.searchsorted(hz, EDGES_HZ), axis=-1)
    bands = np.stack([part.sum(axis=-1) for part in parts], axis=-1)
    shares = bands / (bands.sum(axis=-1, keepdims=True) + TINY) + 1e-4
    fast = np.log10(shares[..., EDGES_HZ.index(SLOW_HZ) + 1 :].sum(axis=-1))
    return {"bands": np.log10(shares.mean(axis=1)), "speeds": fast - np.median(fast, axis=1, keepdims=True)}


def typical(outlines: list[dict[str, np.ndarray]]) -> Outline:
    """The median of the outlines of a recording's parts."""
    names = outlines[0] if outlines else ()
    return {name: tuple(np.median([one[name] for one in outlines], axis=0).round(4)) for name in names}
