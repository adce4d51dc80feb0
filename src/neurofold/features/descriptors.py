"""A few dozen numbers that describe each channel of a segment."""

from functools import lru_cache
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np
from pydantic import PositiveInt

from neurofold.signal.welch import welch
from neurofold.study.kinds import SegmentTransform
from neurofold.study.spec import implements

TINY = 1e-12


class Descriptors(SegmentTransform):
    """Each channel's power by band and the shape of its waveform: a few dozen numbers for a small network."""

    name: Literal["descriptors"] = "descriptors"
    phrase: ClassVar[str] = "taking each channel's band power and waveform descriptors"
    bands: PositiveInt = 20
    """Bands, evenly spaced in log frequency; those narrower than 1 Hz are merged."""
    lags: tuple[PositiveInt, ...] = (1, 2, 4, 8, 16)
    """The lags, in samples, over which changes of the signal are described."""


@implements(Descriptors)
def describe(spec: Descriptors, segments: np.ndarray, rate_hz: float | None) -> np.ndarray:
    """(segments, channels, descriptors): log power, log shares of it by band, then the waveform's shape.

    Power tells slowing and the loss of a rhythm. It ignores phase, so sharp events show in the rest:
    how skewed and heavy-tailed the changes over each lag are, how often they rise, and how often they turn.
    """
    # Imported here, so that reading a study does not load Numba.
    from neurofold.features.waveform_shape import change_moments

    centred = segments - segments.mean(axis=-1, keepdims=True)
    samples = centred.shape[-1]
    lags = np.array([0, *(lag for lag in spec.lags if 2 * lag < samples)])
    shapes = np.empty((centred.size // samples, len(lags), 4), centred.dtype)
    change_moments(np.ascontiguousarray(centred).reshape(-1, samples), lags, shapes)
    # Compressed, so that one artefact does not dominate a cohort's scaling.
    shapes[..., 0], shapes[..., 1] = np.arcsinh(shapes[..., 0]), np.log1p(shapes[..., 1])
    shapes = shapes.reshape(*centred.shape[:-1], 4 * len(lags))
    powers = _log_powers(centred, min(round(rate_hz or samples), samples), spec.bands)
    return np.concatenate([np.stack(powers, axis=-1), shapes[..., :2], shapes[..., 4:]], axis=-1)


def descriptor_names(spec: Descriptors, samples: int, rate_hz: float) -> list[str]:
    """What `describe` gives for segments of this length, in its order."""
    length = min(round(rate_hz), samples)
    edges_hz = _edges(length // 2 + 1, spec.bands) * rate_hz / length
    shares = [f"log power share {low:.3g}-{high:.3g} Hz" for low, high in pairwise(edges_hz)]
    changes = [
        f"{measure} of {1000 * lag / rate_hz:.3g} ms changes"
        for lag in spec.lags
        if 2 * lag < samples
        for measure in ("asinh skewness", "log kurtosis", "mean sign", "turning rate")
    ]
    return ["log power", *shares, "asinh skewness", "log kurtosis", *changes]


@lru_cache
def _edges(bins: int, bands: int) -> np.ndarray:
    return np.unique(np.geomspace(1, max(0.9 * bins, 2), bands + 1).round().astype(int))


def _log_powers(centred: np.ndarray, length: int, bands: int) -> list[np.ndarray]:
    """The bands are spaced evenly in log frequency, from 1 Hz to where anti-alias filters set in."""
    power = welch(centred, length)
    edges = _edges(power.shape[-1], bands)
    sums = np.add.reduceat(power[..., : edges[-1]], edges[:-1], axis=-1) + TINY
    total = sums.sum(axis=-1)
    return [np.log(total), *np.log(np.moveaxis(sums, -1, 0) / total)]
