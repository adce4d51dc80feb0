"""Siemens RDA. spec2nii gives the same points, but takes a second to start where this takes 5 ms."""

from pathlib import Path

import numpy as np

from neurofold._internal.text import decode_field, read_bytes
from neurofold.readers.limits import MAX_LOADED_BYTES, damaged
from neurofold.readers.mrs import dicom
from neurofold.readers.mrs.acquisition import check_sequence
from neurofold.readers.mrs.scanner import as_grid, count, from_decays, header_fields, number
from neurofold.readers.recording import Hints, Spectra

NAMES = ("sequencename", "sequencedescription", "protocolname", "seriesdescription")
END_OF_HEADER = b">>> End of header <<<"


def read(path: Path, hints: Hints) -> Spectra:
    """An RDA file, or else DICOM."""
    if path.suffix.lower() != ".rda":
        return dicom.read(path, hints)
    return _read_rda(path, read_bytes(path, MAX_LOADED_BYTES), hints)


def _read_rda(path: Path, raw: bytes, hints: Hints) -> Spectra:
    head, found, data = raw.partition(END_OF_HEADER)
    if not found:
        raise damaged(path, "the file has no Siemens RDA header")
    fields = header_fields(decode_field(head))
    data = data.removeprefix(b"\r").removeprefix(b"\n")
    if len(data) % 16:
        raise damaged(path, "the data is cut short")
    x, y, z = (count(fields, f"csimatrixsize[{axis}]") for axis in range(3))
    decays = as_grid(path, np.frombuffer(data, "<c16"), x, y, z, count(fields, "vectorsize"))
    mhz, dwell_s = number(fields, "mrfrequency"), number(fields, "dwelltime", 1e-6)
    check_sequence(path, *(fields.get(key, "") for key in NAMES))
    nucleus, field_t = fields.get("nucleus", ""), number(fields, "magneticfieldstrength")
    return from_decays(path, decays, hints, mhz, dwell_s, nucleus=nucleus, field_t=field_t)
