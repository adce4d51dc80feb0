"""Siemens spectroscopy: RDA, and DICOM from both the older systems and XA."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.errors import InputError
from neurofold.readers.limits import MAX_LOADED_BYTES, damaged, parsing
from neurofold.readers.recording import Hints, Spectra
from neurofold.readers.scanner import as_grid, count, from_decays, header_fields, number
from neurofold.text import decode_field, read_bytes

END_OF_HEADER = b">>> End of header <<<"


def read(path: Path, hints: Hints) -> Spectra:
    raw = read_bytes(path, MAX_LOADED_BYTES)
    return _read_rda(path, raw, hints) if path.suffix.lower() == ".rda" else _read_dicom(path, raw, hints)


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
    return from_decays(path, decays, hints, mhz, dwell_s, nucleus=fields.get("nucleus", ""))


def _read_dicom(path: Path, raw: bytes, hints: Hints) -> Spectra:
    import pydicom

    with parsing(path, "DICOM"):
        dataset = pydicom.dcmread(io.BytesIO(raw))
        if "SpectroscopyData" in dataset:
            fields = {element.keyword: _first(element.value) for element in dataset if element.VR != "SQ"}
            decays = np.frombuffer(dataset.SpectroscopyData, "<c8").conj()
            bandwidth_hz = number(fields, "SpectralWidth")
            mhz, dwell_s = number(fields, "TransmitterFrequency"), 1 / bandwidth_hz if bandwidth_hz else None
        elif data := _private(dataset, 0x7FE1, "SIEMENS CSA NON-IMAGE"):
            fields = _csa_fields(_private(dataset, 0x0029, "SIEMENS CSA HEADER"))
            decays = np.frombuffer(data, "<c8")
            mhz, dwell_s = number(fields, "ImagingFrequency"), number(fields, "RealDwellTime", 1e-9)
        else:
            raise InputError(
                path, "this DICOM file holds no spectroscopy data", "Export the spectrum, not an image."
            )
    if (
        fields.get("SignalDomainColumns", "TIME") != "TIME"
        or fields.get("DataRepresentation", "COMPLEX") != "COMPLEX"
    ):
        raise InputError(
            path, "the data is not a complex time-domain signal", "Export the unprocessed signal."
        )
    x, y, z, points = (
        count(fields, key) for key in ("Columns", "Rows", "NumberOfFrames", "DataPointColumns")
    )
    decays = as_grid(path, decays, x, y, z, points)
    if x * y == 1 and z > 1:
        cause = f"the file holds {z} frames of one voxel, which may be repetitions or water references"
        raise InputError(path, cause, "Convert it to NIfTI-MRS, which says what they are.")
    return from_decays(path, decays, hints, mhz, dwell_s, nucleus=fields.get("ResonantNucleus", ""))


def _private(dataset: Any, group: int, creator: str) -> bytes:
    try:
        return dataset.get_private_item(group, 0x10, creator).value
    except KeyError:
        return b""


def _csa_fields(header: bytes) -> dict[str, str]:
    from nibabel.nicom import csareader

    return {
        name: str(tag["items"][0]) for name, tag in csareader.read(header)["tags"].items() if tag["items"]
    }


def _first(value: Any) -> str:
    from pydicom.multival import MultiValue

    if isinstance(value, list | MultiValue):
        value = value[0] if value else ""
    return "" if isinstance(value, bytes) else str(value)
