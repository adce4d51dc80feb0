"""Spectroscopy in DICOM: the standard's own object, and the older private ones of Siemens and Philips.

spec2nii reads the same three vendors, but ignores ChemicalShiftReference and refuses Philips's grids.
"""

import io
from pathlib import Path
from typing import Any

import numpy as np

from neurofold._internal.text import read_bytes
from neurofold.errors import InputError, Notice
from neurofold.readers.limits import MAX_LOADED_BYTES, parsing
from neurofold.readers.mrs.acquisition import check_sequence, edited
from neurofold.readers.mrs.scanner import as_grid, centre, count, from_decays, from_repetitions, number
from neurofold.readers.recording import Hints, Spectra

NAMES = ("SequenceName", "PulseSequenceName", "ProtocolName", "SeriesDescription")
PHILIPS_DATA, PHILIPS_FRAMES, PHILIPS_IS_WATER = 0x20051270, 0x2005140F, 0x20051304
# Where Philips's classic object keeps what the standard one has under these keywords.
PHILIPS_FIELDS = {
    "SpectralWidth": 0x20051357,
    "TransmitterFrequency": 0x20011083,
    "ResonantNucleus": 0x20011087,
    "Edited": 0x20051597,
}


def read(path: Path, hints: Hints) -> Spectra:
    import pydicom

    with parsing(path, "DICOM"):
        dataset = pydicom.dcmread(io.BytesIO(read_bytes(path, MAX_LOADED_BYTES)))
        is_philips = "PHILIPS" in str(dataset.get("Manufacturer", "")).upper()
        fields, decays = _philips(path, dataset) if is_philips else _signal(path, dataset)
        marks = dataset[PHILIPS_FRAMES].value if is_philips and PHILIPS_FRAMES in dataset else []
        is_water = np.array([_tag(frame, PHILIPS_IS_WATER) not in ("", "0") for frame in marks], bool)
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
    if fields.get("Edited") == "Y":
        raise edited(path)
    check_sequence(path, *(fields.get(key, "") for key in NAMES), repeated=x * y == 1 and z > 1)
    decays = as_grid(path, decays, x, y, z, points)
    mhz = number(fields, "TransmitterFrequency") or number(fields, "ImagingFrequency")
    bandwidth_hz = number(fields, "SpectralWidth")
    dwell_s = number(fields, "RealDwellTime", 1e-9) or (1 / bandwidth_hz if bandwidth_hz else None)
    facts: dict[str, Any] = {
        "nucleus": fields.get("ResonantNucleus") or fields.get("ImagedNucleus", ""),
        "field_t": number(fields, "MagneticFieldStrength"),
        "centre_ppm": centre(fields, "ChemicalShiftReference"),
    }
    if x * y > 1 or z == 1:
        return from_decays(path, decays, hints, mhz, dwell_s, **facts)
    if not is_philips:
        cause = f"the file holds {z} frames of one voxel, which may be repetitions or water references"
        raise InputError(path, cause, "Convert it to NIfTI-MRS, which says what they are.")
    frames = decays[0, 0]
    if len(is_water) != z or not is_water.any():
        referenced = fields.get("WaterReferencedPhaseCorrection") == "YES"
        is_water = np.arange(z) == 1 if referenced and z == 2 else np.zeros(z, bool)
    if is_water.any() and not is_water.all():
        frames = frames[~is_water]
        facts["notices"] = (Notice("water-reference", "The file's water reference was left out."),)
    return from_repetitions(path, frames, hints, mhz, dwell_s, **facts)


def _signal(path: Path, dataset: Any) -> tuple[dict[str, str], np.ndarray]:
    """The header's fields, and the points with the sign of NIfTI-MRS."""
    fields = _fields(dataset)
    if "SpectroscopyData" in dataset:
        decays = np.frombuffer(dataset.SpectroscopyData, "<c8")
        # United Imaging alone stores the sign that the standard does not prescribe.
        is_uih = fields.get("Manufacturer", "").upper().startswith(("UIH", "UNITED IMAGING"))
        return fields, decays if is_uih else decays.conj()
    if data := _private(dataset, 0x7FE1, "SIEMENS CSA NON-IMAGE"):
        csa = _csa_fields(_private(dataset, 0x0029, "SIEMENS CSA HEADER"))
        return {key: fields[key] for key in NAMES if key in fields} | csa, np.frombuffer(data, "<c8")
    raise InputError(path, "this DICOM file holds no spectroscopy data", "Export the spectrum, not an image.")


def _philips(path: Path, dataset: Any) -> tuple[dict[str, str], np.ndarray]:
    stated = {key: _tag(dataset, tag) for key, tag in PHILIPS_FIELDS.items()}
    own = {key: value for key, value in stated.items() if value}
    if "SpectroscopyData" in dataset or PHILIPS_DATA not in dataset:
        fields, decays = _signal(path, dataset)
        return own | fields, decays
    inner = _fields(dataset[PHILIPS_FRAMES].value[0]) if PHILIPS_FRAMES in dataset else {}
    decays = np.frombuffer(dataset[PHILIPS_DATA].value, "<c8").conj()
    fields = own | inner | _fields(dataset)
    steps = ("PhaseColumns", "PhaseRows", "OutOfPlanePhaseSteps")
    if any(count(fields, f"SpectroscopyAcquisition{key}") > 1 for key in steps):
        cause = "this is a part of a grid in Philips's classic DICOM, which does not say where its voxels lie"
        raise InputError(path, cause, "Export it as enhanced DICOM, or as SDAT with SPAR.")
    points = count(
        fields, "DataPointColumns", count(fields, "SpectroscopyAcquisitionDataColumns", len(decays))
    )
    return fields | {"DataPointColumns": str(points), "NumberOfFrames": str(len(decays) // points)}, decays


def _fields(dataset: Any) -> dict[str, str]:
    fields = {element.keyword: _first(element.value) for element in dataset if element.VR != "SQ"}
    return {key: value for key, value in fields.items() if value}


def _tag(dataset: Any, tag: int) -> str:
    return _first(dataset[tag].value) if tag in dataset else ""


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
    return "" if value is None or isinstance(value, bytes) else str(value)
