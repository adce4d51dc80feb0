"""The variables of a MATLAB file, as the same plain values for versions 4 to 7.3.

Numbers become arrays in MATLAB's shape, characters str, cells lists, and structs lists of dicts; anything
else is None. Version 5 is parsed here because SciPy's reader can crash the process on a damaged file.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from neurofold._internal.text import read_bytes
from neurofold.errors import InputError
from neurofold.readers.limits import MAX_LOADED_BYTES, check_limit, parsing

TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    17: "u2",
    18: "u4",
}
VERSION_4_TYPES = ("<f8", "<f4", "<i4", "<i2", "<u2", "u1")
COMPRESSED, UTF8 = 15, 16
CELL, STRUCT, CHARACTERS, NUMBERS = 1, 2, 4, range(6, 16)
MAX_OBJECTS = 2_000_000


def load(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        head = file.read(520)
    with parsing(path, "MATLAB"):
        if b"\x89HDF" in (head[:4], head[512:516]):
            return _load_hdf5(path)
        if head[1:4] == bytes(3) and head[0] // 10 < len(VERSION_4_TYPES) and head[0] % 10 < 2:
            return _load_version_4(read_bytes(path, MAX_LOADED_BYTES))
        if head[126:128] not in (b"IM", b"MI"):
            raise InputError(
                path, "this is not a MATLAB file of a known version", "Save it with -v7 or -v7.3."
            )
        order = "<" if head[126:128] == b"IM" else ">"
        variables, unpacked = {}, 0
        for kind, data in _elements(memoryview(read_bytes(path, MAX_LOADED_BYTES))[128:], order):
            if kind == COMPRESSED:
                stream = zlib.decompressobj()
                size = struct.unpack(order + "II", stream.decompress(data, 8))[1]
                unpacked += size
                check_limit(path, "unpacked bytes", unpacked, MAX_LOADED_BYTES)
                data = memoryview(stream.decompress(stream.unconsumed_tail, size + 1))
                if not stream.eof:
                    raise ValueError("the checksum was not reached")
            name, variables[name] = _matrix(data, order)
        return {name: value for name, value in variables.items() if name}


def _load_version_4(data: bytes) -> dict[str, Any]:
    """As rigs' programs still write it: little-endian, with real numbers and text."""
    variables: dict[str, Any] = {}
    at = 0
    while at < len(data):
        kind, rows, columns, is_complex, length = struct.unpack_from("<5I", data, at)
        if is_complex or kind % 10 > 1 or not length:
            raise ValueError("neither real numbers nor text")
        name, at = data[at + 20 : at + 19 + length].decode("latin-1"), at + 20 + length
        values = np.frombuffer(data, VERSION_4_TYPES[kind // 10], rows * columns, at)
        at += values.nbytes
        values = values.reshape((rows, columns), order="F")
        variables[name] = (_text(values) if kind % 10 else values) if values.size else None
    return variables


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # Up to four bytes share their tag's eight.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if not kind or at + 8 + size > len(data):
            raise ValueError("an element is cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == COMPRESSED else -size % 8)


def _matrix(data: memoryview, order: str) -> tuple[str, Any]:
    if not data:
        return "", None
    parts = _elements(data, order)

    def numbers() -> np.ndarray:
        kind, values = next(parts)
        if kind == UTF8:
            return np.array([ord(character) for character in bytes(values).decode(errors="replace")])
        return np.frombuffer(values, order + TYPES[kind])

    flags = int(numbers()[0])
    kind, is_complex = flags & 0xFF, flags & 0x800
    if kind not in (CELL, STRUCT, CHARACTERS, *NUMBERS):
        return "", None
    shape, name = numbers().tolist(), bytes(next(parts)[1]).decode("latin-1")
    if kind == CELL:
        return name, [_matrix(part, order)[1] for _, part in parts]
    if kind == STRUCT:
        width, packed = int(numbers()[0]), bytes(next(parts)[1])
        fields = [
            packed[at : at + width].split(b"\0")[0].decode("latin-1")
            for at in range(0, len(packed), width or 1)
        ]
        members = [_matrix(part, order)[1] for _, part in parts]
        starts = range(0, len(members), len(fields) or 1)
        return name, [dict(zip(fields, members[at : at + len(fields)], strict=True)) for at in starts]
    if not math.prod(shape):
        return name, "" if kind == CHARACTERS else None
    values = numbers() + 1j * numbers() if is_complex else numbers()
    values = values.reshape(shape, order="F")
    return name, _text(values) if kind == CHARACTERS else values


def _text(codes: np.ndarray) -> str | list[str]:
    rows = [row.astype("<u2").tobytes().decode("utf-16-le", "replace").strip("\0 ") for row in codes]
    return rows[0] if len(rows) == 1 else rows


def _load_hdf5(path: Path) -> dict[str, Any]:
    import h5py

    objects = size = 0

    def load_item(item: Any) -> Any:
        nonlocal objects, size
        objects += 1
        check_limit(path, "objects", objects, MAX_OBJECTS)
        if isinstance(item, h5py.Group):
            # Links and external storage could lead to other files.
            links = {name: item.get(name, getlink=True) for name in item if not name.startswith("#")}
            items = {name: item[name] for name, link in links.items() if isinstance(link, h5py.HardLink)}
            fields = {name: load_item(member) for name, member in items.items()}
            # A struct array stores each field as references without a class of their own.
            bare = [isinstance(m, h5py.Dataset) and "MATLAB_class" not in m.attrs for m in items.values()]
            if fields and all(bare) and all(isinstance(field, list) for field in fields.values()):
                return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
            return [fields]
        if item.external or item.is_virtual or item.attrs.get("MATLAB_empty") or not item.size:
            return None
        size += item.size * item.dtype.itemsize
        check_limit(path, "unpacked bytes", size, MAX_LOADED_BYTES)
        if h5py.check_ref_dtype(item.dtype):
            check_limit(path, "objects", item.size, MAX_OBJECTS)
            return [load_item(item.file[reference]) for reference in item[()].ravel()]
        if item.dtype.kind not in "iuf":
            return None
        values = np.atleast_2d(item[()]).T
        return _text(values) if item.attrs.get("MATLAB_class") in (b"char", "char") else values

    with h5py.File(path, "r") as file:
        return load_item(file)[0]


def scalar(value: Any) -> float | None:
    """The value if it is one finite real number."""
    is_one = isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf"
    return float(value.item()) if is_one and math.isfinite(value.item()) else None


def structs(value: Any) -> list[dict[str, Any]]:
    """The value's elements if it is a struct array, else none."""
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []
