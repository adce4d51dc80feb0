"""Finding the files that belong to a recording. Paths may be remote."""

import time
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from neurofold.errors import InputError

# File systems round a folder's time of change, some to two seconds.
SETTLED_S = 3
FIRST_KEYS, MORE_KEYS = 16, 1000
"""The sizes of a listing's pages on S3. A short first one shows whether a folder is full of subjects."""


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


def for_subject(folder: Path, ending: str, subject: str) -> list[Path]:
    """The same, but files of other subjects than this one, such as `sub-01`, may be left out.

    S3 cannot tell that a folder is unchanged, so it is listed each time, with a jump over the subjects.
    """
    if "://" not in str(folder):
        return ending_with(folder, ending)
    names, subjects = set[str](), subject[: len("sub-")]
    for page, more in _pages(folder):
        names.update(page)
        if more and max(page, default="").startswith(subjects):
            # In S3's order, a full stop follows the hyphen.
            for rest in (_pages(folder, f"{subject}_"), _pages(folder, after=subjects.replace("-", "."))):
                names.update(name for later, _ in rest for name in later)
            break
    return [folder / name for name in sorted(names) if name.lower().endswith(ending)]


def _pages(folder: Any, start: str = "", after: str = "") -> Iterator[tuple[list[str], bool]]:
    """The names in a folder on S3, and whether more follow. Those of folders end with a slash."""
    bucket, _, prefix = f"{folder.path.rstrip('/')}/".partition("/")
    query = {"Bucket": bucket, "Prefix": prefix + start, "Delimiter": "/", "MaxKeys": FIRST_KEYS}
    place: dict[str, Any] = {"StartAfter": prefix + after} if after else {}
    while True:
        page = folder.fs.call_s3("list_objects_v2", **(query | place))
        keys = [each["Key"] for each in page.get("Contents", [])]
        keys += [each["Prefix"] for each in page.get("CommonPrefixes", [])]
        yield [key.removeprefix(prefix) for key in keys], page["IsTruncated"]
        if not page["IsTruncated"]:
            return
        place = {"ContinuationToken": page["NextContinuationToken"], "MaxKeys": MORE_KEYS}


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
