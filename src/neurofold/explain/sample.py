"""The spectra of a bounded, even sample of a cohort's segments, which all descriptions of the data share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.data.cohort import Member
from neurofold.data.preprocessing.axes import ppm_of
from neurofold.data.preprocessing.examples import Examples
from neurofold.explain.signals import axis_of, evenly_spaced, mostly_common, spectra, traces
from neurofold.study.schema import Preprocessing

MAX_VALUES = 10_000_000
"""Samples over the whole cohort: about 1,000 segments of 19 channels."""
MAX_SEGMENTS, MIN_SEGMENTS, MAX_GROUPS = 4000, 4, 1000
VOTES = 9
"""The recordings that tell whether the channels are mostly one signal."""
MAX_REREAD = 120
"""Times at which files are read and filtered again, for a study whose shards hold no traces."""


@dataclass(frozen=True)
class Sample:
    """`whole` (segments, channels, points) has a spectrum along `axis` for each row of `examples`.

    With `common`, it is of channels that were `signals.parted`, and so has one more.
    """

    examples: Examples
    whole: np.ndarray
    axis: np.ndarray
    common: bool = False

    @property
    def values(self) -> np.ndarray:
        """Those of the channels themselves."""
        return self.whole[:, :-1] if self.common else self.whole

    def by_subject(
        self, values: np.ndarray, rows: np.ndarray | None = None
    ) -> tuple[np.ndarray, pd.DataFrame]:
        """The mean of (segments, ...) for each subject and label among these rows, and a table of both."""
        index = self.examples.index if rows is None else self.examples.index[rows]
        groups = index.groupby(["subject", "label"], observed=True).indices
        own = values if rows is None else values[rows]
        means = np.array([own[positions].mean(axis=0, dtype=np.float64) for positions in groups.values()])
        return means.reshape(-1, *values.shape[1:]), pd.DataFrame(list(groups), columns=["subject", "label"])


def sample_of(examples: Examples, members: Sequence[Member], spec: Preprocessing) -> Sample | None:
    """As many labelled segments for each subject and class; None if the examples have no spectrum."""
    if (axis := axis_of(spec, examples.shape)) is None:
        return None
    index = examples.index
    usable = np.flatnonzero((index["label"] >= 0) & ~index["control"])
    groups = index.iloc[usable].groupby(["label", "subject"], observed=True).indices
    reread = bool(spec.segment) and ppm_of(spec) is None
    most = MAX_REREAD if reread else min(MAX_VALUES // int(np.prod(examples.shape)), MAX_SEGMENTS)
    labels, positions = np.array([label for label, _ in groups]), list(groups.values())
    per_class = max((MAX_REREAD // MIN_SEGMENTS if reread else MAX_GROUPS) // len(set(labels)), 10)
    kept = [
        positions[own[i]]
        for own in (np.flatnonzero(labels == label) for label in np.unique(labels))
        for i in evenly_spaced(len(own), per_class)
    ]
    each = max(most // len(kept), MIN_SEGMENTS)
    chosen = examples.take(np.sort(np.concatenate([usable[g[evenly_spaced(len(g), each)]] for g in kept])))
    entries, parts = {member.name: member.entry for member in members}, dict[int, np.ndarray]()
    recordings = list(chosen.index.groupby("recording", observed=True).indices.items())
    voters = [recordings[i] for i in evenly_spaced(len(recordings), VOTES)]
    common = (
        ppm_of(spec) is None
        and not spec.per_channel
        and mostly_common(np.concatenate([traces(chosen, rows[:1], entries[k], spec) for k, rows in voters]))
    )
    for name, rows in recordings:
        parts.update(zip(rows, spectra(chosen, rows, entries[name], spec, common), strict=True))
    return Sample(chosen, np.stack([parts[row] for row in range(len(chosen))]), axis, common)
