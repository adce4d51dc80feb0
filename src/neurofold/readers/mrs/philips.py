"""Philips spectroscopy: data in an SDAT file, its header in a SPAR file.

Read here because spec2nii takes a grid's voxels, and the steps of most edited sequences, for repetitions.
"""

from pathlib import Path

import numpy as np

from neurofold._internal.text import read_bytes, read_text
from neurofold.errors import InputError
from neurofold.readers.limits import MAX_HEADER_BYTES, MAX_LOADED_BYTES, damaged
from neurofold.readers.mrs.acquisition import check_sequence
from neurofold.readers.mrs.scanner import as_grid, count, from_decays, from_repetitions, header_fields, number
from neurofold.readers.recording import Hints, Spectra
from neurofold.readers.siblings import require_sibling, sibling


def sidecars(path: Path) -> list[Path]:
    other = sibling(path, path.stem + _other_suffix(path))
    return [other] if other else []


def read(path: Path, hints: Hints) -> Spectra:
    """Either file of the pair may be named."""
    other = require_sibling(path, path.stem + _other_suffix(path))
    data, header = (path, other) if path.suffix.lower() == ".sdat" else (other, path)
    fields = header_fields(read_text(header, MAX_HEADER_BYTES, any_code_page=True))
    raw = read_bytes(data, MAX_LOADED_BYTES)
    if len(raw) % 8:
        raise damaged(data, "the data is cut short")
    decays = _from_vax(raw).view(np.complex128).conj()
    points, rows = count(fields, "samples"), count(fields, "rows")
    mhz, bandwidth_hz = number(fields, "synthesizer_frequency", 1e-6), number(fields, "sample_frequency")
    dwell_s, nucleus = 1 / bandwidth_hz if bandwidth_hz else None, fields.get("nucleus", "")
    check_sequence(path, fields.get("scan_id", ""), repeated=rows > 1)
    axis = fields.get("spec_col_extension", "").lower()
    if "hz" in axis or "ppm" in axis:
        raise InputError(path, "the data is not a time-domain signal", "Export the unprocessed signal.")
    if fields.get("phase_encoding_enable") == "yes":
        x, y = count(fields, "dim2_pnts"), count(fields, "dim3_pnts")
        grid = as_grid(path, decays, x, y, rows // max(x * y, 1), points)
        return from_decays(path, grid, hints, mhz, dwell_s, nucleus=nucleus)
    if rows > 1 and "yes" in (fields.get(f"{kind}_measurement_enable") for kind in ("t1", "t2")):
        cause = "the rows are a series for T1 or T2, not repetitions"
        raise InputError(path, cause, "Export the spectrum of one echo time.")
    decays = as_grid(path, decays, rows, 1, 1, points)[:, 0, 0]
    return from_repetitions(path, decays, hints, mhz, dwell_s, nucleus=nucleus)


def _other_suffix(path: Path) -> str:
    return ".SPAR" if path.suffix.lower() == ".sdat" else ".SDAT"


def _from_vax(raw: bytes) -> np.ndarray:
    """VAX F floats: sign, 8 bits of exponent and 23 of fraction, in two 16-bit words, the high one first."""
    high, low = np.frombuffer(raw, "<u2").astype(np.int32).reshape(-1, 2).T
    exponent = high >> 7 & 0xFF
    size = np.ldexp(((high & 0x7F | 0x80) << 16 | low).astype(np.float64), exponent - 128 - 24)
    return np.where(exponent == 0, 0, np.where(high >> 15, -size, size))
