"""Held-out stretches of raw EEG, scored again as another hospital might have recorded them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from neurofold.data.cohort import Member
from neurofold.data.manifests.sources import Identity, open_unchanged
from neurofold.data.preprocessing.cap import electrodes_of
from neurofold.data.preprocessing.channels import select
from neurofold.data.preprocessing.examples import Source, gather
from neurofold.electrodes.montage import Electrode, Montage
from neurofold.errors import InputError
from neurofold.evaluation.pooling import predictions_in
from neurofold.prediction.diagnose import preprocessed
from neurofold.readers.recording import Channel, Recording, Stretch
from neurofold.readers.reference import with_reference
from neurofold.signal.continuous import Signal
from neurofold.signal.filters import resample
from neurofold.signal.site_changes import Raw, changed
from neurofold.study.schema import Preprocessing
from neurofold.training.outcome import Outcome, unfamiliar_in
from neurofold.training.trained import Trained

UNCHANGED = "unchanged"


@dataclass(frozen=True)
class Excerpt:
    """A part of a recording without a gap, which gets one answer.

    That is the whole part's, or with `channel` that channel's, or with `onset_s` too that segment's.
    """

    number: int
    start_s: float
    stop_s: float
    channel: str = ""
    onset_s: float | None = None


@dataclass(frozen=True)
class HeldOut:
    """Excerpts of one recording, and the fold that was not trained on them."""

    outcome: Outcome
    member: Member
    excerpts: tuple[Excerpt, ...]


@dataclass(frozen=True)
class Rescored:
    """An excerpt under one change: its segments' predictions, or why it was refused."""

    number: int
    change: str
    segments: pd.DataFrame | None = None
    unfamiliar: bool = False
    refusal: str = ""


def rescore(changes: Sequence[str], site: int, held_out: HeldOut) -> list[Rescored]:
    """Each excerpt as it is, and under each of the changes that applies to it."""
    trained, member = held_out.outcome.model(), held_out.member
    with open_unchanged(member.entry, Identity(member.content_hash, member.stamp)) as source:
        assert isinstance(source, Recording)
        selection = select(member.facts.channels, trained.info.study.preprocessing, source.reference)
        electrodes = electrodes_of(selection.roles)
        channels = {electrodes[row]: source.channels[row] for row in selection.sources}
        channels = {electrode: channel for electrode, channel in channels.items() if channel.is_stored}
        rate_hz = min(channel.rate_hz for channel in channels.values())
        values = [_read(list(channels.values()), source.stretches, one, rate_hz) for one in held_out.excerpts]
    found = []
    for excerpt, samples in zip(held_out.excerpts, values, strict=True):
        raw = Raw(samples, rate_hz, Montage(tuple(channels)))
        found += _scored(trained, member, channels, excerpt, raw, changes, site)
    return found


def _read(
    channels: list[Channel], stretches: Sequence[Stretch], excerpt: Excerpt, rate_hz: float
) -> np.ndarray:
    first_s = sum(np.clip(excerpt.start_s - one.onset_s, 0, one.duration_s) for one in stretches)
    rows = []
    for channel in channels:
        first = round(first_s * channel.rate_hz)
        stop = min(first + round((excerpt.stop_s - excerpt.start_s) * channel.rate_hz), channel.samples)
        signal = resample(Signal.of(channel.read(first, stop)[None], channel.rate_hz), rate_hz)
        rows.append(signal.read(0, signal.samples)[0])
    shortest = min(map(len, rows))
    return np.array([row[:shortest] for row in rows])


def _scored(
    trained: Trained,
    member: Member,
    channels: dict[Electrode, Channel],
    excerpt: Excerpt,
    raw: Raw,
    changes: Sequence[str],
    site: int,
) -> list[Rescored]:
    """The model is called once for all changes, since a call costs more than a few segments do."""
    spec, found, sources, onsets_s = trained.info.study.preprocessing, [], [], {}
    with TemporaryDirectory(prefix="neurofold-") as root:
        for name in UNCHANGED, *changes:
            if (new := raw if name == UNCHANGED else changed(raw, name, site)) is None:
                continue
            if excerpt.onset_s is not None:
                new, onsets_s[name] = _in_step(
                    new, excerpt.onset_s - (excerpt.start_s + excerpt.stop_s) / 2, spec
                )
            folder = Path(root, name)
            folder.mkdir()
            entry = replace(member.entry, content=_recording(new, channels, spec))
            try:
                shard = preprocessed(trained, entry, folder, [])[1]
                sources.append(Source(shard, name, name, cells=entry.columns))
            except InputError as error:
                found.append(Rescored(excerpt.number, name, refusal=error.cause))
        if not sources:
            return found
        segments, p_values = trained.assess(gather(sources))
    strange = unfamiliar_in(p_values, trained.info.study)
    for name in (source.recording for source in sources):
        wanted = segments["recording"] == name
        if excerpt.channel:
            wanted &= segments["channel"] == excerpt.channel
        if excerpt.onset_s is not None:
            wanted &= (segments["onset_s"] - onsets_s[name]).abs() < (spec.stride_s or spec.window_s) / 2
        if not np.isfinite(predictions_in(segments[wanted])).all(axis=None):
            found.append(Rescored(excerpt.number, name, refusal="drives the model's output to NaN"))
        elif wanted.any():
            found.append(Rescored(excerpt.number, name, segments[wanted], name in strange))
    return found


def _in_step(raw: Raw, from_middle_s: float, spec: Preprocessing) -> tuple[Raw, float]:
    """Trimmed so that a segment starts this far from the middle, which every cut keeps; and its onset."""
    onset_s = max(raw.values.shape[1] / raw.rate_hz / 2 + from_middle_s, -spec.window_s)
    trim_s = max((onset_s + 1 / raw.rate_hz) % (spec.stride_s or spec.window_s) - 1 / raw.rate_hz, 0)
    return replace(raw, values=raw.values[:, int(trim_s * raw.rate_hz) :]), spec.skip_s + onset_s - trim_s


def _recording(raw: Raw, channels: dict[Electrode, Channel], spec: Preprocessing) -> Recording:
    """As a reader would give it. It begins where the study stops skipping."""

    def channel(electrode: Electrode, row: np.ndarray) -> Channel:
        own = channels[electrode]
        # A label such as `Fp1-A1` would go on stating the former reference.
        name = own.name if raw.montage.reference == "recorded" else electrode.name
        new = replace(own, name=name, rate_hz=raw.rate_hz, samples=len(row), is_reference=False)
        return replace(new, read=lambda start, stop: row[start:stop])

    made = tuple(map(channel, raw.montage.electrodes, raw.values))
    return with_reference(Recording(made, (Stretch(spec.skip_s, raw.values.shape[1] / raw.rate_hz),)))
