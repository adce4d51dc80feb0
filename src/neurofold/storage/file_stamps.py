"""Telling without reading a file whether it is still what it was."""

import os
import time
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

T = TypeVar("T")
SETTLE_S = 2
"""The coarsest tick of a file system's clock. A second write within it can leave the times as they were."""


class Stamp(NamedTuple):
    """`marks` differ after any write. Unless it is `lasting`, they may fail to."""

    marks: tuple[object, ...]
    lasting: bool


def file_stamp(path: Path | str) -> Stamp:
    """A program can set the modification time back, but not the change time. Windows states none."""
    stat = os.stat(path)  # noqa: PTH116
    settled = time.time() - stat.st_ctime > SETTLE_S and os.name != "nt"
    return Stamp((stat.st_size, stat.st_ino, stat.st_ctime_ns, stat.st_mtime_ns), settled)


def object_stamp(facts: dict[str, Any]) -> Stamp:
    """From what S3 says of an object. The time guards against gateways that give all objects one ETag."""
    tag, size = facts.get("ETag", "").strip('"'), facts.get("ContentLength", facts.get("size"))
    written = facts.get("LastModified")
    return Stamp((tag, size, written and int(written.timestamp())), bool(tag))


def read_once(read: Callable[[Path], T], path: str) -> T:
    """Something small that `read` makes of a file. It is read again only if it has been written to.

    The path is text, since making a `Path` takes longer than all the rest.
    """
    stamp = file_stamp(path)
    return cast(T, _remembered(read, path, stamp.marks)) if stamp.lasting else read(Path(path))


@lru_cache(maxsize=1 << 16)  # A fold reads about nine files of each recording.
def _remembered(read: Callable[[Path], object], path: str, marks: tuple[object, ...]) -> object:
    return read(Path(path))
