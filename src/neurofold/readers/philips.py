"""Philips spectroscopy: data in an SDAT file, its header in a SPAR file."""

from pathlib import Path

import numpy as np

from neurofold.readers.limits import MAX_HEADER_BYTES, MAX_LOADED_BYTES, damaged
from neurofold.readers.recording import Hints, Spectra
from neurofold.readers.scanner import as_grid, averaged, count, from_decays, header_fields, number
from neurofold.readers.siblings import require_sibling, sibling
from neurofold.text import read_bytes, read_text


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
    if fields.get("phase_encoding_enable") == "yes":
        x, y = count(fields, "dim2_pnts"), count(fields, "dim3_pnts")
        decays, notices = as_grid(path, decays, x, y, rows // max(x * y, 1), points), averaged(1)
    else:
        decays, notices = (
            as_grid(path, decays, rows, 1, 1, points).mean(axis=0, keepdims=True),
            averaged(rows),
        )
    mhz, bandwidth_hz = number(fields, "synthesizer_frequency", 1e-6), number(fields, "sample_frequency")
    dwell_s = 1 / bandwidth_hz if bandwidth_hz else None
    return from_decays(path, decays, hints, mhz, dwell_s, nucleus=fields.get("nucleus", ""), notices=notices)


def _other_suffix(path: Path) -> str:
    return ".SPAR" if path.suffix.lower() == ".sdat" else ".SDAT"


def _from_vax(raw: bytes) -> np.ndarray:
    """VAX F floats: sign, 8 bits of exponent and 23 of fraction, in two 16-bit words, the high one first."""
    high, low = np.frombuffer(raw, "<u2").astype(np.int32).reshape(-1, 2).T
    exponent = high >> 7 & 0xFF
    size = np.ldexp(((high & 0x7F | 0x80) << 16 | low).astype(np.float64), exponent - 128 - 24)
    return np.where(exponent == 0, 0, np.where(high >> 15, -size, size))
