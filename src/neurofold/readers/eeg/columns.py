"""Telling the channels of a bare matrix from its time, index and counter columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurofold.electrodes.names import is_electrode
from neurofold.errors import InputError, Notice
from neurofold.readers.channels import (
    Fetch,
    from_fetchers,
    in_memory,
    make_channel,
    microvolts_per,
    with_cuts,
)
from neurofold.readers.eeg.column_shapes import counts_up, is_code, keeps_pace, wavers
from neurofold.readers.limits import MAX_CHANNELS, check_limit
from neurofold.readers.recording import Channel, Hints, Recording
from neurofold.readers.tables.clock import Times, timing, unix_unit

NOT_A_CHANNEL = re.compile(
    r"(elapsed|sample|packet|unix)?(t|times?|timestamps?|datetime|date|index|idx|counter|count|samples?|number|no"
    r"|nr|n|seconds?|secs?|ms|epoch|frame|row|unnamed0)(in)?(s|secs?|seconds|ms|msec|milliseconds)?"
)
SECONDS = re.compile(
    r"(elapsed)?(t|time|timestamp)(in)?(s|secs?|seconds|(?P<milli>ms|msec|milliseconds))|seconds"
)
PLURALS = {"ts", "times", "timestamps"}
"""Their last letter does not mean seconds."""
WITH_UNIT = re.compile(r"(.*?)(?: ?[(\[]([^()\[\]]*)[)\]]|_(\w?V))")
WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
TIME_WORD = re.compile(
    "time|stamp|clock|zeit|temps|tiempo|tempo(?!r)|tijd|^(elapsed|sec(ond)?s?|ms(ec)?|date)$"
)
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "usec", "microseconds"), 1e-6),
    "ns": 1e-9,
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
PROBE_SAMPLES = 4096
NAMES_CHANNELS = {"channel", "chname", "channelname", "electrode", "sensor"}


def refuse_long_format(path: Path, title: str) -> None:
    """For a column that is not constant."""
    if re.sub(r"[\W_]", "", title.lower()) in NAMES_CHANNELS:
        cause = f"the column {title!r} says that the rows are of different channels"
        raise InputError(path, cause, "Give one row per sample and one column per channel.")


def from_columns(
    path: Path, values: np.ndarray, header: Sequence[str], hints: Hints, former: Sequence[str] | None = None
) -> Recording:
    """A recording from (samples, columns). Without a header the longer side is time.

    `former` is the header as the first release found it, if that was another.
    """
    if not header and values.shape[1] > values.shape[0]:
        values = values.T
    check_limit(path, "channels", values.shape[1], MAX_CHANNELS)
    return from_series(path, [in_memory(column) for column in values.T], len(values), header, hints, former)


def from_series(
    path: Path,
    series: list[Fetch],
    samples: int,
    header: Sequence[str],
    hints: Hints,
    former: Sequence[str] | None = None,
) -> Recording:
    """A recording from the columns that are channels. A time column gives the rate and the gaps."""
    fetchers, names, units = [], [], []
    notices: list[Notice] = []
    times: list[Times] = []
    for index, (fetch, title) in enumerate(zip(series, header or [""] * len(series), strict=True)):
        name, unit = _name_and_unit(title)
        word, unit_s = re.sub(r"[\W_]", "", name.lower()), TIME_UNITS.get(unit.lower())
        if word in NAMES_CHANNELS and len(series) > 1 and is_code(fetch(0, samples)):
            refuse_long_format(path, title)
        stated = SECONDS.fullmatch(word)
        if stated and name.lower() not in PLURALS:
            times.append(Times(fetch(0, samples), unit_s or (1e-3 if stated["milli"] else 1.0), True))
        elif (
            NOT_A_CHANNEL.fullmatch(word) or (TIME_WORD.search(word) and not microvolts_per(unit))
        ) and not wavers(fetch(0, min(samples, PROBE_SAMPLES))):
            is_time = bool(unit_s or TIME_WORD.search(word) or word in {"t", "ts"})
            ending = TIME_UNITS.get(name.lower().rpartition("_")[2]) if "_" in name else None
            times.append(Times(fetch(0, samples), unit_s or ending, is_time))
        elif len(series) - len(times) > 1 and _runs_like_time(
            fetch(0, min(samples, PROBE_SAMPLES)), title, index
        ):
            message = (
                f"Column {index + 1} only counts upwards, so it was taken for time and not for a channel."
            )
            notices.append(Notice("time-column", message))
            unit_s = unit_s or TIME_UNITS.get(name.lower().rpartition("_")[2] if len(name) > 1 else "")
            times.append(Times(fetch(0, samples), unit_s, bool(unit_s), is_even=True))
        else:
            known = microvolts_per(unit)
            fetchers.append(fetch)
            names.append(name if known else "" if title.isdigit() else title)
            units.append(unit if known else "")
    rate_hz, cuts, assumed = timing(path, times, hints.rate_hz)
    recording = from_fetchers(path, fetchers, samples, rate_hz, hints, names, units)
    titles = (header if former is None else former) or [""] * len(series)
    earlier = _former_channels(list(zip(series, titles, strict=False)), recording.channels[0], hints)
    return replace(with_cuts(recording, cuts), notices=(*notices, *assumed), former=earlier)


def _former_channels(columns: list[tuple[Fetch, str]], like: Channel, hints: Hints) -> tuple[Channel, ...]:
    """Release 35b7eff knew time by fewer names, and by its values only in the first two columns."""
    channels: list[Channel] = []
    counters = 0
    for index, (fetch, title) in enumerate(columns):
        word = re.sub(r"[\W_]", "", title.lower())
        if SECONDS.fullmatch(word) or NOT_A_CHANNEL.fullmatch(word):
            continue
        if index == counters < min(2, len(columns) - 1) and counts_up(
            fetch(0, min(like.samples, PROBE_SAMPLES))
        ):
            counters += 1
            continue
        name, unit = _name_and_unit(title)
        if not microvolts_per(unit):
            name, unit = "" if title.isdigit() else title, ""
        name = name or f"ch{len(channels) + 1}"
        channels.append(make_channel(name, like.rate_hz, like.samples, unit, fetch, hints))
    return tuple(channels)


def _name_and_unit(title: str) -> tuple[str, str]:
    split = WITH_UNIT.fullmatch(title.translate(WIDE_BRACKETS))
    return (split[1], split[2] or split[3] or "") if split else (title, "")


def _runs_like_time(values: np.ndarray, title: str, index: int) -> bool:
    """For a column whose name does not say so. An electrode may drift, so it counts only at the front."""
    if index > 1 and is_electrode(title):
        return False
    values = values[np.isfinite(values)]
    if len(values) >= 8 and unix_unit(values):
        steps = np.diff(values.astype(np.float64))
        return bool((steps > 0).sum() > 10 * (steps < 0).sum())
    return counts_up(values) or (not is_electrode(title) and keeps_pace(values))
