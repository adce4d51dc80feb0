"""Shards: one recording's examples as a memory-mappable array, with their index. They hold no labels."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib import format as npy
from pydantic import BaseModel

from neurofold.data.cohort import Member
from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.segments import featurise, stream
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, NeurofoldError
from neurofold.hashing import hash_of
from neurofold.readers.recording import Recording, Spectra
from neurofold.storage.workspace import Workspace
from neurofold.study.code import code_key
from neurofold.study.schema import Preprocessing, Study
from neurofold.transforms.quality import hjorth, profile

KIND = "shards"
EXAMPLES, WINDOWS, INDEX, SUMMARY = "examples.npy", "windows.npy", "index.npy", "summary.json"


class ShardSummary(BaseModel, frozen=True):
    """What a shard holds. The counts leave out the views that serve for training alone."""

    format: int = 1
    shape: tuple[int, ...]
    channels: tuple[str, ...]
    segments: int
    dropped: int
    profile: tuple[float, ...]
    """The median of `transforms.quality.profile`, to compare other data with."""


@dataclass(frozen=True)
class Shard:
    """A shard on this machine."""

    folder: Path
    complete: Callable[[], "Shard"] | None = field(default=None, compare=False, repr=False)
    """Fetches and checks its arrays, if they were left out."""

    def summary(self) -> ShardSummary:
        """Its counts and shape."""
        return ShardSummary.model_validate_json((self.folder / SUMMARY).read_bytes())

    def index(self) -> pd.DataFrame:
        """A row per example; see `segments.Block` and `quality.hjorth`."""
        return pd.DataFrame(self.columns())

    def columns(self) -> dict[str, np.ndarray]:
        """The index as plain arrays, which cost far less than a table when there are thousands of shards."""
        records = np.load(self.folder / INDEX, allow_pickle=False)
        return {name: records[name] for name in records.dtype.names}


def shard_key(study: Study, member: Member) -> str:
    """Changes with the recording, the preprocessing and the code, and with nothing else."""
    settings = study.part("preprocessing"), _keeps_windows(study)
    return hash_of(code_key(__name__, study.preprocessing), member.content_hash, member.entry.hints, settings)


def _keeps_windows(study: Study) -> bool:
    return bool(study.preprocessing.segment) and any(a.needs_windows for a in study.training.augmentations)


def find_shard(workspace: Workspace, study: Study, member: Member, *, arrays: bool = True) -> Shard | None:
    """The shard if it exists and is sound. Without `arrays`, only its index and summary are fetched."""
    folder = workspace.fetch(KIND, shard_key(study, member), None if arrays else [INDEX, SUMMARY])
    complete = None if arrays else partial(ensure_shard, workspace, study, member)
    return Shard(folder, complete) if folder else None


def ensure_shard(workspace: Workspace, study: Study, member: Member, *, arrays: bool = True) -> Shard:
    """The recording's shard, made now if it is absent or damaged."""
    while (shard := find_shard(workspace, study, member, arrays=arrays)) is None:
        with workspace.publish(KIND, shard_key(study, member)) as folder, open_entry(member.entry) as source:
            write_shard(
                folder,
                source,
                study.preprocessing,
                member.name,
                views=True,
                windows=_keeps_windows(study),
                facts=member.facts,
            )
    return shard


def write_shard(
    folder: Path,
    source: Recording | Spectra,
    spec: Preprocessing,
    name: str,
    *,
    views: bool = False,
    windows: bool = False,
    facts: Facts | None = None,
) -> Shard:
    """Stream a recording's examples into a folder."""
    indexes, profiles, dropped = [], [], 0
    shape: tuple[int, ...] = ()
    channels: tuple[str, ...] = ()
    with ExitStack() as stack:
        add_examples = stack.enter_context(growing(folder / EXAMPLES))
        add_windows = stack.enter_context(growing(folder / WINDOWS)) if windows else None
        for block in stream(source, spec, name, views=views, facts=facts):
            indexes.append(block.index.assign(**hjorth(block.windows)))
            dropped += block.dropped * (block.view == 0)
            if not len(block.windows):
                continue
            examples = featurise(spec, block.windows)
            if shape and examples.shape[1:] != shape:
                cause = f"a view gives examples of shape {examples.shape[1:]}, and the study {shape}"
                raise InputError("preprocessing.views", cause, "Give every view the same number of channels.")
            shape, channels = examples.shape[1:], channels or block.channels
            add_examples(examples)
            if add_windows:
                add_windows(block.windows)
            if block.view == 0:
                profiles.append(profile(block.windows[:: len(examples) // 16 + 1], rate_of(spec)))
    empty = pd.DataFrame({"onset_s": [], "stop_s": [], "channel": pd.Series(dtype=str), "view": []})
    index = pd.concat(indexes, ignore_index=True) if indexes else empty
    columns = {name: index[name].to_numpy(str if name == "channel" else None) for name in index}
    np.save(
        folder / INDEX,
        np.rec.fromarrays(list(columns.values()), dtype=[(k, v.dtype) for k, v in columns.items()]),
    )
    summary = ShardSummary(
        shape=shape,
        channels=channels,
        segments=int((index["view"] == 0).sum()),
        dropped=dropped,
        profile=tuple(np.median(np.concatenate(profiles), axis=0)) if profiles else (),
    )
    (folder / SUMMARY).write_text(summary.model_dump_json(), encoding="utf-8")
    return Shard(folder)


@contextmanager
def growing(path: Path) -> Iterator[Callable[[np.ndarray], None]]:
    """Append rows to a .npy file. NumPy leaves room in the header for the first axis to grow."""
    shape: tuple[int, ...] = (0,)
    with path.open("wb") as file:

        def append(rows: np.ndarray) -> None:
            nonlocal shape
            shape = (shape[0] + len(rows), *rows.shape[1:])
            file.seek(0)
            npy.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
            file.seek(0, os.SEEK_END)
            file.write(np.ascontiguousarray(rows, "<f4").data)

        yield append


class Rows:
    """Reads rows of a shard's array. Unlike a memory map, it leaves nothing resident and no file open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            npy.read_magic(file)
            self.shape = npy.read_array_header_1_0(file)[0][1:]
            self.offset = file.tell()

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """float32 (rows, ...)."""
        result = np.empty((len(rows), *self.shape), "<f4")
        edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1), len(rows)]
        with self.path.open("rb") as file:
            for start, stop in pairwise(edges):
                file.seek(self.offset + int(rows[start]) * result[0].nbytes)
                if file.readinto(result[start:stop].data) != result[start:stop].nbytes:
                    raise NeurofoldError(f"{self.path} changed while in use. Run the same command again.")
        return result
