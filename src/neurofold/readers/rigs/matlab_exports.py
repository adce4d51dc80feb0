"""What LabChart, AcqKnowledge and Spike2 export for MATLAB. None is a plain matrix with a rate."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.errors import InputError
from neurofold.readers.channels import check_rate, from_fetchers, in_memory, make_channel, microvolts_per
from neurofold.readers.limits import MAX_CHANNELS, check_limit, damaged, parsing
from neurofold.readers.matfile import scalar, structs
from neurofold.readers.recording import Annotation, Channel, Hints, Recording, Stretch

SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "us": 1e-6}
DATENUM_OF_1970 = 719529


def from_variables(path: Path, variables: dict[str, Any], hints: Hints) -> Recording | None:
    """None if they are no such export."""
    if variables.keys() & {"datastart", "dataend"}:
        with parsing(path, "LabChart"):
            return _labchart(path, variables, hints)
    if variables.keys() >= {"isi", "isi_units"}:
        with parsing(path, "AcqKnowledge"):
            return _acqknowledge(path, variables, hints)
    signals = [one for value in variables.values() for one in structs(value) if "title" in one]
    if waves := [one for one in signals if one.keys() >= {"values", "interval", "start", "length"}]:
        with parsing(path, "Spike2"):
            return _spike2(path, waves, [one for one in signals if "start" not in one], hints)
    return None


def _texts(value: Any) -> list[str]:
    """The rows of a matrix of characters."""
    return value if isinstance(value, list) else [value or ""]


def _labchart(path: Path, fields: dict[str, Any], hints: Hints) -> Recording:
    """All samples lie end to end in `data`. The other matrices have a row a channel and a column a block."""
    data, rates_hz = fields["data"].ravel(), fields["samplerate"].astype(float)
    firsts, lasts = fields["datastart"].astype(int), fields["dataend"].astype(int)
    check_limit(path, "channels", len(firsts), MAX_CHANNELS)
    is_on = firsts > 0
    if lasts.max() > len(data) or (lasts < firsts)[is_on].any() or (lasts - firsts)[is_on].sum() > len(data):
        raise damaged(path, "`datastart` and `dataend` do not fit `data`")
    durations_s = np.divide(lasts - firsts + 1, rates_hz, where=is_on, out=np.zeros(firsts.shape)).max(axis=0)
    # Exported as 16 bits, the samples are counts.
    gains = fields.get("scaleunits", np.ones(firsts.shape))
    offsets = fields.get("scaleoffset", np.zeros(firsts.shape))
    units, channels = ["", *_texts(fields.get("unittext"))], []
    for row, name in zip(range(len(firsts)), _texts(fields["titles"]), strict=True):
        blocks = np.flatnonzero(is_on[row])
        if not len(blocks):
            continue
        own = [units[max(int(number), 0)] for number in fields["unittextmap"][row, blocks]]
        if len(set(rates_hz[row, blocks])) > 1 or len({bool(microvolts_per(u)) or u for u in own}) > 1:
            raise InputError(
                path, "a channel's rate or unit differs between blocks", "Export each block alone."
            )
        rate_hz = check_rate(path, rates_hz[row, blocks[0]])
        bounds = np.rint(np.cumsum([0, *durations_s]) * rate_hz).astype(int)
        check_limit(path, "samples", bounds[-1], 100 * len(data))
        values = np.full(bounds[-1], np.nan, np.float32)
        for block, unit in zip(blocks, own, strict=True):
            part = data[firsts[row, block] - 1 : lasts[row, block]][: bounds[block + 1] - bounds[block]]
            gain = float(gains[row, block]) * (microvolts_per(unit) or 1)
            values[bounds[block] :][: len(part)] = (part + float(offsets[row, block])) * gain
        unit = "uV" if microvolts_per(own[0]) else own[0]
        channels.append(
            make_channel(name or f"ch{row + 1}", rate_hz, len(values), unit, in_memory(values), hints)
        )
    days = fields["blocktimes"].ravel().astype(float)
    stretches, end_s = [], 0.0
    for day, duration_s in zip(days.tolist(), durations_s.tolist(), strict=True):
        stretches.append(Stretch(max(end_s, round((day - float(days[0])) * 86400, 3)), duration_s))
        end_s = stretches[-1].onset_s + duration_s
    notes, texts, ticks_hz = [], _texts(fields.get("comtext")), np.ravel(fields.get("tickrate", ()))
    for _, block, tick, _, text in () if fields.get("com") is None else fields["com"].astype(int):
        onset_s = stretches[block - 1].onset_s + float(tick / ticks_hz[block - 1])
        notes.append(Annotation(onset_s, 0.0, texts[text - 1]))
    start = datetime(1970, 1, 1) + timedelta(seconds=round((days[0] - DATENUM_OF_1970) * 86400, 3))
    return Recording(tuple(channels), tuple(one for one in stretches if one.duration_s), start, tuple(notes))


def _acqknowledge(path: Path, fields: dict[str, Any], hints: Hints) -> Recording:
    data, interval, seconds = fields["data"], scalar(fields["isi"]), SECONDS.get(fields["isi_units"].lower())
    if not interval or not seconds:
        raise InputError(path, "`isi` and `isi_units` give no time", "Export it with samples spaced in ms.")
    fetchers = [in_memory(column) for column in data.T]
    names, units = _texts(fields["labels"]), _texts(fields["units"])
    return from_fetchers(path, fetchers, len(data), 1 / (interval * seconds), hints, names, units)


def _spike2(path: Path, waves: list[dict[str, Any]], marks: list[dict[str, Any]], hints: Hints) -> Recording:
    """A struct a channel. Those of markers have `times` and no `start`."""
    channels: list[Channel] = []
    for wave in waves:
        values = wave["values"].ravel()
        if values.dtype.kind != "f":
            values = values * wave["scale"].item() + float(wave["offset"].item())
        fetchers, rate_hz = [in_memory(values)], 1 / wave["interval"].item()
        names, units = [wave["title"]], [wave.get("units") or ""]
        channels += from_fetchers(path, fetchers, len(values), rate_hz, hints, names, units).channels
    starts_s = np.array([wave["start"].item() for wave in waves], float)
    durations_s = np.array([one.samples / one.rate_hz for one in channels])
    slack_s = 2 / min(one.rate_hz for one in channels)
    has_pause = any(
        np.ptp(wave["times"]) > duration_s + slack_s
        for wave, duration_s in zip(waves, durations_s, strict=True)
        if wave.get("times") is not None
    )
    if has_pause or max(np.ptp(starts_s), np.ptp(durations_s)) > slack_s:
        raise InputError(path, "its channels pause, or cover different times", "Give the .smr file itself.")
    duration_s = float(durations_s.min())
    notes = []
    for mark in marks:
        times_s = [] if mark.get("times") is None else (mark["times"].ravel() - starts_s.min()).tolist()
        texts = _texts(mark["text"]) if mark.get("text") else [mark["title"]] * len(times_s)
        notes += [Annotation(time_s, 0.0, text) for time_s, text in zip(times_s, texts, strict=True)]
    kept = (replace(one, samples=min(one.samples, round(duration_s * one.rate_hz))) for one in channels)
    return Recording(tuple(kept), (Stretch(0.0, duration_s),), annotations=tuple(notes))
