"""Stored features: what a model's extractors give for one recording. They hold no labels, so every fold,
permutation and later run reads the same ones.

An output has `spans.npy`, each shard row's span; `NAME.npy`, a row per span; and for an extractor of single
segments in longer spans `NAME.segments.npy`, a row per segment in the spans' order.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from math import prod
from pathlib import Path

import numpy as np

from neurofold._internal.hashing import hash_of
from neurofold.data.cohort import Member
from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.examples import BATCH_VALUES, Examples, Source, gather
from neurofold.data.preprocessing.rows import Rows, growing, read_small
from neurofold.data.preprocessing.shards import ensure_shard, shard_key
from neurofold.data.preprocessing.spans import span_batches, span_numbers
from neurofold.features.extractors.base import Extractor
from neurofold.storage.cache import refetching
from neurofold.storage.workspace import Workspace
from neurofold.study.code import code_key, methods_in, once_per_study
from neurofold.study.kinds import Model
from neurofold.study.schema import Study

KIND, FORMAT = "descriptions", 1
"""The folder that workspaces have them in, and the version of its layout."""
SPANS, PER_SEGMENT = "spans", ".segments"
MAX_BATCH, JOINED_VALUES = 256, 1 << 18


@dataclass(frozen=True)
class FeatureBatch:
    """Some spans of equal length. `positions` is (spans, segments); `values` has arrays by file name."""

    positions: np.ndarray
    values: Mapping[str, np.ndarray]


@once_per_study
def extractors_of(study: Study) -> tuple[Extractor, ...]:
    """Those that its model reads."""
    models = [method for method in methods_in(study.model) if isinstance(method, Model)]
    found = {one.name: one for model in models for one in (*model.extractors, *model.describers)}
    return tuple(found[name] for name in sorted(found))


def features_key(study: Study, member: Member) -> str:
    """Changes with the shard, the spans and the extractors' code, and with nothing that is fitted."""
    return hash_of(_study_key(study), shard_key(study, member))


@once_per_study
def _study_key(study: Study) -> str:
    code = {one.name: code_key(one.function.__module__) for one in extractors_of(study)}
    return hash_of(FORMAT, code_key(__name__), code, study.span_s)


def has_features(workspace: Workspace, study: Study, member: Member) -> bool:
    """Whether the workspace has the recording's features, or the model reads none."""
    return not extractors_of(study) or workspace.fetch(KIND, features_key(study, member), []) is not None


def prepare_recording(workspace: Workspace, study: Study, member: Member) -> None:
    """Make whichever of the recording's shard and features is absent."""
    ensure_shard(workspace, study, member, arrays=False)
    if extractors_of(study):
        ensure_features(workspace, study, member, [])


def ensure_features(workspace: Workspace, study: Study, member: Member, names: Sequence[str]) -> Path:
    """The folder of the recording's features, made now if it is absent or these arrays are damaged."""
    key = features_key(study, member)
    while (folder := workspace.fetch(KIND, key, [f"{name}.npy" for name in names])) is None:
        # Without its names, every recording's index has the same types, which `gather` then reuses.
        examples = gather([Source(ensure_shard(workspace, study, member, arrays=False), "", "")])
        numbers = span_numbers(examples.index, study)
        with workspace.publish(KIND, key, about=member.content_hash) as target, ExitStack() as stack:
            np.save(target / f"{SPANS}.npy", numbers)
            files = {}
            for batch in feature_batches(examples, numbers, study, segments=True):
                for name, values in batch.values.items():
                    if name not in files:
                        files[name] = stack.enter_context(growing(target / f"{name}.npy"))
                    files[name](values)
    return folder


@dataclass
class StoredFeatures:
    """One recording's features in the workspace. An array is fetched and checked when first read."""

    workspace: Workspace
    study: Study
    member: Member
    readers: dict[str, Rows] = field(default_factory=dict)
    numbers: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    """The span of each of the shard's rows, once anything has been read."""
    places: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    """Each row's place in the arrays of single segments."""

    def read(self, rows: np.ndarray, names: Sequence[str]) -> dict[str, np.ndarray] | None:
        """The arrays of spans that are given as the shard's rows; None unless just those spans are stored."""
        return refetching(lambda: self._read(rows, names), self.readers.clear)

    def _read(self, rows: np.ndarray, names: Sequence[str]) -> dict[str, np.ndarray] | None:
        if absent := [name for name in names if name not in self.readers]:
            folder = ensure_features(self.workspace, self.study, self.member, [SPANS, *absent])
            self.numbers = read_small(folder / f"{SPANS}.npy")
            self.places = np.argsort(np.argsort(self.numbers, kind="stable"))
            self.readers.update({name: Rows(folder / f"{name}.npy") for name in absent})
        spans = self.numbers[rows[:, 0]]
        whole = (np.bincount(self.numbers)[spans] == rows.shape[1]).all() and (np.diff(rows) > 0).all()
        if not whole or (self.numbers[rows] != spans[:, None]).any():
            return None
        return {
            name: self.readers[name](self.places[rows.ravel()] if name.endswith(PER_SEGMENT) else spans)
            for name in names
        }


def with_stored_features(
    examples: Examples, workspace: Workspace, study: Study, members: Sequence[Member]
) -> Examples:
    """These recordings' examples, with the way to their features if the model reads any."""
    stored = {member.name: StoredFeatures(workspace, study, member) for member in members}
    return replace(examples, stored=stored) if extractors_of(study) else examples


def feature_batches(
    examples: Examples, numbers: np.ndarray, study: Study, *, segments: bool | Collection[Extractor]
) -> Iterator[FeatureBatch]:
    """The spans' features in order, and their segments' of all, none or some of the extractors.

    What is not stored is computed.
    """
    extractors, rate_hz = extractors_of(study), rate_of(study.preprocessing)
    asked = extractors if segments is True else segments or ()
    each = [one.name + PER_SEGMENT for one in asked if study.span_s and not one.spanning]
    names, index = [one.name for one in extractors] + each, examples.index
    limit = int(np.clip(BATCH_VALUES // prod(examples.shape), 1, MAX_BATCH))
    owners, rows = index["recording"].array, index["row"].to_numpy() if examples.stored else None
    for positions in span_batches(index, numbers, limit):
        stored = examples.stored.get(owners[positions[0, 0]])
        values = stored.read(rows[positions], names) if stored and rows is not None else None
        if not values:
            windows, values = examples.load(positions.ravel()).reshape(*positions.shape, *examples.shape), {}
            for extractor in extractors:
                found = extractor(windows, rate_hz, examples.montage.reduction)
                values[extractor.name] = found if extractor.spanning else found.mean(axis=1)
                if extractor.name + PER_SEGMENT in each:
                    values[extractor.name + PER_SEGMENT] = found.reshape(positions.size, *found.shape[2:])
        yield FeatureBatch(positions, values)


def joined(batches: Iterable[FeatureBatch]) -> Iterator[FeatureBatch]:
    """Successive batches with spans of one length as one, since short recordings would each cost a call."""
    waiting: list[FeatureBatch] = []
    size = 0
    for batch in batches:
        if waiting and (batch.positions.shape[1] != waiting[0].positions.shape[1] or size >= JOINED_VALUES):
            yield _join(waiting)
            waiting, size = [], 0
        waiting.append(batch)
        size += sum(values.size for values in batch.values.values())
    if waiting:
        yield _join(waiting)


def _join(batches: Sequence[FeatureBatch]) -> FeatureBatch:
    values = {name: np.concatenate([one.values[name] for one in batches]) for name in batches[0].values}
    return FeatureBatch(np.concatenate([one.positions for one in batches]), values)
