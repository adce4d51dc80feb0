"""BrainVision: a text header (.vhdr), data (.eeg or .dat) and markers (.vmrk).

Read here because MNE loses the length of a recording's pauses, and refuses text with a line per channel.
"""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from neurofold._internal.text import decode, read_text
from neurofold.errors import InputError, Notice
from neurofold.readers.channels import from_fetchers, in_memory, on_disk, with_cuts
from neurofold.readers.limits import MAX_ANNOTATIONS, MAX_CHANNELS, MAX_HEADER_BYTES, check_limit, damaged
from neurofold.readers.mrs.scanner import count, number
from neurofold.readers.recording import Annotation, Hints, Recording
from neurofold.readers.siblings import require_sibling, sibling

TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def sidecars(path: Path) -> list[Path]:
    common = _sections(path).get("common infos", {})
    found = (sibling(path, *_names(path, common, key)) for key in ("datafile", "markerfile"))
    return [file for file in found if file]


def read(path: Path, hints: Hints) -> Recording:
    sections = _sections(path)
    common, binary = sections.get("common infos", {}), sections.get("binary infos", {})
    width = count(common, "numberofchannels", 0)
    check_limit(path, "channels", width, MAX_CHANNELS)
    channel_lines = [sections.get("channel infos", {}).get(f"ch{n}") for n in range(1, width + 1)]
    if not channel_lines or None in channel_lines:
        raise damaged(path, "this is not a BrainVision header that describes every channel")
    data = require_sibling(path, *_names(path, common, "datafile"))
    is_text = common.get("dataformat", "").upper() == "ASCII"
    code = TYPES.get(binary.get("binaryformat", "").upper())
    if not (code or is_text) or common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise InputError(path, "the data is not a time series", "Export it as INT_16 or IEEE_FLOAT_32.")
    stored = width + (path.suffix.lower() == ".ahdr")  # Its data has one more channel than it describes.
    by_channel = common.get("dataorientation", "").upper() == "VECTORIZED"
    if is_text:
        values = _text_values(data, sections.get("ascii infos", {}), width, by_channel)
        samples, spare = values.shape[1], 0
    else:
        dtype = np.dtype((">" if binary.get("usebigendianorder", "").upper() == "YES" else "<") + str(code))
        samples, spare = divmod(data.stat().st_size, stored * dtype.itemsize)
    cut_short = spare or samples != count(common, "datapoints", samples)
    if cut_short and by_channel:
        raise damaged(path, "the data file's size does not fit the header")

    fetchers, names, units = [], [], []
    for index, line in enumerate(channel_lines):
        name, _, resolution, unit = _parts(line or "", 4)
        if (gain := _finite(resolution or "1")) is None:
            raise damaged(path, f"the resolution of channel {index + 1} is not a number")
        if is_text:
            fetchers.append(in_memory(values[index] * gain))
        else:
            at, stride, column = (
                (index * samples * dtype.itemsize, 1, 0) if by_channel else (0, stored, index)
            )
            fetchers.append(on_disk(data, dtype, at, stride, column, gain))
        names.append(name)
        units.append(unit or "uV")  # The format defines a blank unit as microvolts.
    interval_s = number(common, "samplinginterval", 1e-6)
    rate_hz = float(f"{1 / interval_s:.10g}") if interval_s else hints.rate_hz
    recording = from_fetchers(path, fetchers, samples, rate_hz, hints, names, units)
    if cut_short:
        message = f"The data file's size does not fit the header; {samples} whole samples were read."
        recording = replace(recording, notices=(Notice("record-count", message),))
    if markers := sibling(path, *_names(path, common, "markerfile")):
        return _with_markers(recording, markers)
    if not common.get("markerfile"):
        return recording
    missing = Notice("markers-missing", "The marker file is missing, so markers and pauses are unknown.")
    return replace(recording, notices=(*recording.notices, missing))


def _text_values(path: Path, settings: dict[str, str], width: int, by_channel: bool) -> np.ndarray:
    """(channels, samples) from a line for each sample, or for each channel."""
    text = read_text(path, any_code_page=True)
    text = text.replace(",", "." if settings.get("decimalsymbol") == "," else " ").replace(";", " ")
    lines, skipped = text.split("\n")[count(settings, "skiplines", 0) :], count(settings, "skipcolumns", 0)
    try:
        values = np.array([line.split()[skipped:] for line in lines if line.strip()], np.float64, ndmin=2)
    except ValueError:
        raise damaged(path, "the lines differ in length, or there is text among the numbers") from None
    values = values if by_channel else values.T
    if len(values) != width:
        raise damaged(path, f"the data has {len(values)} channels, and the header {width}")
    return values


def _with_markers(recording: Recording, path: Path) -> Recording:
    """A `New Segment` marks where recording resumed, and its clock time tells how long the pause was."""
    lines = _sections(path).get("marker infos", {})
    check_limit(path, "annotations", len(lines), MAX_ANNOTATIONS)
    rate_hz = recording.channels[0].rate_hz
    start, annotations = None, []
    cuts: dict[int, float | None] = {}
    for line in lines.values():
        kind, description, position, size, _, stamp = _parts(line, 6)
        if not re.fullmatch(r"-?\d{1,15}", position):
            raise damaged(path, "a marker's position is not a number")
        sample = int(position) - 1
        if kind != "New Segment":
            text = "/".join(filter(None, (kind, description)))
            annotations.append(Annotation(sample / rate_hz, (_finite(size) or 0) / rate_hz, text))
        elif sample <= 0:
            start = _clock(stamp)
        else:
            time = _clock(stamp)
            cuts[sample] = (time - start).total_seconds() if start and time else None
    return with_cuts(
        replace(recording, start=start, annotations=tuple(annotations), counts_samples=True), cuts
    )


def _sections(path: Path) -> dict[str, dict[str, str]]:
    check_limit(path, "bytes of header", path.stat().st_size, MAX_HEADER_BYTES)
    sections: dict[str, dict[str, str]] = {}
    current: dict[str, str] = {}
    for line in map(str.strip, decode(path.read_bytes()).splitlines()):
        key, equals, value = line.partition("=")
        if line.startswith("["):
            current = sections.setdefault(line.strip("[]").lower(), {})
        elif equals and not line.startswith(";"):
            current[key.strip().lower()] = value.strip()
    return sections


def _names(path: Path, common: dict[str, str], key: str) -> tuple[str, str]:
    """The name in the header, then the usual one: people rename the files but not the header's lines."""
    usual = ".eeg" if key == "datafile" else ".amrk" if path.suffix.lower() == ".ahdr" else ".vmrk"
    return common.get(key, "").replace("$b", path.stem), path.stem + usual


def _parts(line: str, length: int) -> list[str]:
    return [part.replace("\\1", ",").strip() for part in (line + "," * length).split(",")[:length]]


def _finite(text: str) -> float | None:
    with suppress(ValueError):
        return float(text) if np.isfinite(float(text)) else None
    return None


def _clock(stamp: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
    return None
