"""Spans: the runs of one recording's segments whose features are computed together."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from neurofold.study.schema import Study


def span_numbers(index: pd.DataFrame, study: Study, apart: Sequence[np.ndarray] = ()) -> np.ndarray:
    """Each example's span, from 0. A recording's examples are cut into the fewest equal runs that fit.

    Only the examples given play a part, so no span reaches into another fold. Nor does one hold examples that
    differ in any of `apart`.
    """
    spec = study.preprocessing
    most = int((study.span_s - spec.window_s) / (spec.stride_s or spec.window_s) + 1e-9) + 1
    if most <= 1 or not len(index):
        return np.arange(len(index))
    groups = _numbered(
        *(index[n] for n in ("recording", "channel", "view", "artificial") if n in index), *apart
    )
    if "row" in index:  # An artificial example has the row of the one that it was made from.
        groups = _numbered(groups, _places(_numbered(groups, index["row"])))
    sizes = np.bincount(groups)[groups]
    return _numbered(groups, _places(groups) * -(-sizes // most) // sizes)


def _numbered(*keys: np.ndarray | pd.Series) -> np.ndarray:
    """A number for each combination, in order of appearance. `groupby` takes milliseconds a recording."""
    numbers = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        values = getattr(key, "array", key)
        values = np.asarray(getattr(values, "codes", values))
        if (values != values[0]).any():
            codes, distinct = pd.factorize(values, use_na_sentinel=False)
            numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    return numbers


def _places(groups: np.ndarray) -> np.ndarray:
    """Each row's place within its group."""
    sizes, places = np.bincount(groups), np.empty(len(groups), np.int64)
    places[np.argsort(groups, kind="stable")] = np.arange(len(groups)) - (sizes.cumsum() - sizes).repeat(
        sizes
    )
    return places


def span_batches(index: pd.DataFrame, numbers: np.ndarray, limit: int) -> Iterator[np.ndarray]:
    """Positions (spans, segments), in the spans' order: of one recording and length, and about `limit`."""
    order = np.argsort(numbers, kind="stable")
    _, starts, sizes = np.unique(numbers[order], return_index=True, return_counts=True)
    owners = pd.factorize(index["recording"])[0][order[starts]]
    changes = np.flatnonzero((np.diff(sizes) != 0) | (np.diff(owners) != 0)) + 1
    for first, last in pairwise([0, *changes, len(sizes)] if len(sizes) else []):
        alike = order[starts[first] : starts[last - 1] + sizes[first]].reshape(last - first, -1)
        step = max(limit // sizes[first], 1)
        yield from (alike[start : start + step] for start in range(0, len(alike), step))
