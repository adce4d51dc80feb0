"""A recording's two ways to tell time: by the clock, and by counting samples, which skips its pauses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from neurofold.errors import InputError
from neurofold.readers.recording import Channel, Recording, Stretch

ROUNDING_S = 1e-9
JOINS = {"boundary", "-99", "bad boundary", "edge boundary", "new segment", "new segment/"}
"""How EEGLAB, ERPLAB, MNE and BrainVision mark a break. The text survives an export to another format."""
SKIP = "BAD_ACQ_SKIP"
"""MNE's mark for time that it has filled with zeros."""


def is_join(text: str) -> bool:
    """Whether an annotation says that the signal before it does not go on after it."""
    return text.removeprefix("Comment/").strip().casefold() in JOINS


def with_marked_breaks(path: Path, recording: Recording) -> Recording:
    """With a cut at each join that its annotations mark, and a gap for each skip. All times stay."""
    joins = [note for note in recording.annotations if is_join(note.text)]
    skips = [note for note in recording.annotations if note.text.removeprefix("Comment/") == SKIP]
    if not recording.channels or not (joins or skips):
        return recording
    rate_hz = min(channel.rate_hz for channel in recording.channels)
    joins_s, stretches = np.array([note.onset_s for note in joins]), []
    for stretch in recording.stretches:
        # A join is marked at its first sample, or half a sample before it.
        cuts_s = np.unique(np.floor((joins_s - stretch.onset_s) * rate_hz + 0.75)) / rate_hz
        inside_s = cuts_s[(cuts_s > 0) & (cuts_s < stretch.duration_s - 0.5 / rate_hz)].tolist()
        stretches += [
            Stretch(stretch.onset_s + first_s, last_s - first_s, 0.0 if first_s else stretch.omitted_s)
            for first_s, last_s in pairwise([0.0, *inside_s, stretch.duration_s])
        ]
    breaks = {*joins, *skips}
    kept = tuple(note for note in recording.annotations if note not in breaks)
    cut = replace(recording, stretches=tuple(stretches), annotations=kept)
    return without(path, cut, [(note.onset_s, note.onset_s + note.duration_s) for note in skips])


def on_clock(
    stretches: Sequence[Stretch], counted_s: np.ndarray, slack_s: float = ROUNDING_S, *, ends: bool = False
) -> np.ndarray:
    """The true times of times that are sample over rate.

    One within `slack_s` of a pause lies after it, or before it if these are the `ends` of events.
    """
    onsets_s, durations_s, omitted_s = np.array([(s.onset_s, s.duration_s, s.omitted_s) for s in stretches]).T
    starts_s = np.cumsum(durations_s + omitted_s) - durations_s
    side: Literal["left", "right"] = "left" if ends else "right"
    part = np.searchsorted(starts_s[1:] + (slack_s if ends else -slack_s), counted_s, side)
    times_s = counted_s + (onsets_s - starts_s)[part]
    return np.where(part > 0, np.maximum(times_s, onsets_s[part]), times_s)


def is_recorded(stretches: Sequence[Stretch], times_s: np.ndarray) -> np.ndarray:
    """Whether there is signal at each of these true times. There is none at NaN."""
    onsets_s, durations_s = np.array([(s.onset_s, s.duration_s) for s in stretches]).reshape(-1, 2).T
    edges_s = np.column_stack([onsets_s, onsets_s + durations_s]).ravel()
    return np.searchsorted(np.maximum.accumulate(edges_s), times_s + ROUNDING_S, "right") % 2 == 1


def without(path: Path, recording: Recording, spans_s: Sequence[tuple[float, float]]) -> Recording:
    """With gaps for these starts and stops in true time. The rest keeps its times, as annotations do."""
    rate_hz = min(channel.rate_hz for channel in recording.channels)
    spans = np.array(sorted(span for span in spans_s if span[0] < span[1])).reshape(-1, 2)
    if not len(spans):
        return recording
    stretches, firsts_s = [], []
    elapsed_s = kept_until_s = 0.0
    for stretch in recording.stretches:
        samples = round(stretch.duration_s * rate_hz)
        edges = np.ceil((spans - stretch.onset_s) * rate_hz - 1e-6).clip(0, samples).astype(int)
        at = 0
        for start, stop in [*edges[edges[:, 0] < edges[:, 1]].tolist(), (samples, samples)]:
            if at < start:
                first_s, duration_s = elapsed_s + at / rate_hz, (start - at) / rate_hz
                stretches.append(Stretch(stretch.onset_s + at / rate_hz, duration_s, first_s - kept_until_s))
                firsts_s.append(first_s)
                kept_until_s = first_s + duration_s
            at = max(at, stop)
        elapsed_s += stretch.duration_s
    if not stretches:
        raise InputError(path, "the file marks all of its signal as invalid", "Leave the recording out.")
    bounds_s = np.cumsum([0, *(stretch.duration_s for stretch in stretches)])
    channels = []
    for channel in recording.channels:
        firsts, bounds = (np.round(np.multiply(s, channel.rate_hz)).astype(int) for s in (firsts_s, bounds_s))
        bounds[-1] = min(bounds[-1], bounds[-2] + channel.samples - firsts[-1])
        read = partial(_read_parts, channel, firsts, bounds)
        channels.append(replace(channel, samples=int(bounds[-1]), read=read))
    return replace(recording, channels=tuple(channels), stretches=tuple(stretches))


def _read_parts(
    channel: Channel, firsts: np.ndarray, bounds: np.ndarray, start: int, stop: int
) -> np.ndarray:
    """Of parts that begin at the channel's samples `firsts`, and lie end to end between `bounds`."""
    start, stop = max(start, 0), min(stop, int(bounds[-1]))
    pieces = [np.empty(0, np.float32)]
    for part in range(bounds.searchsorted(start, "right") - 1, bounds.searchsorted(stop)):
        low, high = np.clip([start, stop], bounds[part], bounds[part + 1]) + firsts[part] - bounds[part]
        pieces.append(channel.read(int(low), int(high)))
    return np.concatenate(pieces)
