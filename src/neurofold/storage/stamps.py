"""Telling without reading a file whether it is still what it was."""

import os
import time
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from neurofold.hashing import checksum

SETTLE_S = 2
"""The coarsest tick of a file system's clock. A second write within it can leave the times as they were."""


class Stamp(NamedTuple):
    """`marks` differ after any write. Unless it is `lasting`, they may fail to."""

    marks: tuple[object, ...]
    lasting: bool


def file_stamp(path: Path) -> Stamp:
    """A program can set the modification time back, but not the change time. Windows states none."""
    stat = path.stat()
    settled = time.time() - stat.st_ctime > SETTLE_S and os.name != "nt"
    return Stamp((stat.st_size, stat.st_ino, stat.st_ctime_ns, stat.st_mtime_ns), settled)


def object_stamp(facts: dict[str, Any]) -> Stamp:
    """From what S3 says of an object. The time guards against gateways that give all objects one ETag."""
    tag, size = facts.get("ETag", "").strip('"'), facts.get("ContentLength", facts.get("size"))
    written = facts.get("LastModified")
    return Stamp((tag, size, written and int(written.timestamp())), bool(tag))


def checksum_once(path: Path) -> str:
    """A file's checksum. This process reads it again only if it has been written to."""
    stamp = file_stamp(path)
    return _remembered(path, stamp.marks) if stamp.lasting else checksum(path)


@lru_cache(maxsize=1 << 15)
def _remembered(path: Path, marks: tuple[object, ...]) -> str:
    return checksum(path)
