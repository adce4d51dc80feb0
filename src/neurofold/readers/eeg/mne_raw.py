"""The one adapter for a recording that MNE holds, from a file or from the user's own program."""

import math
import re
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.readers.channels import BLOCK_BYTES, check_rate, make_channel, with_cuts
from neurofold.readers.limits import MAX_ANNOTATIONS, MAX_CHANNELS, check_limit, damaged, parsing
from neurofold.readers.pauses import SKIP, is_join
from neurofold.readers.recording import Annotation, Hints, Recording, Stretch
from neurofold.readers.tables.times import utc_offset_s

UTC_OFFSET = re.compile(r"[+-][01]\d:?[0-5]\d")
VOLTAGES = {"eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg"}
MAY_BE_VOLTAGES, FIFF_VOLT = {"misc", "bio"}, 107
# MNE decodes all channels to give one, so a file up to this size is decoded only once.
MAX_KEPT_BYTES = 256 * 2**20
IN_MEMORY = Path("the MNE recording")


def is_raw(value: object) -> bool:
    """Whether it is an `mne.io.Raw`, without importing MNE to find out."""
    return "mne" in sys.modules and isinstance(value, sys.modules["mne"].io.BaseRaw)


def from_raw(
    raw: Any,
    hints: Hints,
    *,
    path: Path | None = None,
    units: Sequence[str] = (),
    kinds: Sequence[str] = (),
    onsets_s: Sequence[float | None] = (),
) -> Recording:
    """Its samples are read on demand. Where MNE has joined recordings there is a cut, and where it has
    filled a pause with zeros, a gap.

    `units` and `kinds` replace MNE's, for formats where it guesses them. `onsets_s` are the true times of
    the joins.
    """
    source, samples = path or IN_MEMORY, int(raw.n_times)
    rate_hz = check_rate(source, float(raw.info["sfreq"]))
    check_limit(source, "channels", len(raw.ch_names), MAX_CHANNELS)
    check_limit(source, "annotations", len(raw.annotations), MAX_ANNOTATIONS)
    notes = [
        Annotation(float(one["onset"] - raw.first_time), float(one["duration"]), str(one["description"]))
        for one in raw.annotations
    ]

    def sample(time_s: float) -> int:
        # A join is marked at its first sample, or half a sample before it.
        return min(max(math.floor(time_s * rate_hz + 0.75), 0), samples)

    joins = sorted({sample(note.onset_s) for note in notes if is_join(note.text)} - {0, samples})
    skips = [range(sample(n.onset_s), sample(n.onset_s + n.duration_s)) for n in notes if n.text == SKIP]
    edges = sorted({0, samples, *joins, *(edge for skip in skips for edge in (skip.start, skip.stop))})
    parts = [range(*ends) for ends in pairwise(edges) if not any(ends[0] in skip for skip in skips)]
    if not parts:
        raise damaged(source, "the file holds no samples")
    stored = Samples(raw, parts, path)
    types = raw.get_channel_types()
    units = units or [_unit(kind, one["unit"]) for kind, one in zip(types, raw.info["chs"], strict=True)]
    # MNE calls everything EEG until it is told otherwise, so that alone declares nothing.
    kinds = kinds or (types if set(types) - {"eeg", "stim"} else [kind.replace("eeg", "") for kind in types])
    bad = set(raw.info["bads"])
    channels = tuple(
        make_channel(
            name,
            rate_hz,
            stored.count,
            unit,
            partial(stored.fetch, number),
            hints,
            kind=kind,
            bad=name in bad,
        )
        for number, (name, unit, kind) in enumerate(zip(raw.ch_names, units, kinds, strict=True))
    )
    first_s = parts[0].start / rate_hz
    start = raw.info["meas_date"]
    start = start and start.replace(tzinfo=None) + timedelta(seconds=raw.first_time + first_s)
    kept = tuple(
        replace(note, onset_s=note.onset_s - first_s)
        for note in notes
        if not is_join(note.text) and note.text != SKIP
    )
    stops = [parts[0].start, *(part.stop for part in parts[:-1])]
    stretches = tuple(
        Stretch(part.start / rate_hz - first_s, len(part) / rate_hz, (part.start - stop) / rate_hz)
        for part, stop in zip(parts, stops, strict=True)
    )
    # MNE calls every start UTC, but it is so only where the format states an offset.
    zone = raw.info.get("utc_offset")
    offset_s = utc_offset_s(datetime.strptime(zone, "%z")) if zone and UTC_OFFSET.fullmatch(zone) else None
    recording = Recording(channels, stretches, start, kept, counts_samples=True, utc_offset_s=offset_s)
    return with_cuts(recording, dict(zip(joins, onsets_s, strict=True))) if onsets_s else recording


def _unit(kind: str, code: int) -> str:
    """A channel of type `misc` may be declared as EEG elsewhere, and must then not pass volts for uV."""
    if kind in VOLTAGES or (code == FIFF_VOLT and kind in MAY_BE_VOLTAGES):
        return "V"
    return "" if kind == "misc" else kind


class Samples:
    """The `parts` of a Raw, end to end. No read spans two: across them MNE misreads Nihon Kohden files."""

    def __init__(self, raw: Any, parts: list[range], path: Path | None) -> None:
        self.raw, self.path = raw, path
        step = max(BLOCK_BYTES // (8 * len(raw.ch_names)), 1)
        self.count = sum(map(len, parts))
        if path:  # Before anything of the size that the header claims is made.
            self._get(range(parts[-1].stop - 1, parts[-1].stop), None)
        self.blocks = [part[at : at + step] for part in parts for at in range(0, len(part), step)]
        self.starts = np.cumsum([0, *map(len, self.blocks)])
        fits = not raw.preload and 4 * self.count * len(raw.ch_names) <= MAX_KEPT_BYTES
        self.kept: dict[int, np.ndarray] | None = {} if fits else None

    def fetch(self, channel: int, start: int, stop: int) -> np.ndarray:
        pieces = []
        for index in range(self.starts.searchsorted(start, "right") - 1, self.starts.searchsorted(stop)):
            wanted = slice(max(start - self.starts[index], 0), stop - self.starts[index])
            if self.kept is None:
                pieces.append(self._get(self.blocks[index][wanted], [channel])[0])
                continue
            if index not in self.kept:
                self.kept[index] = self._get(self.blocks[index], None)
            pieces.append(self.kept[index][channel, wanted])
        return np.concatenate(pieces)

    def _get(self, samples: range, picks: list[int] | None) -> np.ndarray:
        guard: AbstractContextManager[None] = parsing(self.path, "EEG") if self.path else nullcontext()
        with guard:
            return self.raw.get_data(picks, samples.start, samples.stop, verbose="critical").astype(
                np.float32
            )
