"""MATLAB files that hold a signal, an EEGLAB dataset, or spectra."""

from pathlib import Path
from typing import Any

import numpy as np

from neurofold.errors import InputError
from neurofold.readers import eeglab
from neurofold.readers.columns import NOT_A_CHANNEL, from_columns
from neurofold.readers.matfile import load, scalar, structs
from neurofold.readers.recording import Hints, Recording, Spectra
from neurofold.readers.spectrum_table import on_falling_axis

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
SIGNAL_NAMES = ("data", "eeg", "signal", "signals", "spectra", "x", "val")
# The files of Lu et al. state no axis; this one was fitted to four metabolite peaks.
FRANKFURT_PPM = 4.233 - 0.01303 * np.arange(288)


def read(path: Path, hints: Hints) -> Recording | Spectra:
    variables = load(path)
    if dataset := eeglab.find_dataset(variables):
        return eeglab.from_dataset(path, dataset, hints)
    if (table := frankfurt_table(variables)) is not None:
        return on_falling_axis(path, FRANKFURT_PPM, table[:, 2:])
    fields = {name.lower(): value for name, value in variables.items()}
    for value in variables.values():
        if len(inner := structs(value)) == 1:
            fields |= {name.lower(): member for name, member in inner[0].items()}
    ppm = fields.pop("ppm", None)
    values = _pick_matrix(path, fields)
    if isinstance(ppm, np.ndarray) and ppm.size in values.shape and ppm.dtype.kind == "f":
        return on_falling_axis(path, ppm.ravel(), values if values.shape[1] == ppm.size else values.T)

    rate_hz = next(filter(None, (scalar(fields.get(name)) for name in RATE_NAMES)), None)
    lists = (fields.get(name) for name in CHANNEL_NAMES)
    names = next((n for n in lists if isinstance(n, list) and len(n) == min(values.shape)), [])
    names = names if all(isinstance(name, str) for name in names) else []
    values = values.T if values.shape[1] > values.shape[0] else values
    return from_columns(path, values, names, Hints(rate_hz or hints.rate_hz, hints.unit))


def frankfurt_table(variables: dict[str, Any]) -> np.ndarray | None:
    """`DATA` of the Frankfurt tumour cohort, (spectra, 290): patient, label and 288 points."""
    table = variables.get("DATA")
    if not isinstance(table, np.ndarray) or table.shape[1:] != (290,) or table.dtype.kind != "f":
        return None
    return table if np.isin(table[:, 1], (0, 1, 2)).all() and np.isfinite(table[:, 0]).all() else None


def _pick_matrix(path: Path, fields: dict[str, Any]) -> np.ndarray:
    matrices = {
        name: value
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and value.size > 1 and not NOT_A_CHANNEL.fullmatch(name)
    }
    chosen = [name for name in matrices if name in SIGNAL_NAMES] or list(matrices)
    if len(chosen) != 1:
        cause = f"the file holds {len(chosen)} matrices that could be the signal"
        raise InputError(path, cause, "Save the samples as one matrix called `data`.")
    values = matrices[chosen[0]]
    if values.ndim != 2 or values.dtype.kind not in "iuf":
        cause = f"the matrix is {values.dtype.name} of shape {values.shape}"
        raise InputError(path, cause, "Save real numbers, as channels by samples or samples by channels.")
    return values
