"""A few dozen numbers that describe each channel of a segment."""

from typing import Literal

import numpy as np
import scipy
from pydantic import PositiveInt

from neurofold.study.kinds import (
    SegmentTransform,
)
from neurofold.study.spec import implements

TINY = 1e-12


class Descriptors(SegmentTransform):
    """Each channel's power by band and the shape of its waveform: a few dozen numbers for a small network."""

    name: Literal["descriptors"] = "descriptors"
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
    centred = segments - segments.mean(axis=-1, keepdims=True)
    samples = centred.shape[-1]
    columns = [*_log_powers(centred, min(round(rate_hz or samples), samples), spec.bands), *_shape(centred)]
    for lag in (lag for lag in spec.lags if 2 * lag < samples):
        changes = centred[..., lag:] - centred[..., :-lag]
        turns = changes[..., lag:] * changes[..., :-lag] < 0
        columns += [*_shape(changes), np.sign(changes).mean(axis=-1), turns.mean(axis=-1)]
    return np.stack(columns, axis=-1)


def _log_powers(centred: np.ndarray, length: int, bands: int) -> list[np.ndarray]:
    """The bands are spaced evenly in log frequency, from 1 Hz to where anti-alias filters set in."""
    power = scipy.signal.welch(centred, nperseg=length, detrend=False)[1]
    edges = np.unique(np.geomspace(1, max(0.9 * power.shape[-1], 2), bands + 1).round().astype(int))
    sums = np.add.reduceat(power[..., : edges[-1]], edges[:-1], axis=-1) + TINY
    total = sums.sum(axis=-1)
    return [np.log(total), *np.log(np.moveaxis(sums, -1, 0) / total)]


def _shape(values: np.ndarray) -> list[np.ndarray]:
    """Skewness and kurtosis, compressed so that one artefact does not dominate a cohort's scaling."""
    scaled = values / np.sqrt(np.square(values).mean(axis=-1, keepdims=True) + TINY)
    squares = np.square(scaled)
    return [np.arcsinh((squares * scaled).mean(axis=-1)), np.log1p(np.square(squares).mean(axis=-1))]
