"""Arrays in .npy files that are written and read by the row, and fetched no further than they are used."""

import io
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from itertools import pairwise
from math import prod
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from neurofold.errors import NeurofoldError
from neurofold.storage.cache import refetching

Loader = Callable[[np.ndarray], np.ndarray]
Fetch = Callable[[Sequence[str]], Path]
"""Gives an output's folder, with these files checked."""
Ranges = Callable[[Sequence[tuple[int, int]]], list[bytes]]

CHECKS = "checks.npy"
REQUEST_BYTES = 128 << 10
"""What could be moved in the time that one more request takes."""
SAMPLED_SHARE = 1 / 4
"""Whoever has paid this share of a file's cost for single rows will likely go on, and gets the whole."""


def _header(shape: tuple[int, ...]) -> bytes:
    file = io.BytesIO()
    npy.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
    return file.getvalue()


def _layout(file: BinaryIO) -> tuple[tuple[int, ...], np.dtype, int]:
    """The shape, type and start of a .npy file's values."""
    head = file.read(10)
    return _parsed(head + file.read(int.from_bytes(head[8:], "little")))


@lru_cache(maxsize=1024)
def _parsed(header: bytes) -> tuple[tuple[int, ...], np.dtype, int]:
    """Parsing takes longer than reading a small array, and a cohort's headers repeat."""
    file = io.BytesIO(header)
    npy.read_magic(file)
    shape, _, dtype = npy.read_array_header_1_0(file)
    if dtype.hasobject:
        raise ValueError("The array holds Python objects, and is read as with allow_pickle=False")
    return shape, dtype, len(header)


def read_small(path: Path) -> np.ndarray:
    """A whole .npy file of one dimension."""
    with path.open("rb", buffering=0) as file:
        dtype = _layout(file)[1]
        return np.frombuffer(bytearray(file.read()), dtype)


def _runs(rows: np.ndarray) -> list[tuple[int, int]]:
    """Start and stop of each run of consecutive rows, as positions."""
    breaks = (rows[1:] != rows[:-1] + 1).nonzero()[0] + 1 if len(rows) > 1 else ()
    return list(pairwise([0, *breaks, len(rows)]))


def row_checks(rows: np.ndarray) -> list[int]:
    """Each row's CRC-32, by which it can be checked without the rest of its file."""
    return [zlib.crc32(row) for row in np.ascontiguousarray(rows, "<f4").reshape(len(rows), -1)]


@contextmanager
def growing(path: Path) -> Iterator[Callable[[np.ndarray], None]]:
    """Append rows to a .npy file. NumPy leaves room in the header for the first axis to grow."""
    shape: tuple[int, ...] = (0,)
    with path.open("wb") as file:

        def append(rows: np.ndarray) -> None:
            nonlocal shape
            shape = (shape[0] + len(rows), *rows.shape[1:])
            file.seek(0)
            file.write(_header(shape))
            file.seek(0, os.SEEK_END)
            file.write(np.ascontiguousarray(rows, "<f4").data)

        yield append


class Rows:
    """Reads rows of a shard's array. Unlike a memory map, it leaves nothing resident and no file open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb", buffering=0) as file:
            shape, _, self.offset = _layout(file)
        self.shape = shape[1:]

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """float32 (rows, ...)."""
        result = np.empty((len(rows), *self.shape), "<f4")
        with self.path.open("rb") as file:
            for start, stop in _runs(rows):
                file.seek(self.offset + int(rows[start]) * result[0].nbytes)
                if file.readinto(result[start:stop].data) != result[start:stop].nbytes:
                    raise NeurofoldError(f"{self.path} changed while in use. Run the same command again.")
        return result


class Fetched:
    """Reads rows of an output's array, which is fetched at first use, and again if the cache drops it."""

    def __init__(self, fetch: Fetch, name: str) -> None:
        self.fetch, self.name = fetch, name
        self.whole: Rows | None = None

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """float32 (rows, ...)."""
        return refetching(lambda: self._opened()(rows), self._lost)

    def _opened(self) -> Rows:
        whole = self.whole = self.whole or Rows(self.fetch([self.name]) / self.name)
        return whole

    def _lost(self) -> None:
        self.whole = None


class Sampled(Fetched):
    """Reads single rows where they lie, until fetching and checking the whole array is the better buy.

    If the cache has dropped the array, rows must cost as much as the whole before that is tried again. So
    training on more than the cache holds moves at most twice what it uses.
    """

    def __init__(self, fetch: Fetch, name: str, shape: tuple[int, ...], ranges: Ranges) -> None:
        """The first axis of `shape` may be an estimate."""
        super().__init__(fetch, name)
        self.shape, self.ranges, self.row_bytes = shape[1:], ranges, 4 * prod(shape[1:])
        self.whole_bytes = shape[0] * self.row_bytes
        self.credit = SAMPLED_SHARE * self.whole_bytes

    @cached_property
    def checks(self) -> np.ndarray:
        """See `row_checks`."""
        return refetching(lambda: read_small(self.fetch([CHECKS]) / CHECKS), lambda: None)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """float32 (rows, ...)."""
        if (whole := self.whole) is not None:
            try:
                return whole(rows)
            except FileNotFoundError:
                self.whole, self.credit = None, self.whole_bytes
        runs = _runs(rows)
        self.credit -= len(runs) * REQUEST_BYTES + len(rows) * self.row_bytes
        values = self._sampled(rows, runs) if self.credit > 0 else None
        return super().__call__(rows) if values is None else values

    def _sampled(self, rows: np.ndarray, runs: Sequence[tuple[int, int]]) -> np.ndarray | None:
        """None if any is damaged. Fetching the whole then finds that, and makes it again."""
        places = len(_header((len(self.checks), *self.shape))) + rows.astype(np.int64) * self.row_bytes
        ranges = [(int(places[start]), int(places[stop - 1]) + self.row_bytes) for start, stop in runs]
        content = bytearray().join(self.ranges(ranges))
        if len(content) != len(rows) * self.row_bytes:
            return None
        values = np.frombuffer(content, "<f4").reshape(len(rows), *self.shape)
        return values if row_checks(values) == self.checks[rows].tolist() else None
