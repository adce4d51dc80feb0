"""Neurodata Without Borders, through PyNWB. Samples are read on demand."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.electrodes.names import is_eeg
from neurofold.errors import InputError, Notice
from neurofold.readers.bids import declared_kind
from neurofold.readers.channels import from_fetchers, microvolts_per, with_cuts
from neurofold.readers.eeg import nwb_times
from neurofold.readers.limits import (
    MAX_CHANNELS,
    MAX_LOADED_BYTES,
    check_limit,
    damaged,
    parsing,
    require_extra,
)
from neurofold.readers.pauses import without
from neurofold.readers.recording import Hints, Recording
from neurofold.readers.roles import EEG_TYPES
from neurofold.readers.tables.clock import read_clock
from neurofold.readers.tables.times import in_utc, utc_offset_s

NAME_COLUMNS = ("label", "channel_name", "name", "electrode_name")
TYPE_COLUMNS = ("type", "channel_type", "electrode_type")
BAD_MARKS = {"status": {"bad"}, "good": {"false", "0"}} | {
    column: {"true", "1"} for column in ("bad", "is_bad", "bad_channel", "bad_electrode")
}


def read(path: Path, hints: Hints) -> Recording:
    """The voltages that were acquired, or else the processed ones. Series of one span are read together."""
    require_extra(path, "NWB", "pynwb", "nwb")
    import pynwb

    with _opened(path) as file:
        _refuse_other_files(path, file)
        with pynwb.NWBHDF5IO(file=file, mode="r") as io:
            content = io.read()
            chosen, others = _choose(path, content)
            parts = [_series(path, series, hints, named=len(chosen) > 1) for series in chosen]
            spans = {
                (round(at, 3), *np.round([(s.onset_s, s.duration_s) for s in part.stretches], 3).flat)
                for part, at in parts
            }
            if len(spans) > 1:
                cause = f"the file holds {len(chosen)} series of voltages that cover different times"
                raise InputError(path, cause, "Save each as a file of its own.")
            first, onset_s = parts[0]
            start = content.timestamps_reference_time + timedelta(seconds=onset_s)
            notes = nwb_times.annotations(path, content, onset_s)
            invalid_s = nwb_times.invalid_spans(path, content, chosen, onset_s)
    channels = tuple(channel for part, _ in parts for channel in part.channels)
    check_limit(path, "channels", len(channels), MAX_CHANNELS)
    message = f"The acquired voltages were read; {others} other series of voltages were left out."
    notices: tuple[Notice, ...] = (Notice("series-left-out", message),) if others else ()
    valid = without(path, Recording(channels, first.stretches, in_utc(start), notes), invalid_s)
    if lost := channels[0].samples - valid.channels[0].samples:
        message = f"{lost / channels[0].rate_hz:g} s that the file lists as invalid times were left out."
        notices += (Notice("invalid-times", message),)
    return replace(valid, notices=notices, utc_offset_s=utc_offset_s(start))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """With HDF5's default locking, as PyNWB opens it: one process cannot hold a file in two ways."""
    import h5py

    with parsing(path, "NWB"):
        try:
            file = h5py.File(path, "r")
        except BlockingIOError:
            raise InputError(path, "another program has it open for writing", "Close it there.") from None
        with file:
            yield file


def _refuse_other_files(path: Path, file: Any) -> None:
    """The content hash would not cover them, and an upload must not lead to a server's own files."""
    import h5py

    def leads_out(name: str, link: Any) -> bool | None:
        item = file[name] if isinstance(link, h5py.HardLink) else None
        stored_outside = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
        return True if stored_outside or isinstance(link, h5py.ExternalLink) else None

    if file.visititems_links(leads_out):
        raise InputError(path, "the file links to data in other files", "Export it with its data inside.")


def _choose(path: Path, content: Any) -> tuple[list[Any], int]:
    """The series to read, and the number of others."""
    from pynwb import TimeSeries
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

    def voltages(containers: Any) -> list[Any]:
        found = (item for container in containers.values() for item in container.all_children())
        plain = (
            one for one in found if isinstance(one, TimeSeries) and not isinstance(one, SpikeEventSeries)
        )
        return sorted((one for one in plain if microvolts_per(one.unit)), key=lambda one: one.name)

    groups = [voltages(content.acquisition), voltages(content.processing)]
    electrical = [[one for one in group if isinstance(one, ElectricalSeries)] for group in groups]
    if not (chosen := next(filter(None, (*electrical, *groups)), None)):
        raise InputError(path, "the file holds no series of voltages", "Give one with an ElectricalSeries.")
    rows = [row for one in chosen if isinstance(one, ElectricalSeries) for row in one.electrodes.data[:]]
    if len(chosen) > 1 and len(set(rows)) < len(rows):
        cause = f"the file holds {len(chosen)} series from the same electrodes"
        raise InputError(path, cause, "Save the one to use as a file of its own.")
    return chosen, sum(map(len, groups)) - len(chosen)


def _series(path: Path, series: Any, hints: Hints, named: bool) -> tuple[Recording, float]:
    """One series, and when it begins."""
    data = series.data
    if data.ndim > 2 or data.dtype.kind not in "iuf":
        raise InputError(path, "a series is not a matrix of samples by channels", "Save it as one.")
    samples, width = len(data), data.shape[1] if data.ndim == 2 else 1
    check_limit(path, "channels", width, MAX_CHANNELS)
    if not data.id.get_storage_size() or data.nbytes > 10_000 * data.id.get_storage_size():
        raise damaged(path, "the header claims more data than the file holds")
    names = [series.name] if width == 1 else [f"{series.name} {n + 1}" if named else "" for n in range(width)]
    electrodes: list[dict[str, str]] = []
    if region := getattr(series, "electrodes", None):
        rows = region.data[:]
        if len(rows) != width:
            raise damaged(path, f"a series has {width} columns for {len(rows)} electrodes")
        wanted = (*NAME_COLUMNS, *TYPE_COLUMNS, *BAD_MARKS, "location", "group_name")
        cells = {name: region.table[name].data[:] for name in wanted if name in region.table.colnames}
        electrodes = [
            {name: nwb_times.text_of(column[row]) for name, column in cells.items()} for row in rows
        ]
        if column := next((name for name in NAME_COLUMNS if name in cells), None):
            names = [electrode[column] for electrode in electrodes]
    own = getattr(series, "channel_conversion", None)
    gains = series.conversion * (np.ones(width) if own is None else own[:])
    fetchers = [partial(_fetch, path, data.name, n, float(gains[n]), series.offset) for n in range(width)]
    rate_hz, onset_s, cuts = series.rate, series.starting_time, {}
    if series.timestamps is not None:
        check_limit(path, "bytes of times", series.timestamps.nbytes, MAX_LOADED_BYTES)
        times = series.timestamps[:]
        clock = read_clock(path, times) if len(times) == samples else None
        if not clock:
            raise damaged(path, "the timestamps do not fit the samples")
        rate_hz, onset_s, cuts = clock.rate_hz(1), np.nanmin(times), clock.cuts(path, 1)
    recording = from_fetchers(path, fetchers, samples, float(rate_hz), hints, names, [series.unit] * width)
    usual = "lfp" if type(series.parent).__name__ == "LFP" else _other_kind(series.name)
    marks = map(_marks, electrodes or [{}] * width)
    channels = tuple(
        replace(channel, kind=kind or usual, bad=bad)
        for channel, (kind, bad) in zip(recording.channels, marks, strict=True)
    )
    return with_cuts(replace(recording, channels=channels), cuts), float(onset_s)


def _marks(electrode: dict[str, str]) -> tuple[str, bool]:
    """Its type, and whether it is bad. The standard has no columns for these, so these are the usual ones."""
    kinds = [declared_kind(electrode.get(column, "")) for column in TYPE_COLUMNS]
    # Such a column may as well describe the hardware, as in `tetrode`.
    kinds = [kind for kind in kinds if kind in EEG_TYPES or not is_eeg(kind)]
    kinds += [_other_kind(electrode.get(column, "")) for column in ("location", "group_name")]
    bad = any(electrode.get(column, "").lower() in values for column, values in BAD_MARKS.items())
    return next(filter(None, kinds), ""), bad


def _other_kind(text: str) -> str:
    """Of a place or series that is named after the heart, eyes or muscles, and not also after the brain."""
    match = re.search("E[CK]G|EOG|EMG", text)
    return match[0].lower() if match and not re.search("EEG|ECOG|LFP", text.upper()) else ""


def _fetch(
    path: Path, name: str, column: int, gain: float, offset: float, start: int, stop: int
) -> np.ndarray:
    with _opened(path) as file:
        data = file[name]
        return (data[start:stop, column] if data.ndim == 2 else data[start:stop]) * np.float64(gain) + offset
