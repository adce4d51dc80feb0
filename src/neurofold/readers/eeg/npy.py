"""NumPy arrays of one or two dimensions. The longer one is time."""

import math
from pathlib import Path

from numpy.lib import format as npy

from neurofold.errors import InputError
from neurofold.readers.channels import on_disk
from neurofold.readers.eeg.columns import from_series
from neurofold.readers.limits import MAX_CHANNELS, check_limit, damaged, parsing
from neurofold.readers.recording import Hints, Recording


def read(path: Path, hints: Hints) -> Recording:
    """Only the header is interpreted, so pickled objects are never loaded."""
    with path.open("rb") as file, parsing(path, "NumPy"):
        if npy.read_magic(file) != (1, 0):
            check_limit(path, "bytes of header", int.from_bytes(file.peek(4)[:4], "little"), 2**16)
            shape, by_column, dtype = npy.read_array_header_2_0(file)
        else:
            shape, by_column, dtype = npy.read_array_header_1_0(file)
        offset = file.tell()
    sides = [side for side in shape if side != 1]
    if dtype.kind not in "iuf" or len(sides) not in (1, 2) or min(sides) < 1:
        remedy = "Save real numbers, as channels by samples or samples by channels."
        raise InputError(path, f"the array is {dtype.name} of shape {shape}", remedy)
    if offset + math.prod(sides) * dtype.itemsize > path.stat().st_size:
        raise damaged(path, "the header claims more data than the file holds")
    samples = max(sides)
    width = math.prod(sides) // samples
    check_limit(path, "channels", width, MAX_CHANNELS)
    if (sides[0] == samples) != by_column:
        series = [on_disk(path, dtype, offset, width, index) for index in range(width)]
    else:
        series = [
            on_disk(path, dtype, offset + index * samples * dtype.itemsize, 1) for index in range(width)
        ]
    return from_series(path, series, samples, (), hints)
