"""A set of examples: an index in memory, and arrays that are read when asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from neurofold.data.cohort import Member
from neurofold.data.labels import classify
from neurofold.data.shards import EXAMPLES, WINDOWS, Rows, Shard, ensure_shard
from neurofold.data.workspace import Workspace
from neurofold.study.schema import Study

Loader = Callable[[np.ndarray], np.ndarray]
IN_MEMORY_BYTES = 32 << 20
BATCH_VALUES = 1 << 20


@dataclass(frozen=True)
class Examples:
    """`index` has a row per example, in the columns of `segments.Block` and these:

    recording, subject, row (in the recording's shard), time_s (the onset on the subject's clock),
    label (a position in the classes, or -1 for none) and control.

    `load(positions)` gives the examples at those positions of the index, as float32 (positions, *shape).
    `windows(positions)` gives them as they were before the segment transforms, if the study keeps those.
    """

    index: pd.DataFrame
    shape: tuple[int, ...]
    load: Loader = field(repr=False)
    windows: Loader = field(repr=False)

    @classmethod
    def of(cls, values: np.ndarray, index: pd.DataFrame) -> "Examples":
        """Examples that are in memory already."""
        return cls(index.reset_index(drop=True), values.shape[1:], values.__getitem__, values.__getitem__)

    def __len__(self) -> int:
        return len(self.index)

    @property
    def labels(self) -> np.ndarray:
        """The class of each."""
        return self.index["label"].to_numpy(np.int64)

    def take(self, chosen: np.ndarray | pd.Series) -> "Examples":
        """Some of them, by a mask or by positions."""
        kept = np.arange(len(self))[np.asarray(chosen)]
        load, windows = self.load, self.windows
        index = self.index.iloc[kept].reset_index(drop=True)
        return Examples(index, self.shape, lambda rows: load(kept[rows]), lambda rows: windows(kept[rows]))

    def batches(self, size: int | None = None) -> Iterator[np.ndarray]:
        """All of them in order, a bounded number at a time."""
        size = size or int(np.clip(BATCH_VALUES // np.prod(self.shape), 1, 256))
        for start in range(0, len(self), size):
            yield self.load(np.arange(start, min(start + size, len(self))))

    def cached(self) -> "Examples":
        """The same examples, held in memory if they are few."""
        if not 0 < 4 * len(self) * np.prod(self.shape) <= IN_MEMORY_BYTES:
            return self
        return replace(self, load=self.load(np.arange(len(self))).__getitem__)


def concatenate(parts: Sequence[Examples]) -> Examples:
    """Several sets as one."""
    filled = [part for part in parts if len(part)] or list(parts[:1])
    starts = np.cumsum([0, *map(len, filled)])

    def across(loaders: list[Loader]) -> Loader:
        def load(rows: np.ndarray) -> np.ndarray:
            owners = np.searchsorted(starts, rows, side="right") - 1
            order = np.argsort(rows, kind="stable")
            groups = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1)
            loaded = [loaders[owners[g[0]]](rows[g] - starts[owners[g[0]]]) for g in groups]
            result = np.empty((len(rows), *loaded[0].shape[1:]), np.float32)
            for group, values in zip(groups, loaded, strict=True):
                result[group] = values
            return result

        return load

    index = pd.concat([part.index for part in filled], ignore_index=True)
    index = index.astype({name: "category" for name in ("recording", "subject", "channel") if name in index})
    return Examples(
        index, filled[0].shape, across([p.load for p in filled]), across([p.windows for p in filled])
    )


def shard_examples(shard: Shard, recording: str, subject: str, clock_s: float = 0) -> Examples:
    """The examples of one shard, without labels."""
    index = shard.index()
    index = index.assign(
        recording=recording,
        subject=subject,
        row=np.arange(len(index), dtype=np.int32),
        time_s=index["onset_s"] + clock_s,
        label=np.int16(-1),
        control=False,
    )
    windows = shard.folder / (WINDOWS if (shard.folder / WINDOWS).exists() else EXAMPLES)
    return Examples(index, shard.summary().shape, _lazy(shard.folder / EXAMPLES), _lazy(windows))


def _lazy(path: Path) -> Loader:
    reader = cache(lambda: Rows(path))
    return lambda rows: reader()(rows)


def member_examples(shard: Shard, member: Member, classes: Sequence[str]) -> Examples:
    """The labelled examples of one recording."""
    examples = shard_examples(shard, member.name, member.subject, member.labels.clock_s or 0)
    labels = classify(member.labels, examples.index, classes)
    return replace(examples, index=examples.index.assign(label=labels, control=member.labels.control))


def load_examples(
    workspace: Workspace, study: Study, members: Sequence[Member], classes: Sequence[str]
) -> Examples:
    """The examples of these recordings. Any shard that is absent or damaged is made first."""
    return concatenate([member_examples(ensure_shard(workspace, study, m), m, classes) for m in members])
