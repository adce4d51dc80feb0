"""The one adapter for what Neo reads. Streams keep their own rates, and segments are parted by pauses."""

import io
import logging
from contextlib import redirect_stdout
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from neurofold.errors import InputError
from neurofold.readers.channels import BLOCK_BYTES, check_rate, make_channel
from neurofold.readers.limits import (
    MAX_ANNOTATIONS,
    MAX_CHANNELS,
    MAX_DURATION_S,
    check_limit,
    damaged,
    parsing,
)
from neurofold.readers.recording import Annotation, Channel, Hints, Recording, Stretch
from neurofold.readers.rigs import files
from neurofold.readers.rigs.neo_quirks import RIGS
from neurofold.readers.rigs.neo_rig import Rig, Run


@dataclass(frozen=True)
class Stream:
    """Channels that are sampled together. Each run begins at its one of `places` among their samples."""

    rig: Rig
    index: int
    runs: tuple[Run, ...]
    places: np.ndarray
    stops: np.ndarray
    width: int

    def fetch(self, column: int, gain: float, offset: float, start: int, stop: int) -> np.ndarray:
        """NaN where only other streams were recorded."""
        values = np.full(stop - start, np.nan, np.float32)
        step = max(BLOCK_BYTES // (4 * self.width), 1)
        for number in range(self.stops.searchsorted(start, "right"), self.places.searchsorted(stop)):
            run, place = self.runs[number], int(self.places[number])
            end, shift = min(stop, int(self.stops[number])), run.first - place
            for low in range(max(start, place), end, step):
                high = min(low + step, end)
                with parsing(self.rig.path, self.rig.name):
                    stored = self.rig.neo.get_analogsignal_chunk(
                        0, run.segment, low + shift, high + shift, self.index, [column]
                    )
                    values[low - start : high - start] = stored[:, 0] * np.float64(gain) + offset
        return values


def read(path: Path, hints: Hints) -> Recording:
    name, source = _format(path)
    # What Neo logs or prints may quote the header's details.
    logging.getLogger("neo").setLevel(logging.CRITICAL)
    with parsing(path, name), redirect_stdout(io.StringIO()):
        return _recording(RIGS.get(name, Rig)(name, path, source), hints)


def _format(path: Path) -> tuple[str, Path]:
    if path.is_dir() and (found := files.format_of(path)):
        return found
    if title := files.CLOSED.get(path.suffix.lower()):
        remedy = "Export it as EDF, or in its program's older format, .plx or .smr."
        raise InputError(path, f"only its maker's own library reads {title}", remedy)
    return files.by_name(path) or files.by_content(path) or "", path


def _recording(rig: Rig, hints: Hints) -> Recording:
    path, header = rig.path, rig.neo.header
    signals = header["signal_channels"]
    check_limit(path, "channels", len(signals), MAX_CHANNELS)
    if not len(signals):
        raise InputError(path, "the file holds no continuous signal", "Give one that holds the EEG itself.")
    if header["nb_block"] != 1:
        raise InputError(path, "it holds several sessions, each with its own clock", "Name one of them.")
    if len(set(signals[["name", "id", "stream_id"]].tolist())) < len(signals):
        raise InputError(path, "it holds a channel twice", "Give each recording a folder of its own.")
    members = [np.flatnonzero(signals["stream_id"] == one) for one in header["signal_streams"]["id"]]
    rates_hz = np.array([check_rate(path, float(signals["sampling_rate"][rows[0]])) for rows in members])
    runs = _runs(rig, len(members))
    clocks_s, leads, durations_s = _spans(runs, rates_hz)
    check_limit(path, "seconds", durations_s.sum(), MAX_DURATION_S)
    channels: dict[int, Channel] = {}
    for index, (rows, rate_hz) in enumerate(zip(members, rates_hz.tolist(), strict=True)):
        own = tuple(together[index] for together in runs)
        bounds = np.rint(np.cumsum([0, *durations_s]) * rate_hz).astype(int)
        places = np.minimum(bounds[:-1] + leads[:, index], bounds[1:])
        stops = np.minimum(places + [run.samples for run in own], bounds[1:])
        stream = Stream(rig, index, own, places, stops, len(rows))
        stream.fetch(0, 1, 0, max(stops[-1] - 1, 0), stops[-1])  # A file that was cut short fails here.
        for column, (row, signal) in enumerate(zip(rows, signals[rows], strict=True)):
            fetch = partial(stream.fetch, column, signal["gain"], signal["offset"])
            name = str(signal["name"]).strip() or f"ch{row + 1}"
            channels[int(row)] = make_channel(
                name, rate_hz, int(bounds[-1]), rig.unit(signal), fetch, hints, kind=rig.kind(signal)
            )
    segments = [together[0].segment for together in runs]
    starts = [rig.start(*one) for one in zip(segments, clocks_s.tolist(), strict=True)]
    stretches = _stretches(clocks_s, durations_s, starts)
    shifts_s = {
        n: one.onset_s - at for n, one, at in zip(segments, stretches, clocks_s.tolist(), strict=True)
    }
    notes = {
        Annotation(round(note.onset_s + shift_s, 9), note.duration_s, note.text)
        for segment, shift_s in shifts_s.items()
        for note in rig.events(segment)
    }
    check_limit(path, "annotations", len(notes), MAX_ANNOTATIONS)
    return Recording(
        tuple(channels[row] for row in sorted(channels)),
        stretches,
        starts[0],
        tuple(sorted(notes, key=lambda note: (note.onset_s, note.text, note.duration_s))),
        rig.notices,
        utc_offset_s=0.0 if starts[0] and rig.is_utc else None,
    )


def _runs(rig: Rig, streams: int) -> list[tuple[Run, ...]]:
    """For each stretch, every stream's run."""
    found: list[tuple[Run, ...]] = []
    for segment in range(rig.neo.segment_count(0)):
        by_stream = [rig.runs(segment, index) for index in range(streams)]
        if len(set(map(len, by_stream))) > 1:
            raise InputError(rig.path, "its channels pause at different times", "Export the EEG by itself.")
        found += [runs for runs in zip(*by_stream, strict=True) if any(run.samples for run in runs)]
    if not found:
        raise damaged(rig.path, "the file holds no samples")
    return found


def _spans(runs: list[tuple[Run, ...]], rates_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each stretch's start by the rig's clock, by how many samples each stream is later, and its duration."""
    starts_s = np.array([[run.start_s for run in together] for together in runs])
    samples = np.array([[run.samples for run in together] for together in runs])
    clocks_s = np.where(samples > 0, starts_s, np.inf).min(axis=1)
    # One converter takes the channels in turn, so less than a sample is no delay.
    leads = np.floor((starts_s - clocks_s[:, None]) * rates_hz + 0.01).astype(int) * (samples > 0)
    ends_s = (leads + samples) / rates_hz
    reaches_end = ends_s >= (ends_s - 2 / rates_hz).max(axis=1, keepdims=True)
    return clocks_s, leads, ends_s[np.arange(len(runs)), (reaches_end * rates_hz).argmax(axis=1)]


def _stretches(
    clocks_s: np.ndarray, durations_s: np.ndarray, starts: list[datetime | None]
) -> tuple[Stretch, ...]:
    """Timed by the dates where each has one, since a rig's clock may begin anew."""
    stretches, end_s, first = [], 0.0, starts[0]
    for clock_s, duration_s, start in zip(clocks_s - clocks_s[0], durations_s.tolist(), starts, strict=True):
        onset_s = (start - first) / timedelta(seconds=1) if start and first else float(clock_s)
        stretches.append(Stretch(onset_s if onset_s > end_s + 1e-5 else end_s, duration_s))
        end_s = stretches[-1].onset_s + duration_s
    return tuple(stretches)
