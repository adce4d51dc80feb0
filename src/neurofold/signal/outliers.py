"""Outlier repair, equal to MATLAB's `filloutliers(x, 'pchip', 'movmedian', window)`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
import scipy
from pydantic import Field, PositiveFloat

from neurofold.signal.continuous import Signal
from neurofold.study.kinds import SignalTransform
from neurofold.study.spec import implements

MAD_TO_SD = 1.482602218505602
ANCHORS = 3
"""PCHIP's value at any place depends on no more than this many good samples either side."""
SLACK, SEARCH = 64, 1 << 16


class Outliers(SignalTransform):
    """Replaces samples that lie far from the moving median, as MATLAB's `filloutliers` does with `pchip`."""

    name: Literal["outliers"] = "outliers"
    phrase: ClassVar[str] = (
        "PCHIP repair of samples over {threshold:g} scaled MADs from a running median of {window}"
    )
    window: int = Field(50, ge=3, le=10_000)
    """The samples in the moving window. An even one has a sample more before its centre than after."""
    threshold: PositiveFloat = 3
    """How many scaled median absolute deviations a sample may lie from the median."""


@implements(Outliers)
def repair(spec: Outliers, signal: Signal) -> Signal:
    """Any block equals the same part of the whole, bit for bit. Missing samples stay missing."""
    signal.require_future(f"'{spec.name}'")

    def read(start: int, stop: int) -> np.ndarray:
        first, last = max(start - SLACK, 0), min(stop + SLACK, signal.samples)
        values, outlying = _marked(spec, signal, first, last)
        repaired = values[:, start - first : stop - first].astype(np.float32)
        for channel, (row, marks) in enumerate(zip(values, outlying, strict=True)):
            bad = np.flatnonzero(marks[start - first : stop - first]) + start
            if not len(bad):
                continue
            # Good samples are found by their rank among the good, from the few that are not.
            unusable = np.flatnonzero(marks | ~np.isfinite(row))
            ranks, count = unusable - np.arange(len(unusable)), len(row) - len(unusable)
            places = ranks[np.searchsorted(unusable, bad - first)]
            near = np.sort((places[:, None] + np.arange(-ANCHORS, ANCHORS)).ravel())
            near = near[(np.diff(near, prepend=-ANCHORS - 1) > 0) & (near >= 0) & (near < count)]
            near += np.searchsorted(ranks, near, side="right")
            beyond: dict[int, float] = {}
            if places[0] < ANCHORS:
                earlier = ((max(end - SEARCH, 0), end) for end in range(first, 0, -SEARCH))
                beyond |= _search(spec, signal, channel, earlier, slice(-ANCHORS, None))
            if count - places[-1] < ANCHORS:
                later = ((at, min(at + SEARCH, signal.samples)) for at in range(last, signal.samples, SEARCH))
                beyond |= _search(spec, signal, channel, later, slice(ANCHORS))
            times, anchors = np.r_[near + first, list(beyond)], np.r_[row[near], list(beyond.values())]
            if len(times) > 1:
                order = np.argsort(times, kind="stable")
                curve = scipy.interpolate.PchipInterpolator(times[order], anchors[order].astype(np.float64))
                repaired[channel, bad - start] = curve(bad)
        return repaired

    return replace(signal, read=read)


def _marked(spec: Outliers, signal: Signal, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples (channels, stop - start), and which of them are outliers."""
    from neurofold.signal.moving_median import find_outliers

    first = max(start - spec.window, 0)
    values = signal.read(first, min(stop + spec.window, signal.samples))
    rows = np.ascontiguousarray(values, np.float32)
    marks = np.stack([find_outliers(row, spec.window, spec.threshold * MAD_TO_SD) for row in rows])
    return values[:, start - first : stop - first], marks[:, start - first : stop - first]


def _search(
    spec: Outliers, signal: Signal, channel: int, blocks: Iterable[tuple[int, int]], nearest: slice
) -> dict[int, float]:
    """The nearest good samples, by position. It goes block by block, since a dropout can last for hours."""
    found: dict[int, float] = {}
    for start, stop in blocks:
        values, marks = (part[channel] for part in _marked(spec, signal, start, stop))
        found |= {start + int(i): values[i] for i in np.flatnonzero(np.isfinite(values) & ~marks)[nearest]}
        if len(found) >= ANCHORS:
            break
    return found
