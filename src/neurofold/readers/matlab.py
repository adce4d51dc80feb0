"""MATLAB files that hold a signal, an EEGLAB dataset, FieldTrip data, or spectra."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.errors import InputError, Notice
from neurofold.readers.channels import in_memory
from neurofold.readers.eeg import eeglab, fieldtrip
from neurofold.readers.eeg.columns import NOT_A_CHANNEL, TIME_WORD, from_columns, from_series
from neurofold.readers.limits import MAX_CHANNELS, check_limit
from neurofold.readers.matfile import load, scalar, structs
from neurofold.readers.mrs.spectrum_table import on_falling_axis
from neurofold.readers.recording import Hints, Recording, Spectra
from neurofold.readers.rigs import matlab_exports

RATE_NAMES = (
    "fs",
    "srate",
    "sfreq",
    "fsample",
    "rate",
    "sampling_rate",
    "samplingrate",
    "sampling_frequency",
)
CHANNEL_NAMES = ("channels", "ch_names", "channel_names", "labels", "label")
NAMES_CHANNELS = re.compile(r"titles|channels|ch(an|annel)?_?(names|labels|titles)")
SIGNAL_NAMES = ("data", "eeg", "signal", "signals", "spectra", "x", "val")
# The files of Lu et al. state no axis; this one was fitted to four metabolite peaks.
FRANKFURT_PPM = 4.233 - 0.01303 * np.arange(288)


def read(path: Path, hints: Hints) -> Recording | Spectra:
    return from_variables(path, load(path), hints)


def from_variables(path: Path, variables: dict[str, Any], hints: Hints) -> Recording | Spectra:
    if dataset := eeglab.find_dataset(variables):
        return eeglab.from_dataset(path, dataset, hints)
    if data := fieldtrip.find_data(path, variables):
        return fieldtrip.from_data(path, data, hints)
    if (table := frankfurt_table(variables)) is not None:
        return on_falling_axis(path, FRANKFURT_PPM, table[:, 2:])
    if exported := matlab_exports.from_variables(path, variables, hints):
        return exported
    fields = {name.lower(): value for name, value in variables.items()}
    for value in variables.values():
        inner = structs(value)
        if len(inner) == 1:
            fields |= {name.lower(): member for name, member in inner[0].items()}
    ppm = fields.pop("ppm", None)
    ppm = ppm if isinstance(ppm, np.ndarray) and ppm.dtype.kind == "f" else None
    values = _pick_matrix(path, fields, 0 if ppm is None else ppm.size)
    if ppm is not None and ppm.size in (values.shape[0], values.shape[-1]):
        values = values if values.shape[-1] == ppm.size else np.moveaxis(values, 0, -1)
        return on_falling_axis(path, ppm.ravel(), values[:, :, None] if values.ndim == 3 else values)

    _refuse_other_layouts(path, variables, fields, values)
    rate_hz = next(filter(None, (scalar(fields.get(name)) for name in RATE_NAMES)), None)
    lists = (fields.get(name) for name in CHANNEL_NAMES)
    names = next((n for n in lists if isinstance(n, list) and len(n) == min(values.shape)), [])
    names = names if all(isinstance(name, str) for name in names) else []
    values = values.T if values.shape[1] > values.shape[0] else values
    check_limit(path, "channels", values.shape[1], MAX_CHANNELS)
    hints = Hints(rate_hz or hints.rate_hz, hints.unit)
    clocks = {
        name: value.ravel()
        for name, value in fields.items()
        if _is_time(name) and isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
        if value.size == max(value.shape) == len(values) and not np.shares_memory(value, values)
    }
    series = [in_memory(column) for column in (*values.T, *clocks.values())]
    try:
        return from_series(path, series, len(values), [*(names or [""] * values.shape[1]), *clocks], hints)
    except InputError as error:
        if not (clocks and rate_hz):
            raise
        # Another variable need not be this signal's time, so the rate that the file states stands.
        recording = from_columns(path, values, names, hints)
        notice = Notice("time-column", f"The file's own rate was used, although {error.cause}.")
        return replace(recording, notices=(*recording.notices, notice))


def _refuse_other_layouts(
    path: Path, variables: dict[str, Any], fields: dict[str, Any], values: np.ndarray
) -> None:
    """Signs that the matrix is not the whole signal, or holds several channels end to end."""
    remedy = "Save the samples as one matrix called `data`, a row a channel, or export them as EDF."
    name = next(name for name, value in fields.items() if value is values)
    holders = [one for value in variables.values() for one in structs(value) if name in map(str.lower, one)]
    if len(holders) > 1 and name not in map(str.lower, variables):
        raise InputError(path, f"{len(holders)} structs each hold a signal, in an unknown layout", remedy)
    lists = (
        value for key, value in fields.items() if NAMES_CHANNELS.fullmatch(key) and isinstance(value, list)
    )
    if min(values.shape) == 1 and (count := max(map(len, lists), default=0)) > 1:
        raise InputError(path, f"the file names {count} channels, but its samples are one vector", remedy)


def _is_time(name: str) -> bool:
    return name == "t" or TIME_WORD.search(name) is not None


def frankfurt_table(variables: dict[str, Any]) -> np.ndarray | None:
    """`DATA` of the Frankfurt tumour cohort, (spectra, 290): patient, label and 288 points."""
    table = variables.get("DATA")
    if not isinstance(table, np.ndarray) or table.shape[1:] != (290,) or table.dtype.kind != "f":
        return None
    return table if np.isin(table[:, 1], (0, 1, 2)).all() and np.isfinite(table[:, 0]).all() else None


def _pick_matrix(path: Path, fields: dict[str, Any], points: int) -> np.ndarray:
    """It has two dimensions, unless it is a grid of spectra of so many points."""
    matrices = {
        name: value
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and value.size > 1
        if not (
            NOT_A_CHANNEL.fullmatch(name)
            or (_is_time(name) and min(value.shape) == 1 and "series" not in name)
        )
    }
    chosen = [name for name in matrices if name in SIGNAL_NAMES] or list(matrices)
    if len(chosen) != 1:
        cause = f"the file holds {len(chosen)} matrices that could be the signal"
        raise InputError(path, cause, "Save the samples as one matrix called `data`.")
    values = matrices[chosen[0]]
    is_grid = values.ndim in (3, 4) and points in (values.shape[0], values.shape[-1])
    if not (values.ndim == 2 or is_grid) or values.dtype.kind not in "iuf":
        cause = f"the matrix is {values.dtype.name} of shape {values.shape}"
        raise InputError(path, cause, "Save real numbers, as channels by samples or samples by channels.")
    return values
