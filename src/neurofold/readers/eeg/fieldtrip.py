"""FieldTrip's raw data, continuous or in trials.

Read here because MNE takes either one trial or trials of equal length, and drops the time between them.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.errors import InputError
from neurofold.readers.channels import from_fetchers, in_memory, with_cuts
from neurofold.readers.limits import MAX_ANNOTATIONS, check_limit, damaged
from neurofold.readers.matfile import scalar, structs
from neurofold.readers.recording import Hints, Recording
from neurofold.readers.tables.clock import Clock, read_clock


def find_data(path: Path, variables: dict[str, Any]) -> dict[str, Any] | None:
    """The structure under any name, or its fields saved as variables."""
    candidates = [variables, *(fields for value in variables.values() for fields in structs(value))]
    found = [
        one for one in candidates if "label" in one and ({"trial", "time"} <= set(one) or "dimord" in one)
    ]
    if len(found) > 1:
        raise InputError(path, f"the file holds {len(found)} FieldTrip structures", "Save each on its own.")
    return found[0] if found else None


def from_data(path: Path, data: dict[str, Any], hints: Hints) -> Recording:
    """Each trial is a stretch, at the time that `sampleinfo` gives it."""
    names, trials = _texts(data["label"]), data.get("trial")
    if isinstance(trials, np.ndarray) and data.get("dimord") == "rpt_chan_time":
        trials = list(trials)
    if not isinstance(trials, list) or not trials:
        cause = "this FieldTrip structure holds an average or a spectrum, and no trials"
        raise InputError(path, cause, "Save what ft_preprocessing returns.")
    check_limit(path, "trials", len(trials), MAX_ANNOTATIONS)
    for trial in trials:
        is_matrix = isinstance(trial, np.ndarray) and trial.ndim == 2 and trial.dtype.kind in "iuf"
        if not is_matrix or len(trial) != len(names):
            raise damaged(path, "a trial is not a matrix with a row for each label")
    header = next(iter(structs(data.get("hdr"))), {})
    # The header describes the channels that were recorded, of which these may be a choice.
    units, kinds = (
        dict(zip(_texts(header.get("label")), _texts(header.get(key)), strict=False))
        | dict(zip(names, _texts(data.get(key)), strict=False))
        for key in ("chanunit", "chantype")
    )
    values = np.concatenate(trials, axis=1)
    rate_hz = _rate(path, data) or hints.rate_hz
    stated = [units.get(name, "").replace("unknown", "") for name in names]
    recording = from_fetchers(
        path, list(map(in_memory, values)), values.shape[1], rate_hz, hints, names, stated
    )
    channels = tuple(
        replace(one, kind=kinds.get(one.name, "").lower().replace("unknown", ""))
        for one in recording.channels
    )
    lengths = np.array([trial.shape[1] for trial in trials])
    starts = (np.cumsum(lengths) - lengths).tolist()
    onsets: list[float | None] = [None] * len(trials)
    places = data.get("sampleinfo")
    if isinstance(places, np.ndarray) and places.shape == (len(trials), 2):
        first, last = places.real.astype(np.float64).T
        if np.array_equal(last - first + 1, lengths):
            onsets = ((first - first[0]) / channels[0].rate_hz).tolist()
    cuts = dict(zip(starts, onsets, strict=True))
    clock = _clock(path, data) if len(trials) == 1 else None
    if clock:
        cuts |= clock.cuts(path, 1)
    return with_cuts(replace(recording, channels=channels), cuts)


def _clock(path: Path, data: dict[str, Any]) -> Clock | None:
    """That of the first trial."""
    times = data.get("time")
    times = times[0] if isinstance(times, list) and times else times
    return read_clock(path, times.real.ravel()) if isinstance(times, np.ndarray) else None


def _rate(path: Path, data: dict[str, Any]) -> float | None:
    """The time axis overrules `fsample`, which FieldTrip no longer keeps up to date."""
    rate_hz, clock = scalar(data.get("fsample")), _clock(path, data)
    return clock.rate_hz(1) if clock and not (rate_hz and clock.fits(1, rate_hz)) else rate_hz


def _texts(value: Any) -> list[str]:
    values = value if isinstance(value, list) else [value] if isinstance(value, str) else []
    return [one if isinstance(one, str) else "" for one in values]
