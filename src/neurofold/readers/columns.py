"""Telling the channels of a bare matrix from its time, index and counter columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurofold.errors import InputError, Notice
from neurofold.readers.channels import Fetch, from_fetchers, in_memory, microvolts_per
from neurofold.readers.limits import MAX_CHANNELS, check_limit
from neurofold.readers.recording import Hints, Recording

NOT_A_CHANNEL = re.compile(
    r"(elapsed|sample|packet|unix)?(t|times?|timestamps?|datetime|date|index|idx|counter|count|samples?|number|no"
    r"|nr|n|seconds?|secs?|ms|epoch|frame|row|unnamed0)(in)?(s|secs?|seconds|ms|msec|milliseconds)?"
)
SECONDS = re.compile(
    r"(elapsed)?(t|time|timestamp)(in)?(s|secs?|seconds|(?P<milli>ms|msec|milliseconds))|seconds"
)
WITH_UNIT = re.compile(r"(.*?)(?: ?[(\[]([^()\[\]]*)[)\]]|_(\w?V))")
PROBE_SAMPLES = 4096


def from_columns(path: Path, values: np.ndarray, header: Sequence[str], hints: Hints) -> Recording:
    """A recording from (samples, columns). Without a header the longer side is time."""
    if not header and values.shape[1] > values.shape[0]:
        values = values.T
    check_limit(path, "channels", values.shape[1], MAX_CHANNELS)
    return from_series(path, [in_memory(column) for column in values.T], len(values), header, hints)


def from_series(
    path: Path, series: list[Fetch], samples: int, header: Sequence[str], hints: Hints
) -> Recording:
    """A recording from the columns that are channels; a time column with a unit can give the rate."""
    fetchers, names, units = [], [], []
    notices: list[Notice] = []
    rate_hz = hints.rate_hz
    for index, (fetch, title) in enumerate(zip(series, header or [""] * len(series), strict=True)):
        word = re.sub(r"[\W_]", "", title.lower())
        if title.lower() != "times" and (clock := SECONDS.fullmatch(word)):
            rate_hz = _rate(path, fetch(0, samples) / (1000 if clock["milli"] else 1), hints)
        elif NOT_A_CHANNEL.fullmatch(word):
            continue
        elif index == len(notices) < min(2, len(series) - 1) and _counts_up(
            fetch(0, min(samples, PROBE_SAMPLES))
        ):
            message = (
                f"Column {index + 1} only counts upwards, so it was taken for time and not for a channel."
            )
            notices.append(Notice("time-column", message))
        else:
            split = WITH_UNIT.fullmatch(title)
            unit = split[2] or split[3] or "" if split else ""
            known = split and microvolts_per(unit)
            fetchers.append(fetch)
            names.append(split[1] if split and known else "" if title.isdigit() else title)
            units.append(unit if known else "")
    recording = from_fetchers(path, fetchers, samples, rate_hz, hints, names, units)
    return replace(recording, notices=tuple(notices))


def _counts_up(values: np.ndarray) -> bool:
    """Whether the values rise in about equal steps, as rounded times do, or by one until they wrap round."""
    if len(values) < 8 or not np.isfinite(values).all():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values.astype(np.float64))
        usual = np.median(steps)
        even = usual > 0 and (steps >= 0).all() and np.mean(np.abs(steps - usual) <= 0.51 * usual) > 0.95
    return bool(even or (np.mean(steps == 1) > 0.95 and (values[1:][steps != 1] == values.min()).all()))


def _rate(path: Path, times_s: np.ndarray, hints: Hints) -> float | None:
    with np.errstate(all="ignore"):
        steps = np.diff(times_s.astype(np.float64))
        if not len(steps) or not np.isfinite(steps).all() or not steps.mean() > 0:
            return hints.rate_hz
        rate_hz = float(f"{1 / steps.mean():.6g}")
        if steps.min() < 0 or steps.max() > 2.5 * np.median(steps[steps > 0]):
            cause = "the time column jumps, so the samples are not evenly spaced"
            raise InputError(path, cause, "Save each continuous part as a file of its own.")
    if hints.rate_hz and abs(hints.rate_hz - rate_hz) > 0.01 * rate_hz:
        cause = f"the time column gives {rate_hz:g} Hz, but the rate is given as {hints.rate_hz:g} Hz"
        raise InputError(path, cause, "Correct the one that is wrong.")
    return hints.rate_hz or rate_hz
