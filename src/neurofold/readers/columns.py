"""Telling the channels of a bare matrix from its time, index and counter columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurofold.errors import Notice
from neurofold.readers.channels import Fetch, from_fetchers, in_memory, microvolts_per, with_cuts
from neurofold.readers.clock import Times, timing, unix_unit
from neurofold.readers.limits import MAX_CHANNELS, check_limit
from neurofold.readers.recording import Hints, Recording
from neurofold.transforms.electrodes import is_electrode

NOT_A_CHANNEL = re.compile(
    r"(elapsed|sample|packet|unix)?(t|times?|timestamps?|datetime|date|index|idx|counter|count|samples?|number|no"
    r"|nr|n|seconds?|secs?|ms|epoch|frame|row|unnamed0)(in)?(s|secs?|seconds|ms|msec|milliseconds)?"
)
SECONDS = re.compile(
    r"(elapsed)?(t|time|timestamp)(in)?(s|secs?|seconds|(?P<milli>ms|msec|milliseconds))|seconds"
)
WITH_UNIT = re.compile(r"(.*?)(?: ?[(\[]([^()\[\]]*)[)\]]|_(\w?V))")
TIME_WORD = re.compile("time|stamp|clock|zeit|temps|tiempo|tempo|tijd|^(elapsed|sec(ond)?s?|ms(ec)?|date)$")
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "usec", "microseconds"), 1e-6),
    "ns": 1e-9,
    "min": 60.0,
    "h": 3600.0,
}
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
    """A recording from the columns that are channels. A time column gives the rate and the gaps."""
    fetchers, names, units = [], [], []
    notices: list[Notice] = []
    times: list[Times] = []
    for index, (fetch, title) in enumerate(zip(series, header or [""] * len(series), strict=True)):
        split = WITH_UNIT.fullmatch(title)
        name, unit = (split[1], split[2] or split[3] or "") if split else (title, "")
        word, unit_s = re.sub(r"[\W_]", "", name.lower()), TIME_UNITS.get(unit.lower())
        if name.lower() != "times" and (stated := SECONDS.fullmatch(word)):
            times.append(Times(fetch(0, samples), unit_s or (1e-3 if stated["milli"] else 1.0), True))
        elif NOT_A_CHANNEL.fullmatch(word) or (TIME_WORD.search(word) and not microvolts_per(unit)):
            is_time = bool(unit_s or TIME_WORD.search(word) or word == "t")
            ending = TIME_UNITS.get(name.lower().rpartition("_")[2]) if "_" in name else None
            times.append(Times(fetch(0, samples), unit_s or ending, is_time))
        elif len(series) - len(times) > 1 and _runs_like_time(
            fetch(0, min(samples, PROBE_SAMPLES)), title, index
        ):
            message = (
                f"Column {index + 1} only counts upwards, so it was taken for time and not for a channel."
            )
            notices.append(Notice("time-column", message))
            times.append(Times(fetch(0, samples), unit_s, bool(unit_s)))
        else:
            known = microvolts_per(unit)
            fetchers.append(fetch)
            names.append(name if known else "" if title.isdigit() else title)
            units.append(unit if known else "")
    rate_hz, cuts, assumed = timing(path, times, hints.rate_hz)
    recording = from_fetchers(path, fetchers, samples, rate_hz, hints, names, units)
    return replace(with_cuts(recording, cuts), notices=(*notices, *assumed))


def _runs_like_time(values: np.ndarray, title: str, index: int) -> bool:
    """For a column whose name does not say so. An electrode may drift, so it counts only at the front."""
    if index > 1 and is_electrode(title):
        return False
    values = values[np.isfinite(values)]
    if len(values) >= 8 and unix_unit(values):
        steps = np.diff(values.astype(np.float64))
        return bool((steps > 0).sum() > 10 * (steps < 0).sum())
    return _counts_up(values)


def _counts_up(values: np.ndarray) -> bool:
    """Whether the values rise in about equal steps, as rounded times do, or by one until they wrap round."""
    if len(values) < 8 or not np.isfinite(values).all():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values.astype(np.float64))
        usual = np.median(steps)
        even = (
            usual > 0 and np.mean(steps >= 0) > 0.99 and np.mean(np.abs(steps - usual) <= 0.51 * usual) > 0.95
        )
    return bool(even or (np.mean(steps == 1) > 0.95 and (values[1:][steps != 1] == values.min()).all()))
