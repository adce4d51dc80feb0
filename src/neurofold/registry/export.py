"""A model version as one zip file: `export.json`, and the version's files under `model/`.

`export.json` holds the format, the model's name and version, and each file's size and SHA-256.
"""

import hashlib
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, StringConstraints, ValidationError

from neurofold._internal.hashing import checksum
from neurofold.errors import InputError, NeurofoldError
from neurofold.registry.references import is_export
from neurofold.storage.access import disk_errors

FORMAT = 2
"""Format 1 held the hashes of its patients' ids and samples."""
INDEX, FOLDER = "export.json", "model"
MAX_INDEX_BYTES, MAX_BYTES, MAX_INFLATION = 1 << 20, 64 << 20, 20
"""Files may unpack to MAX_BYTES, or to that many times the zip's size; an export is not compressed at all."""
REMEDY = "Copy it again, or write it anew with `neurofold export`."
PART = r"[^/\\:\x00-\x1f]*[^/\\:\x00-\x1f. ]"
"""A part of a path that cannot lead out of its folder on any system."""


class _Format(BaseModel, strict=True):
    format: int = Field(ge=1)


class Item(BaseModel, frozen=True, strict=True):
    """One file of an export."""

    bytes: int = Field(ge=0)
    sha256: str


class Index(_Format):
    """What `export.json` holds."""

    name: str = Field(pattern=r"^[^\p{Cc}]+$", max_length=256)
    version: int = Field(ge=1)
    files: dict[Annotated[str, StringConstraints(pattern=f"^{PART}(/{PART})*$", max_length=255)], Item]


def write_export(folder: Path, name: str, version: int, target: Path) -> None:
    """Pack every file of a version's folder, all at once or not at all, always to the same bytes."""
    if not is_export(target.name) or target.is_dir():
        raise InputError(target, "is not a name for a zip file", "Give a file name that ends in .zip.")
    if target.exists() and not _is_replaceable(target):
        raise InputError(target, "exists, and is not an exported model", "Choose another name, or remove it.")
    paths = {p.relative_to(folder).as_posix(): p for p in sorted(folder.rglob("*")) if p.is_file()}
    files = {key: Item(bytes=path.stat().st_size, sha256=checksum(path)) for key, path in paths.items()}
    index = Index(format=FORMAT, name=name, version=version, files=files)
    target = target.absolute()
    partial = target.with_name(f".{uuid.uuid4().hex}.part")
    with disk_errors(target.parent):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with zipfile.ZipFile(partial, "w") as archive:
                archive.writestr(_entry(INDEX), index.model_dump_json(indent=1))
                for key, path in paths.items():
                    archive.writestr(_entry(f"{FOLDER}/{key}"), path.read_bytes())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)
    entry.external_attr = 0o644 << 16
    return entry


def _is_replaceable(path: Path) -> bool:
    try:
        read_index(path)
    except InputError:
        return False
    return True


def read_index(path: Path) -> Index:
    """What an export says that it holds."""
    with _reading(path) as archive:
        if INDEX not in archive.namelist():
            raise InputError(path, f"is not an exported model: it has no {INDEX}", REMEDY)
        text = b"".join(_pieces(archive, INDEX, MAX_INDEX_BYTES))
        try:
            found = _Format.model_validate_json(text).format
            if found > FORMAT:
                raise InputError(path, f"is an export of format {found}", "Upgrade neurofold.")
            index = Index.model_validate_json(text)
        except ValidationError as error:
            place = ".".join(map(str, error.errors()[0]["loc"]))[:100]
            where = f" at {place!r}" if place else ""
            raise ValueError(f"its {INDEX} is not valid{where}") from None
        limit = max(MAX_BYTES, MAX_INFLATION * path.stat().st_size)
        if sum(item.bytes for item in index.files.values()) > limit:
            raise ValueError("it would unpack to far more than its own size")
        return index


def unpack(path: Path, index: Index, folder: Path) -> Path:
    """Write the files that the index lists, and no others, into an empty folder; each is checked."""
    with _reading(path) as archive, disk_errors(folder):
        for name, item in index.files.items():
            if f"{FOLDER}/{name}" not in archive.NameToInfo:
                raise ValueError(f"it lacks {name}")
            if any(str(parent) in index.files for parent in Path(name).parents):
                raise ValueError(f"{name} lies within a file")
            digest = hashlib.sha256()
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("wb") as file:
                for piece in _pieces(archive, f"{FOLDER}/{name}", item.bytes):
                    digest.update(piece)
                    file.write(piece)
            if digest.hexdigest() != item.sha256:
                raise ValueError(f"{name} fails its checksum")
    return folder


def _pieces(archive: zipfile.ZipFile, name: str, most_bytes: int) -> Iterator[bytes]:
    entry = archive.getinfo(name)
    # zipfile stops at the stated size, but unpacks other methods without a bound on memory.
    if entry.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise ValueError(f"{name} is compressed by an unusual method")
    if entry.file_size > most_bytes:
        raise ValueError(f"{name} is larger than it should be")
    with archive.open(entry) as file:
        while piece := file.read(1 << 20):
            yield piece


@contextmanager
def _reading(path: Path) -> Iterator[zipfile.ZipFile]:
    if not path.is_file():
        raise InputError(path, "there is no such file", "Check the path; `neurofold export` writes one.")
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except NeurofoldError:
        raise
    except PermissionError:
        raise InputError(path, "may not be read", "Check its permissions.") from None
    except Exception as error:  # zipfile answers damage with errors of many kinds.
        raise InputError(path, f"is damaged, or no exported model: {error}", REMEDY) from None
