"""A set of examples: an index in memory, and arrays that are read when asked for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from neurofold.data.cohort import Member
from neurofold.data.preprocessing.rows import Loader
from neurofold.data.preprocessing.shards import EXAMPLES, WINDOWS, Shard, ensure_shard
from neurofold.electrodes.montage import Montage
from neurofold.signal.equipment import BandPowers
from neurofold.storage.access import at_once
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study
from neurofold.targets.base import Target, target_of
from neurofold.targets.labels import Labels, classify

IN_MEMORY_BYTES = 32 << 20
BATCH_VALUES = 1 << 20


@dataclass(frozen=True)
class Examples:
    """`index` has a row per example, in the columns of `segments.Block` and these:

    recording, subject, row (in the recording's shard), time_s (the onset on the subject's clock),
    control, and the truth that the target encodes: `label` is a position in the classes, or -1 for none.

    `load(positions)` gives the examples at those positions of the index, as float32 (positions, *shape).
    `frames` come as (positions, channels, *shape), for positions within one recording.
    `windows(positions)` gives them as they were before the segment transforms, if the study keeps those.
    `stored` has each recording's `StoredFeatures`. Whoever changes the values must leave it out.
    `montage` has the electrodes of the windows' rows. `band_powers` reads each recording's from its shard.
    `cells` has each recording's further columns of the manifest, for a model with covariates.
    """

    index: pd.DataFrame
    shape: tuple[int, ...]
    load: Loader = field(repr=False)
    windows: Loader = field(repr=False)
    stored: Mapping[str, Any] = field(default_factory=dict, repr=False)
    montage: Montage = field(default_factory=Montage, repr=False)
    band_powers: Mapping[str, Callable[[], BandPowers | None]] = field(default_factory=dict, repr=False)
    frames: bool = False
    cells: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)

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
        chosen = np.asarray(chosen)
        if chosen.dtype == bool and len(chosen) == len(self) and chosen.all():
            return replace(self, index=self.index.reset_index(drop=True))
        kept = np.arange(len(self))[chosen]
        load, windows = self.load, self.windows
        index = self.index.iloc[kept].reset_index(drop=True)
        return replace(
            self, index=index, load=lambda rows: load(kept[rows]), windows=lambda rows: windows(kept[rows])
        )

    def under(self, montage: Montage) -> "Examples":
        """As a model with this montage reads them. Stored features hold only for the same reduction."""
        stored = self.stored if montage.reduction == self.montage.reduction else {}
        return replace(self, montage=montage, stored=stored)

    def batches(self, size: int | None = None) -> Iterator[np.ndarray]:
        """All of them in order, a bounded number at a time."""
        size = size or int(np.clip(BATCH_VALUES // np.prod(self.shape), 1, 256))
        for start in range(0, len(self), size):
            yield self.load(np.arange(start, min(start + size, len(self))))

    def cached(self) -> "Examples":
        """The same examples, held in memory if they are few and no stored features stand for them."""
        if self.stored or self.frames or not 0 < 4 * len(self) * np.prod(self.shape) <= IN_MEMORY_BYTES:
            return self
        return replace(self, load=self.load(np.arange(len(self))).__getitem__)


def concatenate(parts: Sequence[Examples]) -> Examples:
    """Several sets as one."""
    filled = [part for part in parts if len(part)] or list(parts[:1])
    sizes = [len(part) for part in filled]
    index = pd.concat([part.index for part in filled], ignore_index=True)
    index = index.astype({name: "category" for name in ("recording", "subject", "channel") if name in index})
    load, windows = _across(sizes, [p.load for p in filled]), _across(sizes, [p.windows for p in filled])
    powers = {name: read for part in filled for name, read in part.band_powers.items()}
    cells = {name: own for part in filled for name, own in part.cells.items()}
    return Examples(
        index, filled[0].shape, load, windows, montage=filled[0].montage, band_powers=powers, cells=cells
    )


def _across(sizes: Sequence[int], loaders: Sequence[Loader]) -> Loader:
    starts = np.cumsum([0, *sizes])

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


class Source(NamedTuple):
    """A shard, with who it is from and how it is labelled."""

    shard: Shard
    recording: str
    subject: str
    labels: Labels = Labels()
    cells: Mapping[str, str] = {}


def gather(sources: Sequence[Source], classes: Sequence[str] = (), target: Target | None = None) -> Examples:
    """The examples of these shards, in order, with the truth of a target or else their place in `classes`."""
    parts = []
    for source in sources:
        columns, labels = source.shard.columns(), source.labels
        size = len(columns["onset_s"])
        parts.append(
            columns
            | {
                "row": np.arange(size, dtype=np.int32),
                "time_s": columns["onset_s"] + (labels.clock_s or 0),
                **(
                    target.encode(labels, columns)
                    if target
                    else {"label": classify(labels, columns, classes)}
                ),
                "control": np.full(size, labels.control),
            }
        )
    sizes = [len(part["row"]) for part in parts]
    # Only some files may have grid positions.
    names = dict.fromkeys(name for part in parts for name in part)
    sized = list(zip(parts, sizes, strict=True))
    filled = [(part, size) for part, size in sized if size] or sized
    index: dict[str, Any] = {}
    for name in names:
        pieces = [part.pop(name) if name in part else np.full(size, np.nan) for part, size in filled]
        index[name] = _categories(pieces) if name == "channel" else np.concatenate(pieces)
    for name in ("recording", "subject"):
        each = np.array([getattr(source, name) for source in sources], object)
        index[name] = _categories([each]).repeat(sizes)
    summary = sources[int(np.argmax(sizes))].shard.summary()
    load, windows = (
        _across(sizes, [_lazy(source.shard, name) for source in sources]) for name in (EXAMPLES, WINDOWS)
    )
    powers = {source.recording: partial(_band_powers, source.shard) for source in sources}
    table = pd.DataFrame(index, copy=False)
    return Examples(
        table,
        summary.example,
        load,
        windows,
        montage=summary.montage,
        band_powers=powers,
        frames=summary.frames,
        cells={source.recording: source.cells for source in sources},
    )


def _band_powers(shard: Shard) -> BandPowers | None:
    return shard.summary().band_powers


def _categories(pieces: Sequence[np.ndarray]) -> pd.Categorical:
    """Arrays of few different texts as one, without a Python string for each row."""
    names = np.unique(np.concatenate([np.unique(piece) for piece in pieces]))
    codes = [np.searchsorted(names, piece).astype(np.min_scalar_type(-len(names) - 1)) for piece in pieces]
    return pd.Categorical.from_codes(np.concatenate(codes), dtype=_type_of(*names.tolist()))


@lru_cache(maxsize=8)
def _type_of(*names: str) -> pd.CategoricalDtype:
    """Making one takes longer than reading a short recording's index."""
    return pd.CategoricalDtype(pd.Index(names, dtype=str))


def _lazy(shard: Shard, name: str) -> Loader:
    reader = cache(lambda: shard.reader(name))
    return lambda rows: reader()(rows)


def sources_of(
    workspace: Workspace, study: Study, members: Sequence[Member], *, arrays: bool = False
) -> list[Source]:
    """These recordings' shards, each made first if it is absent. Arrays are fetched when read, or now."""
    shards = at_once(partial(ensure_shard, workspace, study, arrays=arrays), members, remote=workspace.remote)
    return [
        Source(shard, m.name, m.subject, m.labels, m.entry.columns)
        for shard, m in zip(shards, members, strict=True)
    ]


def load_examples(
    workspace: Workspace, study: Study, members: Sequence[Member], classes: Sequence[str]
) -> Examples:
    """The labelled examples of these recordings."""
    return gather(sources_of(workspace, study, members), target=target_of(study, classes))
