"""What all readers of time-domain spectroscopy share."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.errors import InputError, Notice
from neurofold.readers.limits import MAX_SPECTRUM_POINTS, check_limit, damaged
from neurofold.readers.mrs.acquisition import check_alternation, check_nucleus
from neurofold.readers.recording import Hints, Spectra

CENTRE_PPM = 4.65
MIN_POINTS = 16
# A row this many times stronger than the weak ones was measured without suppressing water.
WATER_ROW_RATIO = 10


def from_decays(
    path: Path,
    decays: np.ndarray,
    hints: Hints,
    spectrometer_mhz: float | None,
    dwell_s: float | None,
    *,
    nucleus: str = "",
    notices: tuple[Notice, ...] = (),
    centre_ppm: float = CENTRE_PPM,
    field_t: float | None = None,
) -> Spectra:
    """Spectra from decays (spectra, points) or a grid of them (x, y, z, points).

    The sign is that of NIfTI-MRS, ppm = 4.65 - f / f0; formats with the other sign pass the conjugate.
    """
    check_nucleus(path, nucleus, spectrometer_mhz, field_t)
    spectrometer_mhz = spectrometer_mhz or hints.spectrometer_mhz
    bandwidth_hz = 1 / dwell_s if dwell_s else hints.bandwidth_hz
    if not spectrometer_mhz or not bandwidth_hz:
        missing = {}
        if not spectrometer_mhz:
            missing["spectrometer frequency"] = "spectrometer_mhz"
        if not bandwidth_hz:
            missing["dwell time"] = "bandwidth_hz"
        columns = missing.values()
        flags = " and ".join(f"--{column.replace('_', '-')}" for column in columns)
        remedy = f"Give {' and '.join(columns)} in the manifest or the study, or use {flags}."
        raise InputError(path, f"the file states no {' and no '.join(missing)}", remedy)
    if not (1 <= spectrometer_mhz <= 2000 and 10 <= bandwidth_hz <= 1e6):
        cause = (
            f"{spectrometer_mhz:g} MHz with a bandwidth of {bandwidth_hz:g} Hz is not a possible measurement"
        )
        raise InputError(path, cause, "Check the units: the frequency in MHz, the bandwidth in Hz.")
    points = decays.shape[-1]
    check_limit(path, "points per spectrum", points, MAX_SPECTRUM_POINTS)
    if points < MIN_POINTS or not decays.size:
        raise damaged(path, f"the file holds no signal of {MIN_POINTS} points or more")
    with np.errstate(all="ignore"):
        values = np.fft.fftshift(np.fft.fft(decays.reshape(-1, points)), axes=1).astype(np.complex64)
        values[~np.isfinite(np.abs(values)).all(axis=1)] = np.nan
    ppm = centre_ppm - np.fft.fftshift(np.fft.fftfreq(points)) * bandwidth_hz / spectrometer_mhz
    is_grid = decays.ndim == 4 and len(values) > 1
    positions = np.indices(decays.shape[:3]).reshape(3, -1).T if is_grid else None
    return Spectra(ppm, values, positions, spectrometer_mhz, notices)


def from_repetitions(
    path: Path,
    rows: np.ndarray,
    hints: Hints,
    spectrometer_mhz: float | None,
    dwell_s: float | None,
    **facts: Any,
) -> Spectra:
    """The aligned mean of a voxel's decays (rows, points), less water references. Edited ones are refused."""
    each = from_decays(path, rows, hints, spectrometer_mhz, dwell_s, **facts)
    with np.errstate(all="ignore"):
        sizes = np.abs(each.values).max(axis=1)
        weak = np.quantile(sizes[sizes > 0], 0.25, method="lower") if (sizes > 0).any() else np.inf
        values = each.values[~(sizes > WATER_ROW_RATIO * weak)]
        check_alternation(path, each.ppm, values)
    notices = each.notices
    if water := len(rows) - len(values):
        message = f"{water} of {len(rows)} rows are as strong as unsuppressed water, and were left out."
        notices += (Notice("water-reference", message),)
    return replace(each, values=_means(each.ppm, values[None]), notices=notices)


def from_repeated_grids(
    path: Path,
    grids: np.ndarray,
    hints: Hints,
    spectrometer_mhz: float | None,
    dwell_s: float | None,
    **facts: Any,
) -> Spectra:
    """Each voxel's aligned mean, from decays (repetitions, x, y, z, points)."""
    each = [from_decays(path, grid, hints, spectrometer_mhz, dwell_s, **facts) for grid in grids]
    return replace(each[0], values=_means(each[0].ppm, np.stack([grid.values for grid in each], axis=1)))


def _means(ppm: np.ndarray, voxels: np.ndarray) -> np.ndarray:
    """(voxels, points) of spectra (voxels, repetitions, points)."""
    from neurofold.signal.mrs.repetitions import aligned_mean  # It loads SciPy, which EEG does not need.

    with np.errstate(all="ignore"):
        return np.array([aligned_mean(ppm, rows) for rows in voxels], np.complex64)


def centre(fields: dict[str, str], key: str) -> float:
    """The ppm at the middle of the axis. Scanners write 0, or nonsense, where they do not state it."""
    ppm = number(fields, key)
    return ppm if ppm and 0.01 < ppm < 20 else CENTRE_PPM


def header_fields(text: str) -> dict[str, str]:
    """The `key: value` lines of a header, under lower-case keys."""
    lines = (line.partition(":") for line in text.splitlines())
    return {key.strip().lower(): value.strip().strip('"') for key, colon, value in lines if colon}


def number(fields: dict[str, str], key: str, factor: float = 1.0) -> float | None:
    """A field's value times `factor`, or None unless it is a number above 0."""
    try:
        value = float(re.sub("[dD]", "e", fields.get(key, "")).replace(",", ".")) * factor
    except ValueError:
        return None
    return value if 0 < value < math.inf else None


def count(fields: dict[str, str], key: str, default: int = 1) -> int:
    return int(number(fields, key) or default)


def as_grid(path: Path, decays: np.ndarray, x: int, y: int, z: int, points: int) -> np.ndarray:
    """(x, y, z, points) from values in which x runs fastest after the points."""
    if min(x, y, z, points) < 1 or x * y * z * points != decays.size:
        raise damaged(path, f"the header's sizes do not fit the {decays.size:,} points in the file")
    return decays.reshape(z, y, x, points).transpose(2, 1, 0, 3)
