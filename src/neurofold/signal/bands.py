"""Splitting segments into frequency bands, and making new ones from the bands of several."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Annotated

import numpy as np
import scipy
from pydantic import AfterValidator, PositiveFloat

from neurofold.errors import InputError
from neurofold.signal.filters import butterworth

PAD_S = 2
NARROWEST = 1.25
"""A band that is cut to less than this ratio of its edges holds little but the anti-alias filter's slope."""

_design = cache(butterworth)  # Designing a filter takes longer than running it over a segment.


def _rising(edges: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(edges)):
        raise ValueError("each edge must lie above the one before")
    return edges


Edges = Annotated[tuple[PositiveFloat, ...], AfterValidator(_rising)]


def require_rate(name: str, rate_hz: float | None) -> float:
    """The rate of EEG. Spectra, which have none, are refused."""
    if rate_hz is None:
        raise InputError(name, "works on EEG, and the data are spectra", "Leave it out of the study.")
    return rate_hz


def reachable(edges_hz: Sequence[float], top_hz: float) -> list[tuple[float, float]]:
    """The bands between the edges, as far as a recording that ends at `top_hz` reaches."""
    return [
        (low, min(high, top_hz)) for low, high in pairwise(edges_hz) if top_hz >= min(high, NARROWEST * low)
    ]


def keep_band(
    segments: np.ndarray, low_hz: float | None, high_hz: float | None, order: int, rate_hz: float
) -> np.ndarray:
    """A zero-phase Butterworth filter along the last axis, with the segment mirrored at its ends."""
    from neurofold.signal.recursive import forwards_and_back

    if (sections := _design(low_hz, high_hz, order, rate_hz)) is None:
        return segments
    return forwards_and_back(sections, segments, round(PAD_S * rate_hz))


def mix_bands(sources: np.ndarray, edges_hz: Sequence[float], rate_hz: float) -> np.ndarray:
    """(len(edges_hz) + 1, ..., samples) to (..., samples): source i gives the DCT coefficients of band i."""
    coefficients = scipy.fft.dct(sources, norm="ortho")
    samples = sources.shape[-1]
    band = np.searchsorted(edges_hz, np.arange(samples) * rate_hz / (2 * samples), side="right")
    mixed = np.take_along_axis(coefficients, band.reshape(*[1] * (sources.ndim - 1), samples), axis=0)
    return scipy.fft.idct(mixed[0], norm="ortho")
