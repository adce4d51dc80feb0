"""EDF, EDF+, BDF and BDF+.

Parsed here because MNE resamples channels to one rate, and edfio loads BDF whole and keeps the pages of a
day-long file mapped. The tests compare with both.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import accumulate
from pathlib import Path

import numpy as np

from neurofold._internal.text import decode_field
from neurofold.electrodes.names import is_electrode
from neurofold.errors import InputError, Notice
from neurofold.readers.channels import BLOCK_BYTES, check_rate, make_channel, read_columns
from neurofold.readers.limits import MAX_ANNOTATIONS, MAX_CHANNELS, MAX_DURATION_S, check_limit, damaged
from neurofold.readers.recording import Annotation, Channel, Hints, Recording, Stretch

FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}
RANGES = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
TIMING = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?")
ONSET_ALONE = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)\x14\x14")


@dataclass(frozen=True)
class Records:
    """Where the data records lie in the file."""

    path: Path
    offset: int
    count: int
    size: int
    sample_bytes: int
    duration_s: float

    def read(self, rows: range, columns: slice) -> np.ndarray:
        return read_columns(self.path, self.offset, self.size, rows, columns)


def read(path: Path, hints: Hints) -> Recording:
    """The header and annotations now, and samples when a channel is asked for them."""
    head, signals = _read_header(path)
    sample_bytes = 3 if head[0] == 0xFF else 2
    counts = [_count(path, signal["samples per record"], "samples per record") for signal in signals]
    ends = list(accumulate((count * sample_bytes for count in counts), initial=0))
    offset = 256 * (len(signals) + 1)
    count, notices = _count_records(path, head, offset, ends[-1])
    duration_s = _number(path, head[244:252], "record duration")
    records = Records(path, offset, count, ends[-1], sample_bytes, duration_s)

    channels, texts = [], []
    for index, signal in enumerate(signals):
        columns = slice(ends[index], ends[index + 1])
        if _text(signal["label"]).lower() in {"edf annotations", "bdf annotations"}:
            texts.append(columns)
        elif counts[index]:
            channels.append(_channel(records, signal, columns, index + 1, hints, notices))
    if len({signal["transducer"] for signal in signals if _text(signal["transducer"])}) == 1 and all(
        channel.kind or is_electrode(channel.name) for channel in channels
    ):  # One text for all signals is the recorder's default.
        channels = [replace(channel, kind="") for channel in channels]
    onsets_s, annotations = _read_annotations(records, texts)
    first_s = onsets_s[0] if np.isfinite(onsets_s[0]) else 0.0
    return Recording(
        tuple(channels),
        _stretches(records, onsets_s - first_s, channels, head[195:197] == b"+D") if channels else (),
        _start(head, first_s),
        tuple(
            Annotation(float(onset - first_s), length, text) for onset, length, text in sorted(annotations)
        ),
        tuple(notices),
    )


def _read_header(path: Path) -> tuple[bytes, list[dict[str, bytes]]]:
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256 or not (head[:8].strip(b" \0") == b"0" or head[0] == 0xFF):
            raise damaged(path, "the file does not begin with an EDF or BDF header")
        count = _count(path, head[252:256], "number of signals")
        check_limit(path, "channels", count, MAX_CHANNELS)
        signals: list[dict[str, bytes]] = [{} for _ in range(count)]
        for field, size in FIELD_BYTES.items():
            for signal in signals:
                signal[field] = file.read(size)
        if file.tell() < 256 * (count + 1):
            raise damaged(path, "the header is cut short")
    if _count(path, head[184:192], "header length") != 256 * (count + 1):
        raise damaged(path, "the header's length does not fit its number of signals")
    return head, signals


@lru_cache(maxsize=1024)  # Units and annotations repeat.
def _text(field: bytes) -> str:
    return decode_field(field.replace(b"\0", b" ")).strip()


def _number(path: Path, field: bytes, name: str) -> float:
    with suppress(ValueError):
        value = float(field.replace(b"\0", b" ").replace(b",", b"."))
        if math.isfinite(value):
            return value
    # The value stays out of the message: in a shifted header it may be part of a name.
    raise damaged(path, f"the header's {name} is not a number")


def _count(path: Path, field: bytes, name: str) -> int:
    value = _number(path, field, name)
    if not 0 <= value < 1e8 or not value.is_integer():
        raise damaged(path, f"the header's {name} is not a count")
    return int(value)


def _count_records(path: Path, head: bytes, offset: int, size: int) -> tuple[int, list[Notice]]:
    stated = _number(path, head[236:244], "number of records")
    data_bytes = path.stat().st_size - offset
    present = data_bytes // size if size else 0
    if not present:
        raise damaged(path, "the file holds no complete data record")
    if stated * size > 2**40 > data_bytes:
        raise damaged(
            path, f"the header claims {stated * size / 2**40:,.0f} TiB, but there are {data_bytes:,} bytes"
        )
    if stated == present:
        return present, []
    count = int(stated) if 1 <= stated < present else present
    claim = f"states {stated:.0f} records" if stated > 0 else "does not state the number of records"
    message = f"The header {claim} and the file holds {present} whole ones; {count} were read."
    return count, [Notice("record-count", message)]


def _channel(
    records: Records,
    signal: dict[str, bytes],
    columns: slice,
    number: int,
    hints: Hints,
    notices: list[Notice],
) -> Channel:
    path, name, unit = records.path, _text(signal["label"]) or f"ch{number}", _text(signal["unit"])
    per_record = (columns.stop - columns.start) // records.sample_bytes
    if records.duration_s <= 0:
        raise damaged(path, "the header's record duration is not above 0, so the signals have no rate")
    check_limit(path, "seconds", records.count * records.duration_s, MAX_DURATION_S)
    low, high, digital_low, digital_high = (
        _number(path, signal[f], f"{f} of signal {number}") for f in RANGES
    )
    if low == high or digital_low == digital_high:
        notices.append(Notice("uncalibrated", f"Channel {name} has an empty range; its values have no unit."))
        gain, zero, unit, hints = 1.0, 0.0, "", Hints()
    else:
        gain = (high - low) / (digital_high - digital_low)
        zero = low - gain * digital_low

    def fetch(start: int, stop: int) -> np.ndarray:
        first, skip = divmod(start, per_record)
        raw = records.read(range(first, -(-stop // per_record)), columns)
        if records.sample_bytes == 2:
            digital = raw.view("<i2").ravel()
        else:
            raw = raw.reshape(-1, 3)
            digital = (
                raw[:, 2].view(np.int8).astype(np.int32) << 16 | raw[:, 1].astype(np.int32) << 8 | raw[:, 0]
            )
        values = digital[skip : skip + stop - start] * gain
        values += zero
        return values

    # Rounding takes out the binary noise of durations such as 0.1 s.
    rate_hz = check_rate(path, round(per_record / records.duration_s, 9))
    kind = "" if is_electrode(name) else _kind(_text(signal["transducer"]))
    return make_channel(name, rate_hz, per_record * records.count, unit, fetch, hints, kind=kind)


def _kind(transducer: str) -> str:
    """Recorders fill this field freely, so only a plain word for the heart, eyes or muscles counts."""
    match = re.fullmatch(r"(E[CK]G|EOG|EMG)([ _-](channel|electrodes?|lead))?", transducer, re.IGNORECASE)
    return match[1].lower() if match else ""


def _read_annotations(
    records: Records, texts: list[slice]
) -> tuple[np.ndarray, list[tuple[float, float, str]]]:
    """Each record's onset (NaN where it states none), and every annotation's onset, duration and text."""
    onsets_s = np.full(records.count if texts else 1, np.nan)
    annotations: list[tuple[float, float, str]] = []
    step = max(1, BLOCK_BYTES // records.size)
    for columns in texts:
        for first in range(0, records.count, step):
            block = records.read(range(first, min(first + step, records.count)), columns)
            # As fixed strings, the rows lose the zeros that pad them.
            rows = block.view(f"S{block.shape[1]}").ravel().tolist() if block.size else []
            for record, text in enumerate(rows, first):
                alone = ONSET_ALONE.fullmatch(text)
                if alone and columns is texts[0]:  # As most records are.
                    onsets_s[record] = float(alone[1])
                    continue
                for position, entry in enumerate(text.split(b"\0")):
                    stamp, *parts = entry.split(b"\x14")
                    if not (timing := TIMING.fullmatch(stamp)):
                        continue
                    if position == 0 and columns is texts[0] and parts[:1] == [b""]:
                        onsets_s[record] = float(timing[1])
                    for part in filter(None, parts):
                        annotations.append((float(timing[1]), float(timing[2] or 0), _text(part)))
            check_limit(records.path, "annotations", len(annotations), MAX_ANNOTATIONS)
    return onsets_s, annotations


def _stretches(
    records: Records, onsets_s: np.ndarray, channels: list[Channel], gapped: bool
) -> tuple[Stretch, ...]:
    # Writers round their time stamps, so less than a sample or a millisecond is no gap.
    slack_s = max(0.99 / max(channel.rate_hz for channel in channels), 1.01e-3)
    gaps_s = np.diff(onsets_s) - records.duration_s
    if np.isnan(onsets_s).any() or (gaps_s < -slack_s).any():
        if gapped:
            cause = "the file is marked as having gaps, but its records' times are missing or overlap"
            raise InputError(records.path, cause, "Export it again, or as one continuous file per part.")
        return (Stretch(0.0, records.count * records.duration_s),)
    check_limit(records.path, "seconds", onsets_s[-1], MAX_DURATION_S)
    starts = np.flatnonzero(np.r_[True, gaps_s > slack_s])
    lengths = np.diff(starts, append=records.count)
    return tuple(
        Stretch(float(onsets_s[s]), int(n) * records.duration_s) for s, n in zip(starts, lengths, strict=True)
    )


def _start(head: bytes, first_s: float) -> datetime | None:
    """None where the date is invalid, or is the 1 January 1985 that stands for an anonymised one."""
    try:
        day, month, hour, minute, second = (int(head[at : at + 2]) for at in (168, 171, 176, 179, 182))
        if stated := re.match(rb"Startdate \d\d-[A-Za-z]{3}-(\d{4})", head[88:168]):
            year = int(stated[1])
        else:
            year = 1985 + (int(head[174:176]) - 85) % 100
        if (year, month, day) == (1985, 1, 1):
            return None
        return datetime(year, month, day, hour, minute, second) + timedelta(seconds=first_s)
    except (ValueError, OverflowError):
        return None
