"""Content hashes: what every stored output is keyed by."""

import hashlib
import json
from functools import cache
from pathlib import Path

from neurofold.version import __version__


def hash_of(*parts: object) -> str:
    """A 24-digit key for any JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def seed_of(*parts: object) -> int:
    """A seed that depends on these values alone, not on the order in which work happens to run."""
    return int(hash_of(*parts)[:8], 16)


def checksum(path: Path) -> str:
    """The SHA-256 of a file, read in pieces."""
    digest = hashlib.sha256()
    with path.open("rb", buffering=0) as file:
        # hashlib.file_digest first clears a buffer, which takes longer than hashing most of our files.
        while piece := file.read(1 << 16):
            digest.update(piece)
    return digest.hexdigest()


@cache
def code_version() -> str:
    """The release and a digest of all its source, for the record. Outputs are keyed by `study.code`."""
    root = Path(__file__).parents[1]
    files = sorted(path for path in root.rglob("*") if path.suffix in {".py", ".html", ".css"})
    return f"{__version__}+{hash_of([(p.relative_to(root).as_posix(), checksum(p)) for p in files])[:8]}"


@cache
def templates_version() -> str:
    """A digest of what pages are made from beside Python."""
    return hash_of(
        [checksum(path) for path in sorted(Path(__file__).parents[1].glob("report/templates/*.*"))]
    )
