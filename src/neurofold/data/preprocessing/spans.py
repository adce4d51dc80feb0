"""Spans: the runs of one recording's segments that are described together."""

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
    keys = [index[name] for name in ("recording", "channel", "view", "artificial") if name in index] + list(
        apart
    )
    groups = index.groupby(keys, observed=True, sort=False).ngroup()
    if "row" in index:  # An artificial example has the row of the one that it was made from.
        copies = groups.groupby([groups, index["row"]]).cumcount()
        groups = groups.groupby([groups, copies], sort=False).ngroup()
    sizes = groups.groupby(groups).transform("size")
    parts = groups.groupby(groups).cumcount() * -(-sizes // most) // sizes
    return groups.groupby([groups, parts], sort=False).ngroup().to_numpy()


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
