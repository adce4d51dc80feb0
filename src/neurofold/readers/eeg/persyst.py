"""Persyst: a text header (.lay) and binary data (.dat).

Read here because MNE joins the parts that `[SampleTimes]` sets apart, fails on a header without a birth date,
and prints one that it cannot parse.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from neurofold._internal.text import decode
from neurofold.readers.channels import from_fetchers, on_disk, with_cuts
from neurofold.readers.limits import MAX_ANNOTATIONS, MAX_HEADER_BYTES, check_limit, damaged, parsing
from neurofold.readers.recording import Annotation, Hints, Recording
from neurofold.readers.siblings import require_sibling, sibling
from neurofold.readers.tables.times import DAY_S

TYPES = {"0": "<i2", "7": "<i4"}
# The times come from a computer's clock, which drifts against the amplifier's.
MIN_GAP_S, MAX_DRIFT = 1.0, 1e-3
Sections = dict[str, list[str]]


def sidecars(path: Path) -> list[Path]:
    data = sibling(path, *_data_names(path, _sections(path)))
    return [data] if data else []


def read(path: Path, hints: Hints) -> Recording:
    sections = _sections(path)
    with parsing(path, "Persyst"):
        info = _settings(sections["fileinfo"])
        width, gain = int(info["waveformcount"]), float(info["calibration"])
        dtype, rate_hz = np.dtype(TYPES[info["datatype"]]), float(info["samplingrate"])
        offset = int(info.get("headerlength", 0))
        places = {int(place): name for name, place in _pairs(sections["channelmap"])}
        if len(places) != width or offset < 0 or info.get("filetype", "interleaved").lower() != "interleaved":
            raise damaged(path, "the header does not describe interleaved data with a name for each channel")
        names = [places[place] for place in range(1, width + 1)]
        data = require_sibling(path, *_data_names(path, sections))
        samples = max(data.stat().st_size - offset, 0) // (width * dtype.itemsize)
        fetchers = [on_disk(data, dtype, offset, width, index, gain) for index in range(width)]
        recording = from_fetchers(path, fetchers, samples, rate_hz, hints, names, ["uV"] * width)
        comments = sections.get("comments", [])
        check_limit(path, "annotations", len(comments), MAX_ANNOTATIONS)
        parts = (line.split(",", 4) for line in comments)
        notes = tuple(Annotation(float(part[0]), float(part[1]), part[4]) for part in parts if len(part) == 5)
        times = sorted((int(at), float(time)) for at, time in _pairs(sections.get("sampletimes", [])))
        recording = replace(
            recording, start=_start(_settings(sections.get("patient", []))), annotations=notes
        )
        return with_cuts(replace(recording, counts_samples=True), _cuts(times, rate_hz))


def _cuts(times: list[tuple[int, float]], rate_hz: float) -> dict[int, float | None]:
    """From pairs of a sample and its time of day in seconds."""
    cuts: dict[int, float | None] = {}
    paused_s = 0.0
    for (before, before_s), (sample, time_s) in pairwise(times):
        recorded_s = (sample - before) / rate_hz
        pause_s, slack_s = time_s - before_s - recorded_s, MIN_GAP_S + MAX_DRIFT * recorded_s
        if abs(pause_s) > slack_s:
            pause_s = pause_s % DAY_S if pause_s < 0 else pause_s
            if min(pause_s, abs(DAY_S - pause_s)) > slack_s:
                paused_s += pause_s
                cuts[sample] = sample / rate_hz + paused_s
    return cuts


def _start(patient: dict[str, str]) -> datetime | None:
    for day in ("%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%Y.%m.%d"):
        with suppress(KeyError, ValueError):
            return datetime.strptime(f"{patient['testdate']} {patient['testtime']}", f"{day} %H:%M:%S")
    return None


def _sections(path: Path) -> Sections:
    check_limit(path, "bytes of header", path.stat().st_size, MAX_HEADER_BYTES)
    sections: Sections = {}
    lines: list[str] = []
    for line in filter(None, map(str.strip, decode(path.read_bytes()).splitlines())):
        if line.startswith("[") and line.endswith("]"):
            lines = sections.setdefault(line[1:-1].lower(), [])
        else:
            lines.append(line)
    return sections


def _pairs(lines: list[str]) -> list[tuple[str, str]]:
    return [(key.strip(), value.strip()) for key, _, value in (line.partition("=") for line in lines)]


def _settings(lines: list[str]) -> dict[str, str]:
    return {key.lower(): value for key, value in _pairs(lines)}


def _data_names(path: Path, sections: Sections) -> tuple[str, str]:
    return _settings(sections.get("fileinfo", [])).get("file", ""), f"{path.stem}.dat"
