"""Finding the files that belong to a recording. Paths may be remote."""

import time
from functools import lru_cache
from pathlib import Path

from neurofold.errors import InputError

# File systems round a folder's time of change, some to two seconds.
SETTLED_S = 3


def sibling(path: Path, *names: str) -> Path | None:
    """The first of these files beside `path`, its suffix in either case. Folders in a name are ignored."""
    for name in _bare(names):
        exact = path.with_name(name)
        if exact.is_file():
            return exact
        stem, _, suffix = name.rpartition(".")
        for spelling in {f"{stem}.{suffix.lower()}", f"{stem}.{suffix.upper()}"} - {name}:
            other = path.with_name(spelling)
            if other.is_file():
                return other
    return None


def require_sibling(path: Path, *names: str) -> Path:
    if found := sibling(path, *names):
        return found
    # Only the last name is quoted: the others come from the header, where they may be a patient's.
    raise InputError(path, f"its companion file {names[-1]} is missing", "Put it in the same folder.")


def ending_with(folder: Path, ending: str) -> list[Path]:
    """What a folder holds with this ending, in any case. Every recording of a cohort may ask the same one."""
    stat = None if "://" in str(folder) else folder.stat()
    if stat and time.time() - stat.st_ctime > SETTLED_S:
        return list(_listed(folder.absolute(), ending, (stat.st_ino, stat.st_ctime_ns)))
    return list(_listed.__wrapped__(folder, ending, None))


@lru_cache(maxsize=64)
def _listed(folder: Path, ending: str, version: object) -> tuple[Path, ...]:
    return tuple(sorted((file for file in folder.iterdir() if file.name.lower().endswith(ending)), key=str))


def files_in(folder: Path) -> list[Path]:
    """What makes up a recording that is a folder. Hidden files are the operating system's."""
    files = (file for file in folder.rglob("*") if not file.name.startswith(".") and file.is_file())
    return sorted(files, key=str)


def head(path: Path) -> bytes:
    """Enough of a file's start to tell its format."""
    with path.open("rb") as file:
        return file.read(512)


def _bare(names: tuple[str, ...]) -> list[str]:
    bare = (name.replace("\\", "/").rpartition("/")[2] for name in names)
    return [name for name in bare if name.strip(".") and name.isprintable() and len(name.encode()) < 250]
