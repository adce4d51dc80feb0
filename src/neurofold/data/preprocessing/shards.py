"""Shards: one recording's examples as a memory-mappable array, with their index. They hold no labels."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold.data.cohort import Member
from neurofold.data.manifests.sources import Identity, open_unchanged
from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.rows import (
    CHECKS,
    Fetched,
    Loader,
    Rows,
    Sampled,
    growing,
    read_small,
    row_checks,
)
from neurofold.data.preprocessing.segments import featurise, stream
from neurofold.data.validation.facts import Facts
from neurofold.electrodes.montage import Montage
from neurofold.errors import InputError
from neurofold.readers.recording import Recording, Spectra
from neurofold.signal.equipment import BandPowers, band_moments, band_powers
from neurofold.signal.outline import Outline, outline, typical
from neurofold.signal.quality import hjorth, profile
from neurofold.storage.cache import refetching
from neurofold.storage.workspace import Workspace
from neurofold.study.code import code_key, once_per_study
from neurofold.study.schema import Preprocessing, Study

T = TypeVar("T")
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
    """The median of `signal.quality.profile`, to compare other data with."""
    montage: Montage = Montage()
    outline: Outline = {}
    """To say in what way it differs from other recordings."""
    band_powers: BandPowers | None = None
    """Of EEG, to fit the adjustment to a site's equipment."""
    frames: bool = False

    @property
    def example(self) -> tuple[int, ...]:
        """What must be the same in all recordings of a model: the shape, or that of one channel's frame."""
        return self.shape[1:] if self.frames else self.shape


@dataclass(frozen=True)
class Origin:
    """A recording's shard in the workspace."""

    workspace: Workspace
    study: Study
    member: Member
    key: str

    def fetch(self, names: Sequence[str] | None) -> Path:
        """Its folder with these files, or all, checked. It is made now if it is absent or damaged."""
        member, study = self.member, self.study
        while (folder := self.workspace.fetch(KIND, self.key, names)) is None:
            with (
                self.workspace.publish(KIND, self.key, about=member.content_hash) as new,
                open_unchanged(member.entry, Identity(member.content_hash, member.stamp)) as source,
            ):
                options = {"views": True, "windows": _keeps_windows(study)}
                write_shard(new, source, study.preprocessing, member.name, facts=member.facts, **options)
            if not self.workspace.remote:
                names = []  # Their checksums were taken a moment ago.
        return folder


@dataclass(frozen=True)
class Shard:
    """A shard on this machine. With an `origin`, what its folder lacks or loses is fetched when needed."""

    folder: Path
    origin: Origin | None = field(default=None, compare=False, repr=False)

    def summary(self) -> ShardSummary:
        """Its counts and shape."""
        return ShardSummary.model_validate_json(self._read(SUMMARY, Path.read_bytes))

    def index(self) -> pd.DataFrame:
        """A row per example; see `segments.Block` and `quality.hjorth`."""
        return pd.DataFrame(self.columns())

    def columns(self) -> dict[str, np.ndarray]:
        """The index as plain arrays, which cost far less than a table when there are thousands of shards."""
        records = self._read(INDEX, read_small)
        return {name: records[name] for name in records.dtype.names or ()}

    def reader(self, name: str) -> Loader:
        """For rows of its examples or windows. It keeps windows apart only where they differ."""
        if (origin := self.origin) is None:
            return Rows(self.folder / (name if (self.folder / name).exists() else EXAMPLES))
        if name == WINDOWS and _keeps_windows(origin.study):
            return Fetched(origin.fetch, WINDOWS)
        ranges = partial(origin.workspace.read_ranges, KIND, origin.key, EXAMPLES)
        summary = self.summary()
        return Sampled(origin.fetch, EXAMPLES, (summary.segments, *summary.shape), ranges)

    def _read(self, name: str, read: Callable[[Path], T]) -> T:
        if (origin := self.origin) is None:
            return read(self.folder / name)
        return refetching(lambda: read(self.folder / name), lambda: origin.fetch([name]))


def shard_key(study: Study, member: Member) -> str:
    """Changes with the recording, the preprocessing and the code, and with nothing else."""
    return hash_of(_study_key(study), member.content_hash, member.entry.hints)


@once_per_study
def _study_key(study: Study) -> str:
    return hash_of(
        code_key(__name__, study.preprocessing), study.part("preprocessing"), _keeps_windows(study)
    )


def _keeps_windows(study: Study) -> bool:
    return bool(study.preprocessing.segment) and any(a.needs_windows for a in study.training.augmentations)


def find_shard(workspace: Workspace, study: Study, member: Member, *, arrays: bool = True) -> Shard | None:
    """The shard if it exists and is sound. Without `arrays`, only its index and summary are fetched now."""
    origin = Origin(workspace, study, member, shard_key(study, member))
    folder = workspace.fetch(KIND, origin.key, None if arrays else [INDEX, SUMMARY])
    return Shard(folder, origin) if folder else None


def ensure_shard(workspace: Workspace, study: Study, member: Member, *, arrays: bool = True) -> Shard:
    """The recording's shard, made now if it is absent or damaged."""
    origin = Origin(workspace, study, member, shard_key(study, member))
    return Shard(origin.fetch(None if arrays else [INDEX, SUMMARY]), origin)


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
    indexes, profiles, outlines, checks, dropped = [], [], [], [], 0
    moments: list[np.ndarray] = []
    shape: tuple[int, ...] = ()
    channels: tuple[str, ...] = ()
    montage = Montage()
    with ExitStack() as stack:
        add_examples = stack.enter_context(growing(folder / EXAMPLES))
        add_windows = stack.enter_context(growing(folder / WINDOWS)) if windows else None
        for block in stream(source, spec, name, views=views, facts=facts):
            indexes.append({name: block.index[name].to_numpy() for name in block.index})
            if block.frames is not None:
                shape, channels, dropped = block.frames.shape[1:], block.channels, dropped + block.dropped
                if len(block.frames):
                    add_examples(block.frames)
                    checks += row_checks(block.frames)
                if not np.isnan(block.frames[..., -1]).all():
                    profiles.append(profile(block.windows, rate_of(spec)))
                continue
            indexes[-1] |= hjorth(block.windows)
            if block.view == 0:
                dropped += block.dropped
            if not len(block.windows):
                continue
            examples = featurise(spec, block.windows)
            if shape and examples.shape[1:] != shape:
                cause = f"a view gives examples of shape {examples.shape[1:]}, and the study {shape}"
                raise InputError("preprocessing.views", cause, "Give every view the same number of channels.")
            if not shape:
                shape, channels, montage = examples.shape[1:], block.channels, block.montage
            add_examples(examples)
            checks += row_checks(examples)
            if add_windows:
                add_windows(block.windows)
            if block.view == 0:
                profiles.append(profile(block.windows[:: len(examples) // 16 + 1], rate_of(spec)))
                outlines.append(outline(block.windows[:: len(examples) // 8 + 1], rate_of(spec)))
                if rate_hz := rate_of(spec):
                    moments.append(band_moments(block.windows[:: len(examples) // 16 + 1], rate_hz))
    indexes = indexes or [dict.fromkeys(("onset_s", "stop_s", "channel", "view"), np.empty(0))]
    columns = {name: np.concatenate([index[name] for index in indexes]) for name in indexes[0]}
    columns["channel"] = columns["channel"].astype(str)
    np.save(
        folder / INDEX,
        np.rec.fromarrays(list(columns.values()), dtype=[(k, v.dtype) for k, v in columns.items()]),
    )
    np.save(folder / CHECKS, np.array(checks, np.uint32))
    if shape[:1] == (len(channels),):  # A segment transform may have made other rows of the channels.
        montage = montage.with_reduction()
    summary = ShardSummary(
        shape=shape,
        frames=spec.frames,
        channels=channels,
        montage=montage,
        segments=int((columns["view"] == 0).sum()),
        dropped=dropped,
        profile=tuple(np.median(np.concatenate(profiles), axis=0)) if profiles else (),
        outline=typical(outlines),
        band_powers=band_powers(np.concatenate(moments)) if moments else None,
    )
    (folder / SUMMARY).write_text(summary.model_dump_json(), encoding="utf-8")
    return Shard(folder)
