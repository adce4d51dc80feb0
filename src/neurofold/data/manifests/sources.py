"""Opening and identifying a manifest's entries, on this machine or on S3."""

import hashlib
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError
from neurofold.hashing import hash_of
from neurofold.readers import formats, spectrum_table
from neurofold.readers.acquisition import with_fit_checked
from neurofold.readers.recording import Recording, Spectra
from neurofold.storage.locations import as_path, beside, head, is_remote, reaching

__all__ = ["beside", "content_hash", "local_file", "open_entry"]


@contextmanager
def open_entry(entry: Entry) -> Iterator[Recording | Spectra]:
    """An entry's content. Read its samples inside the block, since a download is removed afterwards."""
    if entry.content is not None:
        yield entry.content
        return
    if entry.rows is not None:
        yield _rows(entry.location, entry.rows)
        return
    with local_file(entry.location) as path:
        yield formats.read(path, entry.hints)


@contextmanager
def local_file(location: str) -> Iterator[Path]:
    """The file itself, or a temporary copy of a remote one with its sidecars beside it."""
    if not is_remote(location):
        with reaching(location):
            Path(location).stat()
        yield Path(location)
        return
    with TemporaryDirectory(prefix="neurofold-") as folder:
        with reaching(location):
            remote = as_path(location)
            for name, part in _parts(remote):
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                with part.open("rb") as source, Path(folder, name).open("wb") as copy:
                    shutil.copyfileobj(source, copy, 8 * 2**20)
        try:
            yield Path(folder, remote.name)
        except InputError as error:
            # The user knows the file by its URL, not by that of our copy.
            source_name = error.source.replace(folder, location.rstrip("/").rpartition("/")[0])
            raise InputError(source_name, error.cause, error.remedy) from None


def content_hash(entry: Entry) -> str:
    """A key for an entry's data, whatever its name and wherever it lies."""
    if entry.rows is not None:
        spectra = _rows(entry.location, entry.rows)
        return hash_of([hashlib.sha256(part.tobytes()).hexdigest() for part in (spectra.ppm, spectra.values)])
    with reaching(entry.location):
        path = as_path(entry.location)
        # Within a folder, a file's name says what it is.
        return hash_of(
            [[*name.split("/")[1:], _md5(part)] if "/" in name else _md5(part) for name, part in _parts(path)]
        )


def _parts(path: Path) -> list[tuple[str, Path]]:
    """The files of a recording, each with the place of its copy: beside it, or within its folder."""
    is_folder, inside = formats.is_folder_recording(path), f"{str(path).rstrip('/')}/"
    parts = [*[path] * (not is_folder), *formats.sidecars(path)]
    if any(
        ".." in str(part).removeprefix(inside).split("/") for part in parts if is_folder and is_remote(inside)
    ):
        raise InputError(path, "a file's name leads out of the folder", "Upload the folder again.")
    return [
        (f"{path.name}/{str(part)[len(inside) :]}" if str(part).startswith(inside) else part.name, part)
        for part in parts
    ]


def _md5(path: Path) -> str:
    """MD5, because S3 states it for most objects, which spares their download."""
    if is_remote(str(path)):
        facts = head(path)
        tag = facts.get("ETag", "").strip('"')
        # The tag is something else for an object uploaded in parts, or encrypted with a managed or own key.
        encrypted = "kms" in facts.get("ServerSideEncryption", "") or "SSECustomerAlgorithm" in facts
        if re.fullmatch("[0-9a-f]{32}", tag) and not encrypted:
            return tag
    elif path.exists() and not path.is_file():
        raise InputError(path, "this is a folder or a device, not a file", "Name one recording.")
    digest = hashlib.md5(usedforsecurity=False)
    with path.open("rb") as file:
        while block := file.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def _rows(location: str, rows: tuple[int, ...]) -> Spectra:
    with reaching(location):
        if is_remote(location):
            version: object = head(as_path(location))["ETag"]
        else:
            stat = Path(location).stat()
            version = (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    table = _table(location, version)
    if max(rows) >= len(table.values):
        raise InputError(location, "the table lost rows while it was in use", "Run the command again.")
    return replace(table, ppm=table.ppm.copy(), values=np.take(table.values, rows, axis=0))


@lru_cache(maxsize=2)
def _table(location: str, version: object) -> Spectra:
    with local_file(location) as path:
        if path.suffix.lower() == ".mat" and isinstance(spectra := formats.read(path), Spectra):
            return spectra
        # What was left out of the table is the manifest's to say, once.
        return with_fit_checked(replace(spectrum_table.read(path)[0], notices=()))
