"""What sets off a seizure detector. Each is (channels, samples), with an RMS near 1 at its source."""

from collections.abc import Callable

import numpy as np
import scipy

from neurofold.electrodes.positions import position
from neurofold.simulate.signals import background, rhythm

Decoy = Callable[[np.random.Generator, np.ndarray, int, float], np.ndarray]
"""`(rng, places, samples, rate_hz)`, where `places` are the electrodes' unit vectors, (channels, 3)."""


def around(places: np.ndarray, centre: np.ndarray | None, width: float) -> np.ndarray:
    """(channels, 1): a Gaussian field, which is 1 at the electrode nearest to the centre."""
    squares = np.square(places - centre).sum(axis=1, keepdims=True)
    return np.exp(-0.5 * (squares - squares.min()) / width**2)


def cycles(rng: np.random.Generator, hz: np.ndarray, rate_hz: float, jitter: float) -> np.ndarray:
    """The phase, in radians, of a rhythm whose frequency wanders about `hz` by this share."""
    return 2 * np.pi * np.cumsum(hz * (1 + jitter * rhythm(rng, hz.shape, rate_hz, 0, 1))) / rate_hz


def muscle(rng: np.random.Generator, places: np.ndarray, samples: int, rate_hz: float) -> np.ndarray:
    """Fast noise over both temples, unlike at each electrode."""
    field = np.maximum(*(rng.uniform(0.6, 1) * around(places, position(side), 0.6) for side in ("T3", "T4")))
    return field * rhythm(rng, (len(places), samples), rate_hz, 45, 20)


def chewing(rng: np.random.Generator, places: np.ndarray, samples: int, rate_hz: float) -> np.ndarray:
    """Bursts of muscle once or twice a second, each with the tongue's slow wave."""
    phase = cycles(rng, np.full(samples, rng.uniform(1, 2.5)), rate_hz, 0.15)
    bursts = 2 * np.exp(3 * (np.cos(phase) - 1)) * muscle(rng, places, samples, rate_hz)
    return bursts + rng.uniform(0.3, 1) * around(places, position("Fpz"), 0.9) * np.sin(phase)


def movement(rng: np.random.Generator, places: np.ndarray, samples: int, rate_hz: float) -> np.ndarray:
    """Slow swings on many electrodes, with muscle, and the rhythm of scratching or of being patted."""
    shape = (len(places), samples)
    gains = rng.normal(0, 0.6, (2, len(places), 1))
    rocking = np.sin(cycles(rng, np.full(samples, rng.uniform(2, 6)), rate_hz, 0.1))
    swings = gains[0] * background(rng, shape, rate_hz, 3) + rng.random() * gains[1] * rocking
    return swings + 0.5 * rng.random() * muscle(rng, places, samples, rate_hz)


def loose_electrode(rng: np.random.Generator, places: np.ndarray, samples: int, rate_hz: float) -> np.ndarray:
    """One electrode pops, up to several times a second, and drifts."""
    steps = (rng.random(samples) < rng.uniform(0.5, 4) / rate_hz) * rng.normal(2, 1, samples)
    pops = scipy.signal.lfilter([1], [1, -np.exp(-1 / (rng.uniform(0.05, 0.3) * rate_hz))], steps)
    trace = rng.choice([-1, 1]) * pops + 0.5 * background(rng, (samples,), rate_hz, 2)
    return np.outer(np.arange(len(places)) == rng.integers(len(places)), trace)


def arousal(rng: np.random.Generator, places: np.ndarray, samples: int, rate_hz: float) -> np.ndarray:
    """A run of the brain's own delta, theta or alpha, which neither slows nor spreads."""
    field = around(places, places[rng.integers(len(places))], rng.uniform(0.5, 1.2))
    return 0.5 * field * rhythm(rng, (samples,), rate_hz, rng.uniform(2, 11), rng.uniform(0.3, 1))


DECOYS: dict[str, Decoy] = {
    "chewing": chewing,
    "movement": movement,
    "loose electrode": loose_electrode,
    "arousal": arousal,
}
