"""NIfTI-MRS, of a single voxel or a grid. nibabel parses the header."""

import io
import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from neurofold._internal.text import read_bytes
from neurofold.errors import InputError
from neurofold.readers import bids_json
from neurofold.readers.limits import MAX_LOADED_BYTES, check_limit, damaged, parsing
from neurofold.readers.mrs.acquisition import check_sequence, edited
from neurofold.readers.mrs.scanner import CENTRE_PPM, from_decays, from_repeated_grids, from_repetitions
from neurofold.readers.recording import Hints, Spectra

MRS_EXTENSION = 44
DEFAULT_DIMENSIONS = ("DIM_COIL", "DIM_DYN", "DIM_INDIRECT_0")
SECONDS = {"msec": 1e-3, "usec": 1e-6}
MAX_COILS = 256
NAMES = ("SequenceName", "ProtocolName", "PulseSequenceType")
EDITING = ("EditPulse", "EditTarget")
FROM_SIDECARS = ("SpectrometerFrequency", "ResonantNucleus", "EditCondition", *EDITING, *NAMES)
NOT_REPEATED = ("EchoTime", "InversionTime", "MixingTime", "RxOffset", "WaterSuppressed")


def read(path: Path, hints: Hints, averages: int = 0) -> Spectra:
    """Coils are combined, and repetitions aligned and averaged; any other extra dimension is refused.

    A dimension without a meaning holds repetitions if the scanner states so many `averages`.
    """
    from nibabel import Nifti1Header, Nifti2Header

    raw = read_bytes(path, MAX_LOADED_BYTES)
    with parsing(path, "NIfTI"):
        kind = Nifti2Header if Nifti2Header.may_contain_header(raw[:540]) else Nifti1Header
        header = kind.from_fileobj(io.BytesIO(raw), check=False)
        shape, dtype, offset = header.get_data_shape(), header.get_data_dtype(), header.get_data_offset()
        if dtype.kind != "c" or len(shape) < 4:
            raise InputError(
                path, "this is an image, not NIfTI-MRS", "Name the file of the complex MRS signal."
            )
        if min(shape) < 1 or not 0 < offset <= len(raw) - math.prod(shape) * dtype.itemsize:
            raise damaged(path, "the header claims more data than the file holds")
        decays = np.frombuffer(raw, dtype, math.prod(shape), offset).reshape(shape, order="F")
        texts = [part.content for part in header.extensions if part.get_code() == MRS_EXTENSION]
        facts = json.loads(texts[0].rstrip(b"\0")) if texts else {}
        facts = _with_sidecars(path, {key: value for key, value in facts.items() if value is not None})
        mhz = float(np.ravel(facts.get("SpectrometerFrequency") or 0)[0])
        nucleus = str(np.ravel(facts.get("ResonantNucleus") or "")[0])
        dwell_s = float(header["pixdim"][4]) * SECONDS.get(header.get_xyzt_units()[1], 1.0)
        width_hz = facts.get("SpectralWidth")
        if width_hz and not abs(np.ravel(width_hz)[0] * dwell_s - 1) < 0.01:
            if header["pixdim"][4] not in (0, 1):
                raise damaged(path, "its SpectralWidth contradicts its dwell time")
            dwell_s = 1 / float(np.ravel(width_hz)[0])
        centre_ppm = float(np.ravel(facts.get("SpecFreqChemShift", CENTRE_PPM))[0])
        centre_ppm += float(np.ravel(facts.get("RxOffset", 0))[0])  # TxOffset moves the pulses, not the axis.
        if not abs(centre_ppm) < 1000:
            raise damaged(path, "the chemical shift of the spectrometer frequency is not possible")
        meanings = [facts.get(f"dim_{5 + index}", name) for index, name in enumerate(DEFAULT_DIMENSIONS)]
        if any(facts.get("kSpace") or ()):
            raise InputError(path, "the grid is still in k-space", "Reconstruct it first.")
        _check_editing(path, facts, repeated=math.prod(shape[4:]) > 1)

    decays = decays.reshape(shape + (1,) * (7 - len(shape)))
    extra = {4 + index: meaning for index, meaning in enumerate(meanings) if decays.shape[4 + index] > 1}
    extra |= {
        axis: "DIM_DYN"
        for axis, meaning in extra.items()
        if meaning == "DIM_USER_0" and decays.shape[axis] == averages
    }
    if odd := [axis + 1 for axis, meaning in extra.items() if meaning not in ("DIM_DYN", "DIM_COIL")]:
        cause = f"dimension {odd[0]} holds neither repetitions nor coils, but editing steps or the like"
        raise InputError(path, cause, "Reduce it to one spectrum per voxel first.")
    repeats = tuple(axis for axis, meaning in extra.items() if meaning == "DIM_DYN")
    coils = math.prod(decays.shape[axis] for axis in extra if axis not in repeats)
    rows = np.moveaxis(decays, repeats, range(len(repeats))).reshape(-1, *shape[:4], coils)
    with np.errstate(all="ignore"):
        rows = (rows @ _coil_weights(path, rows.mean(axis=0)))[..., 0]
    stated: dict[str, Any] = {"nucleus": nucleus, "centre_ppm": centre_ppm}
    if not repeats:
        return from_decays(path, rows[0], hints, mhz, dwell_s, **stated)
    if math.prod(shape[:3]) == 1:
        return from_repetitions(path, rows.reshape(-1, shape[3]), hints, mhz, dwell_s, **stated)
    return from_repeated_grids(path, rows, hints, mhz, dwell_s, **stated)


def _with_sidecars(path: Path, facts: dict[str, Any]) -> dict[str, Any]:
    """BIDS's sidecars add what the file's own header leaves out."""
    stated = bids_json.stated(path)
    if "ChemicalShiftOffset" in stated and not facts.keys() & {"SpecFreqChemShift", "RxOffset"}:
        facts = facts | {"SpecFreqChemShift": stated["ChemicalShiftOffset"]}
    return {key: stated[key] for key in FROM_SIDECARS if key in stated} | facts


def _check_editing(path: Path, facts: dict[str, Any], repeated: bool) -> None:
    """Editing may be stated for the file, for the steps of any dimension, or only by the sequence's name."""
    steps = [facts.get(f"dim_{number}_header", {}) for number in (5, 6, 7)]
    stated = [part["EditCondition"] for part in (facts, *steps) if "EditCondition" in part]
    conditions = {str(one).upper() for value in stated for one in np.ravel(value)}
    is_one_step = not repeated and "DIM_EDIT" in (facts.get(f"dim_{number}") for number in (5, 6, 7))
    if conditions - {"OFF"} or ((any(map(facts.get, EDITING)) or is_one_step) and not conditions):
        raise edited(path)
    if not conditions:
        check_sequence(
            path, *(str(facts.get(key, "")) for key in NAMES), _acquisition(path), repeated=repeated
        )
    for key, value in (item for part in steps for item in part.items() if item[0] in NOT_REPEATED):
        if value.get("increment") if isinstance(value, dict) else len(set(np.ravel(value))) > 1:
            cause = f"{key} changes along a dimension, so its steps are no repetitions"
            raise InputError(path, cause, "Reduce it to one spectrum per voxel first.")
        if key == "RxOffset" and np.any(value.get("start") if isinstance(value, dict) else value):
            raise InputError(path, "RxOffset is stated for a dimension", "State it once, for the whole file.")


def _acquisition(path: Path) -> str:
    """The words in BIDS's `acq` label, which allows no spaces: `megapressoff` is `mega press off`."""
    match = re.search(r"_acq-([^_.]+)", path.name)
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", match[1]).lower() if match else ""
    return re.sub(r"(\bmega|mega(?=press|s?laser|special)|hermes|hercules|off\b)", r" \1 ", words)


def _coil_weights(path: Path, decays: np.ndarray) -> np.ndarray:
    """(x, y, z, coils, 1) for (x, y, z, points, coils): each voxel's first principal component."""
    if decays.shape[-1] == 1:
        return np.ones((1, 1), np.float32)
    check_limit(path, "coils", decays.shape[-1], min(MAX_COILS, decays.shape[-2]))
    covariance = np.nan_to_num(
        decays.conj().swapaxes(-1, -2).astype(np.complex128) @ decays, posinf=0, neginf=0
    )
    return np.linalg.eigh(covariance)[1][..., -1:]
