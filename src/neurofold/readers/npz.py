"""NumPy archives, whose arrays are named as in a MATLAB file."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.readers.limits import MAX_LOADED_BYTES, check_limit, parsing
from neurofold.readers.matlab import from_variables
from neurofold.readers.recording import Hints, Recording, Spectra


def read(path: Path, hints: Hints) -> Recording | Spectra:
    """Pickled objects are never loaded."""
    with parsing(path, "NumPy"):
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        check_limit(path, "unpacked bytes", unpacked, MAX_LOADED_BYTES)
        with np.load(path, allow_pickle=False) as arrays:
            variables = {name: _plain(arrays[name]) for name in arrays}
    return from_variables(path, variables, hints)


def _plain(array: np.ndarray) -> Any:
    return array.astype(str).tolist() if array.dtype.kind in "US" else np.atleast_2d(array)
