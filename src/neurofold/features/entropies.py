"""Eight entropies of each frequency band. None depends on the signal's amplitude."""

from itertools import combinations
from math import factorial
from typing import Any, Literal, get_args

import numpy as np
import scipy
from pydantic import Field, PositiveFloat

from neurofold.errors import InputError
from neurofold.signal.bands import Edges, keep_band, reachable, require_rate
from neurofold.signal.stft import frame_length
from neurofold.study.kinds import (
    SegmentTransform,
)
from neurofold.study.spec import implements, in_words

MIN_SAMPLES = 32
TINY = np.finfo(np.float64).tiny


Entropy = Literal["shannon", "renyi", "tsallis", "phase-1", "phase-2", "approximate", "sample", "permutation"]


class Entropies(SegmentTransform):
    """Eight entropies of each frequency band: (channels, samples) becomes (channels, bands, measures)."""

    name: Literal["entropies"] = "entropies"
    edges_hz: Edges = Field((0.5, 4, 8, 13, 30, 80, 250, 600), min_length=2)
    """The edges of the bands."""
    max_hz: PositiveFloat | None = None
    """Where the recordings' content ends, if below half the rate. Bands are cut there, or left out."""
    filter_order: int = Field(3, ge=1, le=10)
    """The order of the Butterworth filters, which run forwards and backwards."""
    order: float = Field(2, gt=0, le=10)
    """The order of the Renyi and Tsallis entropies."""
    frame_s: PositiveFloat = 1
    """The length of the frames that the bispectrum is averaged over."""
    template: int = Field(2, ge=1, le=8)
    """The samples in a template of approximate and sample entropy: m."""
    tolerance: PositiveFloat = 0.2
    """How far templates may differ and still match, in standard deviations of the band: r."""
    permutation: int = Field(3, ge=2, le=7)
    """The samples in a pattern of permutation entropy."""
    measures: tuple[Entropy, ...] = Field(get_args(Entropy), min_length=1)
    """The entropies to give, in order."""

    def prose_in(self, study: Any) -> str:
        top_hz = min(self.max_hz or np.inf, study.preprocessing.rate_hz / 2)
        bands = [f"{low:g} to {high:g}" for low, high in reachable(self.edges_hz, top_hz)]
        return f"taking the entropies {in_words(self.measures)} of the bands {in_words(bands)} Hz"


def bands_of(spec: Entropies, rate_hz: float) -> list[tuple[float, float]]:
    """The edges of the bands at this rate."""
    top_hz = min(spec.max_hz or rate_hz, rate_hz / 2)
    if not (bands := reachable(spec.edges_hz, top_hz)):
        raise InputError(spec.name, f"has no band below {top_hz:g} Hz", "Lower edges_hz, or raise max_hz.")
    return bands


@implements(Entropies)
def entropies(spec: Entropies, segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(segments, channels, bands, measures)."""
    rate_hz = require_rate(spec.name, rate_hz)
    frame, bands = frame_length(spec.name, spec.frame_s, segments, rate_hz), bands_of(spec, rate_hz)
    if (samples := segments.shape[-1]) < MIN_SAMPLES:
        cause = f"needs segments of {MIN_SAMPLES} samples, and they have {samples}"
        raise InputError(spec.name, cause, "Raise preprocessing.window_s.")
    signals = segments.reshape(-1, samples).astype(np.float64)
    signals -= signals.mean(axis=1, keepdims=True)  # A constant would leave the filters as rounding noise.
    result = np.empty((len(signals), len(bands), len(spec.measures)))
    for number, (low_hz, high_hz) in enumerate(bands):
        for row, x in enumerate(keep_band(signals, low_hz, high_hz, spec.filter_order, rate_hz)):
            result[row, number] = _measured(spec, x, frame)
    return result.reshape(*segments.shape[:2], *result.shape[1:])


def _measured(spec: Entropies, x: np.ndarray, frame: int) -> list[float]:
    # Imported here, so that reading a study does not load Numba.
    from neurofold.features.regularity import regularity

    passes = {
        ("shannon", "renyi", "tsallis"): lambda: spectral(x, spec.order),
        ("phase-1", "phase-2"): lambda: bispectral(x, frame),
        ("approximate", "sample"): lambda: regularity(x, spec.template, spec.tolerance),
        ("permutation",): lambda: (permutation(x, spec.permutation),),
    }
    found: dict[str, float] = {}
    for names, compute in passes.items():
        if set(names) & set(spec.measures):
            found.update(zip(names, compute(), strict=True))
    return [found[name] for name in spec.measures]


def shannon(weights: np.ndarray) -> float:
    """The entropy in nats of the distribution with these weights; 0 if they are all 0."""
    shares = weights / (weights.sum() or 1)
    return float(-(shares * np.log(shares + TINY)).sum())


def spectral(x: np.ndarray, order: float) -> tuple[float, float, float]:
    """The Shannon, Renyi and Tsallis entropies of the one-sided periodogram."""
    spectrum = scipy.fft.rfft(x - x.mean())
    power = spectrum.real**2 + spectrum.imag**2
    power[1 : (len(x) + 1) // 2] *= 2
    if order == 1 or not power.any():
        return (shannon(power),) * 3
    moment = float(((power / power.sum()) ** order).sum())
    return shannon(power), float(np.log(moment)) / (1 - order), (1 - moment) / (order - 1)


def bispectral(x: np.ndarray, frame: int) -> tuple[float, float]:
    """The two phase entropies: those of the bispectrum's magnitude, and of its square."""
    from neurofold.features.bispectrum import bispectral_power

    power = bispectral_power(x, frame)
    return shannon(np.sqrt(power)), shannon(power)


def permutation(x: np.ndarray, length: int) -> float:
    """The entropy of the orders of runs of samples (Bandt and Pompe). Of a tie, the first is lower."""
    runs = len(x) - length + 1
    codes = np.zeros(runs, np.int32)
    for i, j in combinations(range(length), 2):
        # Lehmer's code: digit i counts the later samples that lie below sample i.
        codes += (x[i : i + runs] > x[j : j + runs]) * np.int32(factorial(length - 1 - i))
    return shannon(np.bincount(codes))
