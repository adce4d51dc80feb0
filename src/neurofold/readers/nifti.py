"""NIfTI-MRS, of a single voxel or a grid."""

import io
import json
import math
from pathlib import Path

import numpy as np
from nibabel.nifti1 import Nifti1Header
from nibabel.nifti2 import Nifti2Header

from neurofold.errors import InputError
from neurofold.readers.limits import MAX_LOADED_BYTES, check_limit, damaged, parsing
from neurofold.readers.recording import Hints, Spectra
from neurofold.readers.scanner import CENTRE_PPM, averaged, from_decays
from neurofold.text import read_bytes

MRS_EXTENSION = 44
DEFAULT_DIMENSIONS = ("DIM_COIL", "DIM_DYN", "DIM_INDIRECT_0")
SECONDS = {"msec": 1e-3, "usec": 1e-6}
MAX_COILS = 256


def read(path: Path, hints: Hints) -> Spectra:
    """Repetitions are averaged and coils combined; any other extra dimension is refused."""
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
        mhz = float(np.ravel(facts.get("SpectrometerFrequency") or 0)[0])
        nucleus = str(np.ravel(facts.get("ResonantNucleus") or "")[0])
        dwell_s = float(header["pixdim"][4]) * SECONDS.get(header.get_xyzt_units()[1], 1.0)
        centre_ppm = float(np.ravel(facts.get("SpecFreqChemShift", CENTRE_PPM))[0])
        if not abs(centre_ppm) < 1000:
            raise damaged(path, "the chemical shift of the spectrometer frequency is not possible")
        meanings = [facts.get(f"dim_{5 + index}", name) for index, name in enumerate(DEFAULT_DIMENSIONS)]
        if any(facts.get("kSpace") or ()):
            raise InputError(path, "the grid is still in k-space", "Reconstruct it first.")

    decays = decays.reshape(shape + (1,) * (7 - len(shape)))
    extra = {4 + index: meaning for index, meaning in enumerate(meanings) if decays.shape[4 + index] > 1}
    if odd := [axis + 1 for axis, meaning in extra.items() if meaning not in ("DIM_DYN", "DIM_COIL")]:
        cause = f"dimension {odd[0]} holds neither repetitions nor coils, but editing steps or the like"
        raise InputError(path, cause, "Reduce it to one spectrum per voxel first.")
    repeats = tuple(axis for axis, meaning in extra.items() if meaning == "DIM_DYN")
    notices = averaged(math.prod(decays.shape[axis] for axis in repeats))
    with np.errstate(all="ignore"):
        decays = _combine_coils(path, decays.mean(axis=repeats).reshape(*shape[:4], -1))
    return from_decays(
        path, decays, hints, mhz, dwell_s, nucleus=nucleus, notices=notices, centre_ppm=centre_ppm
    )


def _combine_coils(path: Path, decays: np.ndarray) -> np.ndarray:
    """(x, y, z, points) from (x, y, z, points, coils), by each voxel's first principal component."""
    if decays.shape[-1] == 1:
        return decays[..., 0]
    check_limit(path, "coils", decays.shape[-1], min(MAX_COILS, decays.shape[-2]))
    covariance = np.nan_to_num(
        decays.conj().swapaxes(-1, -2).astype(np.complex128) @ decays, posinf=0, neginf=0
    )
    return (decays @ np.linalg.eigh(covariance)[1][..., -1:])[..., 0]
