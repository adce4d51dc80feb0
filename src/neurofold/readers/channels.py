"""What all readers of signals share: units, rates, and turning stored samples into a channel."""

import mmap
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from neurofold._internal.text import unreadable
from neurofold.electrodes.names import is_eeg
from neurofold.errors import InputError
from neurofold.readers.limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, check_limit, damaged
from neurofold.readers.pauses import on_clock
from neurofold.readers.recording import Annotation, Channel, Hints, Recording, Stretch

MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
# The micro sign as Unicode has it, and as UTF-8, Shift JIS and DOS come out when taken for Windows-1252.
SPELLINGS = {"â?\u03bc|î¼|î1\u20444|ƒê|æ|micro": "u", "milli": "m", "nano": "n", "volts?": "v", r"[\s.]": ""}
OTHER_UNITS = {
    "%",
    "us",
    "s",
    "c",
    "°c",
    "degc",
    "bpm",
    "mmhg",
    "ohm",
    "kohm",
    "boolean",
    "g",
    "ft",
    "t",
    "hz",
}
BLOCK_BYTES = 16 * 2**20
COPIED_BYTES = 2**20
"""So few are copied in less time than mapping them takes."""

Fetch = Callable[[int, int], np.ndarray]


@lru_cache
def _plain(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).lower()
    for spelling, plain in SPELLINGS.items():
        unit = re.sub(spelling, plain, unit)
    return unit


def microvolts_per(unit: str) -> float | None:
    """How many microvolts one of this unit is, or None if it is no voltage."""
    return MICROVOLTS.get(_plain(unit))


def make_channel(
    name: str,
    rate_hz: float,
    samples: int,
    unit: str,
    fetch: Fetch,
    hints: Hints,
    *,
    kind: str = "",
    bad: bool = False,
) -> Channel:
    """A channel in microvolts, from `fetch(start, stop)`, which gives values in the file's `unit`.

    Give a `kind` only if the file states it: a library's default of `eeg` for every signal is no statement.
    """
    unknown = microvolts_per(unit) is None and _plain(unit) not in OTHER_UNITS and is_eeg(name)
    if hints.unit and (not unit or unknown):
        unit = hints.unit
    scale = microvolts_per(unit)

    def read(start: int, stop: int) -> np.ndarray:
        start, stop = max(start, 0), min(stop, samples)
        if start >= stop:
            return np.empty(0, np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.multiply(fetch(start, stop), scale or 1.0, dtype=np.float32)
        values[np.isinf(values)] = np.nan
        return values

    return Channel(name, rate_hz, samples, "uV" if scale else unit, read, kind.strip().lower(), bad)


def check_rate(path: Path, rate_hz: float | None) -> float:
    if rate_hz is None:
        remedy = "Give it in the manifest's `rate` column, in the study, or with --rate."
        raise InputError(path, "the file does not state its sampling rate", remedy)
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        remedy = f"Give a rate above 0 and up to {MAX_RATE_HZ:,.0f} Hz."
        raise InputError(path, f"a sampling rate of {rate_hz:g} Hz is not possible", remedy)
    return float(rate_hz)


def from_fetchers(
    path: Path,
    fetchers: Sequence[Fetch],
    samples: int,
    rate_hz: float | None,
    hints: Hints,
    names: Sequence[str] = (),
    units: Sequence[str] = (),
) -> Recording:
    """A recording without gaps whose channels share one rate. Those without a name are ch1, ch2 and so on."""
    check_limit(path, "channels", len(fetchers), MAX_CHANNELS)
    if not fetchers or not samples:
        raise damaged(path, "the file holds no samples")
    rate_hz = check_rate(path, rate_hz)
    blank = [""] * len(fetchers)
    channels = tuple(
        make_channel(name or f"ch{number}", rate_hz, samples, unit, fetch, hints)
        for number, (name, unit, fetch) in enumerate(
            zip(names or blank, units or blank, fetchers, strict=True), 1
        )
    )
    return Recording(channels, (Stretch(0.0, samples / rate_hz),))


def in_memory(values: np.ndarray) -> Fetch:
    return lambda start, stop: values[start:stop]


def read_columns(path: Path, offset: int, row_bytes: int, rows: range, columns: slice) -> np.ndarray:
    """Bytes (rows, columns) from a file of equal rows.

    Large blocks are mapped and unmapped in turn: only the pages of these columns are touched, and none stay.
    """
    result = np.empty((len(rows), columns.stop - columns.start), np.uint8)
    step = max(1, BLOCK_BYTES // row_bytes)
    try:
        with path.open("rb", buffering=0) as file:
            for done in range(0, len(rows), step):
                count, start = min(step, len(rows) - done), offset + (rows.start + done) * row_bytes
                block, skip = _bytes(file, start, count * row_bytes)
                result[done : done + step] = np.ndarray((count, row_bytes), np.uint8, block, skip)[:, columns]
    except ValueError:
        raise damaged(path, "the file became shorter while it was read") from None
    except OSError as error:
        raise unreadable(path, error) from None
    return result


def _bytes(file: BinaryIO, start: int, length: int) -> tuple[bytes | mmap.mmap, int]:
    """A buffer that holds this part of the file, and where in it the part begins."""
    if length <= COPIED_BYTES:
        file.seek(start)
        block = file.read(length)
        if len(block) == length:
            return block, 0
    skip = start % mmap.ALLOCATIONGRANULARITY
    # np.memmap would resolve the path each time, which takes longer than reading a short channel.
    return mmap.mmap(file.fileno(), skip + length, access=mmap.ACCESS_READ, offset=start - skip), skip


def on_disk(
    path: Path, dtype: np.dtype, offset: int, stride: int, column: int = 0, gain: float = 1.0
) -> Fetch:
    """One channel of a binary file in which `stride` channels take turns, sample by sample."""
    size = dtype.itemsize

    def fetch(start: int, stop: int) -> np.ndarray:
        columns = slice(column * size, (column + 1) * size)
        return read_columns(path, offset, stride * size, range(start, stop), columns).view(dtype)[:, 0] * gain

    return fetch


def with_cuts(recording: Recording, cuts: dict[int, float | None]) -> Recording:
    """Split a recording of one rate at these samples, each with its true onset in seconds if that is known.

    Annotations move with their samples, and last through the pauses within them.
    """
    rate_hz, samples = recording.channels[0].rate_hz, recording.channels[0].samples
    starts = [0, *sorted(sample for sample in cuts if 0 < sample < samples)]
    stretches: list[Stretch] = []
    end_s = 0.0
    for start, stop in pairwise([*starts, samples]):
        stretches.append(
            Stretch(max(end_s, cuts.get(start) or 0.0) if start else 0.0, (stop - start) / rate_hz)
        )
        end_s = stretches[-1].onset_s + stretches[-1].duration_s

    counted_s = np.array([(one.onset_s, one.onset_s + one.duration_s) for one in recording.annotations])
    firsts_s, lasts_s = counted_s.reshape(-1, 2).T
    shifts_s = (on_clock(stretches, firsts_s) - firsts_s).round(9)
    paused_s = np.fmax(on_clock(stretches, lasts_s, ends=True) - lasts_s - shifts_s, 0).round(9)
    annotations = tuple(
        Annotation(one.onset_s + shift_s, one.duration_s + pause_s, one.text)
        for one, shift_s, pause_s in zip(
            recording.annotations, shifts_s.tolist(), paused_s.tolist(), strict=True
        )
    )
    return replace(recording, stretches=tuple(stretches), annotations=annotations)
