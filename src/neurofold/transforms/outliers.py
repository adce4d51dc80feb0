"""Outlier repair, equal to MATLAB's `filloutliers(x, 'pchip', 'movmedian', window)`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
import scipy
from pydantic import Field, PositiveFloat

from neurofold.study.kinds import SignalTransform
from neurofold.study.spec import implements
from neurofold.transforms.signal import Signal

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

    def read(start: int, stop: int) -> np.ndarray:
        first, last = max(start - SLACK, 0), min(stop + SLACK, signal.samples)
        values, outlying = _marked(spec, signal, first, last)
        repaired = values[:, start - first : stop - first].astype(np.float32)
        for channel, (row, marks) in enumerate(zip(values, outlying, strict=True)):
            bad = np.flatnonzero(marks[start - first : stop - first]) + start
            if not len(bad):
                continue
            good = np.flatnonzero(np.isfinite(row) & ~marks)
            places = np.searchsorted(good, bad - first)
            near = (places[:, None] + np.arange(-ANCHORS, ANCHORS)).ravel()
            near = good[near[(near >= 0) & (near < len(good))]]
            anchors = dict(zip((near + first).tolist(), row[near].tolist(), strict=True))
            if places[0] < ANCHORS:
                earlier = ((max(end - SEARCH, 0), end) for end in range(first, 0, -SEARCH))
                anchors |= _search(spec, signal, channel, earlier, slice(-ANCHORS, None))
            if len(good) - places[-1] < ANCHORS:
                later = ((at, min(at + SEARCH, signal.samples)) for at in range(last, signal.samples, SEARCH))
                anchors |= _search(spec, signal, channel, later, slice(ANCHORS))
            if len(anchors) > 1:
                times = sorted(anchors)
                repaired[channel, bad - start] = scipy.interpolate.PchipInterpolator(
                    times, [anchors[t] for t in times]
                )(bad)
        return repaired

    return replace(signal, read=read)


def _marked(spec: Outliers, signal: Signal, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples (channels, stop - start), and which of them are outliers."""
    from neurofold.transforms.moving_median import find_outliers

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
