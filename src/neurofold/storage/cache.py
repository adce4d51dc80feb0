"""Keeping this machine's copies of workspaces on S3 under a stated size.

The cache has a folder for each workspace, with `KIND/KEY` below it. The outputs that were fetched longest ago
go first. Any number of processes share it.
"""

import json
import math
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from filelock import BaseFileLock, FileLock

from neurofold.errors import InputError, NeurofoldError
from neurofold.storage.access import is_held
from neurofold.storage.file_stamps import SETTLE_S

T = TypeVar("T")
LIMIT, DEFAULT_GIB = "NEUROFOLD_CACHE_GIB", 15
STREAMED = {"shards", "descriptions"}
"""The kinds that are read through `refetching`, and so may go at any time. Others stay while a process that
may hold their path is alive."""
OUTPUTS, NO_OUTPUTS = f"{'[0-9a-f]' * 24}/*/*/", {"tmp", "usage", "logs"}
SLACK = 0.1
"""Each pass frees this share of the limit, so that the cache is not measured for every file."""
ATTEMPTS = 20


def cache_root() -> Path:
    """The folder of all workspaces' copies."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "neurofold")
    return Path(os.environ.get("NEUROFOLD_CACHE") or usual)


def limit_bytes() -> int:
    """The stated size."""
    text = os.environ.get(LIMIT, "").strip() or str(DEFAULT_GIB)
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return round(float(text) * 2**30)
    raise InputError(LIMIT, f"'{text}' is not a positive number", "Give the cache's size in GiB, such as 15.")


@contextmanager
def admitting(folder: Path, size: int) -> Iterator[None]:
    """Make room for so many bytes, which the caller moves into an output's folder within this block."""
    root, limit = cache_root(), limit_bytes()
    with _locked(root):
        used, kept = _tally(root)
        if used + size > max(limit, kept + SLACK * limit):
            used, kept = _evict(root, (1 - SLACK) * limit - size, folder)
        (root / "size.json").write_text(json.dumps([used + size, kept]), encoding="utf-8")
        yield
        with suppress(FileNotFoundError):
            os.utime(folder)


def touch(folder: Path) -> None:
    """Note that this process uses a cached output."""
    with nullcontext() if folder.parent.name in STREAMED else _locked(cache_root()), suppress(OSError):
        os.utime(folder)


def refetching(read: Callable[[], T], fetch: Callable[[], object]) -> T:
    """Read from an output, and fetch it again whenever it has gone."""
    for _ in range(ATTEMPTS):
        with suppress(FileNotFoundError):
            return read()
        fetch()
    raise NeurofoldError(f"Files leave the cache in {cache_root()} before they are read. Raise {LIMIT}.")


@contextmanager
def _locked(root: Path) -> Iterator[None]:
    root.mkdir(parents=True, exist_ok=True)
    with FileLock(root / "size.lock").acquire(poll_interval=0.002):
        _announce(root, os.getpid())
        yield


def _tally(root: Path) -> tuple[float, float]:
    """The bytes held, or more; and those that could not be freed at the last pass."""
    try:
        used, kept = json.loads((root / "size.json").read_bytes())
        return float(used), float(kept)
    except (FileNotFoundError, ValueError, TypeError):
        return math.inf, 0


def _evict(root: Path, goal: float, growing: Path) -> tuple[int, int]:
    """Remove outputs until `goal` bytes are left, or only those in use. Gives a new tally."""
    outputs = []
    for folder in root.glob(OUTPUTS):
        if folder.parent.name not in NO_OUTPUTS:
            with suppress(FileNotFoundError):
                size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
                outputs.append((folder.stat().st_mtime, size, folder))
    used, kept, since_s = sum(size for _, size, _ in outputs), 0, _in_use_since(root)
    for touched_s, size, folder in sorted(outputs):
        if folder == growing or (touched_s >= since_s and folder.parent.name not in STREAMED):
            kept += size
        elif used > goal:
            shutil.rmtree(folder, ignore_errors=True)
            used -= size
    return used, kept


@cache
def _announce(root: Path, pid: int) -> BaseFileLock:
    """A lock that this process holds until it ends, named by when it began to use the cache."""
    (root / "users").mkdir(exist_ok=True)
    name = f"{time.time() - SETTLE_S:.3f}-{uuid.uuid4().hex}.lock"
    lock = FileLock(root / "users" / name, thread_local=False)
    lock.acquire()
    return lock


def _in_use_since(root: Path) -> float:
    """When the oldest living process began to use the cache."""
    began = [math.inf]
    for path in root.glob("users/[0-9]*-*.lock"):
        if is_held(path):
            began.append(float(path.name.partition("-")[0]))
        else:
            path.unlink(missing_ok=True)
    return min(began)
