"""Ways to spoil a recording, for `benchmarks.quality` and the tests.

Each takes EEG (channels, samples) with its rate, or one spectrum with its ppm, and a generator.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert

from neurofold.simulate.signals import background

Rng = np.random.Generator
EegDamage = Callable[[np.ndarray, float, Rng], np.ndarray]
SpectrumDamage = Callable[[np.ndarray, np.ndarray, Rng], np.ndarray]


def _size(x: np.ndarray) -> float:
    return float(np.median(x.std(axis=1)))


def _times(x: np.ndarray, rate_hz: float) -> np.ndarray:
    return np.arange(x.shape[1]) / rate_hz


def _hiss(x: np.ndarray, rng: Rng, share: float = 0.03) -> np.ndarray:
    return share * _size(x) * rng.normal(size=x.shape)


def _gains(x: np.ndarray, rng: Rng) -> np.ndarray:
    return _size(x) * rng.uniform(0.5, 1.5, (len(x), 1))


def _noise(exponent: float) -> EegDamage:
    return lambda x, rate_hz, rng: _size(x) * background(rng, x.shape, rate_hz, exponent)


def _sine(x: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    phases = 2 * np.pi * rng.uniform(4, 20) * _times(x, rate_hz) + rng.uniform(0, 6, (len(x), 1))
    return _gains(x, rng) * np.sin(phases) + _hiss(x, rng)


def _heart(x: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    times_s = _times(x, rate_hz)
    beats_s = np.cumsum(rng.normal(rng.uniform(0.7, 1), 0.03, int(times_s[-1] / 0.6) + 2))
    since_s = times_s - beats_s[np.abs(times_s[:, None] - beats_s).argmin(axis=1)]
    waves = (0.1, -0.17, 0.03), (1, 0, 0.012), (-0.2, 0.03, 0.012), (0.25, 0.25, 0.05)
    trace = sum(height * np.exp(-0.5 * ((since_s - at_s) / width_s) ** 2) for height, at_s, width_s in waves)
    return _gains(x, rng) * trace / np.std(trace) + _hiss(x, rng)


EEG: dict[str, EegDamage] = {
    "pink noise": _noise(1),
    "brown noise": _noise(2),
    "one signal on all channels": lambda x, rate_hz, rng: x[[rng.integers(len(x))] * len(x)],
    "shuffled channels": lambda x, rate_hz, rng: rng.permutation(x),
    "white noise": _noise(0),
    "a sine": _sine,
    "an ECG on every channel": _heart,
}
"""Those that the checks were made for."""


def _square(x: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    phases = 2 * np.pi * rng.uniform(1, 5) * _times(x, rate_hz) + rng.uniform(0, 6, (len(x), 1))
    return _gains(x, rng) * np.sign(np.sin(phases)) + _hiss(x, rng)


def _bytes_swapped(x: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    counts = np.round(x / np.abs(x).max() * 30_000).astype(np.int16).byteswap()
    return counts / counts.std() * _size(x)


def _out_of_step(x: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    return np.array([np.roll(row, rng.integers(x.shape[1])) for row in x])


def _looped(x: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    start = rng.integers(x.shape[1] // 2)
    return x[:, start + np.arange(x.shape[1]) % round(rate_hz / 2)]


def _crackle(x: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    return x + 30 * _size(x) * rng.normal(size=x.shape) * (rng.random(x.shape) < 3 / rate_hz)


def _sweep(x: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    turns = 1.5 * np.square(_times(x, rate_hz) % 10) + rng.random((len(x), 1))
    return _gains(x, rng) * np.sin(2 * np.pi * turns) + _hiss(x, rng)


LATER_EEG: dict[str, EegDamage] = {
    "a square wave": _square,
    "a sweep": _sweep,
    "swapped bytes": _bytes_swapped,
    "samples read across the channels": lambda x, rate_hz, rng: x.T.reshape(x.shape),
    "channels out of step": _out_of_step,
    "half a second in a loop": _looped,
    "crackle on every channel": _crackle,
    "two bits": lambda x, rate_hz, rng: _size(x) * np.floor(x / _size(x)).clip(-2, 1),
}
"""Those that were first tried when the checks were finished."""


def _broadened(values: np.ndarray, ppm: np.ndarray, rng: Rng) -> np.ndarray:
    return gaussian_filter1d(values, 0.25 / 2.355 / abs(ppm[1] - ppm[0]), mode="nearest")


def _echo(values: np.ndarray, ppm: np.ndarray, rng: Rng) -> np.ndarray:
    return values + 3 * values.std() * np.sin(2 * np.pi * ppm / rng.uniform(0.08, 0.2) + rng.uniform(0, 6))


def _water(values: np.ndarray, ppm: np.ndarray, rng: Rng) -> np.ndarray:
    return values + rng.choice([-30, 30]) * values.std() / (1 + np.square((ppm - 4.4) / 0.5))


SPECTRA: dict[str, SpectrumDamage] = {
    "a spectrum of noise": lambda values, ppm, rng: values.std() * rng.normal(size=len(values)),
    "broadened by 0.25 ppm": _broadened,
    "drowned in noise": lambda values, ppm, rng: values + values.max() * rng.normal(size=len(values)),
    "upside down": lambda values, ppm, rng: -values,
}
LATER_SPECTRA: dict[str, SpectrumDamage] = {
    "a spurious echo": _echo,
    "the flank of water": _water,
    "a random walk": lambda values, ppm, rng: np.cumsum(rng.normal(size=len(values))),
    "90 degrees out of phase": lambda values, ppm, rng: hilbert(values).imag,
    "clipped at a third of its height": lambda values, ppm, rng: values.clip(None, values.max() / 3),
    "spikes": lambda values, ppm, rng: values + 3 * values.max() * (rng.random(len(values)) < 0.02),
}


def _one_electrode(change: Callable[[np.ndarray, float, Rng], np.ndarray], share: float = 1) -> EegDamage:
    def damage(x: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
        x, row, count = x.copy(), rng.integers(len(x)), round(share * x.shape[1])
        start = rng.integers(x.shape[1] - count + 1)
        x[row, start : start + count] = change(x[row], rate_hz, rng)[start : start + count]
        return x

    return damage


def _loud(trace: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    return trace + 10 * trace.std() * background(rng, trace.shape, rate_hz, 1)


def _railed(trace: np.ndarray, rate_hz: float, rng: Rng) -> np.ndarray:
    return _loud(trace, rate_hz, rng).clip(-5 * trace.std(), 5 * trace.std())


REPAIRABLE: dict[str, EegDamage] = {
    "one loud electrode": _one_electrode(_loud),
    "one electrode at ten times its gain": _one_electrode(lambda trace, rate_hz, rng: 10 * trace),
    "one flat electrode": _one_electrode(lambda trace, rate_hz, rng: 0 * trace),
    "one electrode loud for a third of the time": _one_electrode(_loud, 1 / 3),
    "one electrode clipped for a third of the time": _one_electrode(_railed, 1 / 3),
}
