"""Opening and identifying a manifest's entries, on this machine or on S3."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, cast

import numpy as np

from neurofold._internal.hashing import hash_of
from neurofold.data.manifests.entry import Entry
from neurofold.errors import InputError
from neurofold.readers import formats
from neurofold.readers.mrs import spectrum_table
from neurofold.readers.mrs.acquisition import with_fit_checked
from neurofold.readers.recording import Recording, Spectra
from neurofold.storage.file_stamps import Stamp, file_stamp, object_stamp
from neurofold.storage.locations import as_path, beside, head, is_remote, reaching

__all__ = ["beside", "content_hash", "local_file", "open_entry"]

BLOCK_BYTES = 8 << 20
Opener = Callable[[], AbstractContextManager[Recording | Spectra]]


@contextmanager
def open_entry(entry: Entry) -> Iterator[Recording | Spectra]:
    """An entry's content. Read its samples inside the block, since a download is removed afterwards."""
    if entry.content is not None:
        yield formats.completed(entry.content, entry.hints)
        return
    if entry.rows is not None:
        yield _rows(entry.location, entry.rows)
        return
    with local_file(entry.location) as path:
        yield formats.completed(formats.read(path, entry.hints), entry.hints)


@dataclass(frozen=True)
class Identity:
    """An entry's content hash, and a stamp of its files under which that holds; either may be unknown."""

    digest: str = ""
    stamp: str = ""


UNKNOWN = Identity()


@contextmanager
def local_file(location: str) -> Iterator[Path]:
    """The file itself, or a temporary copy of a remote one with its sidecars beside it."""
    if not is_remote(location):
        with reaching(location):
            Path(location).stat()
        yield Path(location)
        return
    with _downloaded(location) as (path, _):
        yield path


@contextmanager
def _downloaded(location: str) -> Iterator[tuple[Path, Identity]]:
    with TemporaryDirectory(prefix="neurofold-") as folder:
        digests, stamps = [], []
        with reaching(location):
            remote = as_path(location)
            for name, part in _parts(remote):
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                # s3fs reads only the version whose details it gives.
                with part.open("rb") as source, Path(folder, name).open("wb") as copy:
                    stamps.append((name, object_stamp(cast(Any, source).details)))
                    digests.append((name, _md5(source, copy.write)))
        try:
            yield Path(folder, remote.name), Identity(_digest(digests), _lasting(stamps))
        except InputError as error:
            # The user knows the file by its URL, not by that of our copy.
            source_name = error.source.replace(folder, location.rstrip("/").rpartition("/")[0])
            raise InputError(source_name, error.cause, error.remedy) from None


def content_hash(entry: Entry) -> str:
    """A key for an entry's data, whatever its name and wherever it lies."""
    if digest := glance(entry).digest:
        return digest
    with identified(entry) as (identity, _):
        return identity.digest


def glance(entry: Entry) -> Identity:
    """What can be told without reading the samples: the stamp, and the hash if S3 states it."""
    if entry.rows is not None:
        spectra = _rows(entry.location, entry.rows)
        parts = [hashlib.sha256(part.tobytes()).hexdigest() for part in (spectra.ppm, spectra.values)]
        return Identity(hash_of(parts))
    with reaching(entry.location):
        if not is_remote(entry.location):
            return Identity(stamp=_lasting(_file_stamps(Path(entry.location))))
        heads = [(name, head(part)) for name, part in _parts(as_path(entry.location))]
    stated = [(name, _stated_md5(facts)) for name, facts in heads]
    stamp = _lasting([(name, object_stamp(facts)) for name, facts in heads])
    return Identity(_digest(stated) if all(md5 for _, md5 in stated) else "", stamp)


@contextmanager
def identified(entry: Entry, known: Identity = UNKNOWN) -> Iterator[tuple[Identity, Opener]]:
    """An entry's identity and a way to open that very content, for one download.

    A local file is not hashed if it has the `known` stamp. One that is written to meanwhile is refused.
    """
    if entry.rows is not None:
        yield glance(entry), partial(open_entry, entry)
    elif is_remote(entry.location):
        with _downloaded(entry.location) as (path, identity):
            yield identity, partial(open_entry, replace(entry, location=str(path)))
    else:
        with reaching(entry.location):
            path = Path(entry.location)
            stamps = _file_stamps(path)
            stamp = _lasting(stamps)
            if not stamp or stamp != known.stamp or not known.digest:
                known = Identity(_digest([(name, _file_md5(part)) for name, part in _parts(path)]), stamp)
        yield known, partial(_opened_as, entry, [(name, one.marks) for name, one in stamps])


@contextmanager
def _opened_as(entry: Entry, marks: object) -> Iterator[Recording | Spectra]:
    with open_entry(entry) as source:
        yield source
    with reaching(entry.location):
        if marks != [(name, one.marks) for name, one in _file_stamps(Path(entry.location))]:
            raise InputError(entry.location, "was written to while it was read", "Run the command again.")


@contextmanager
def open_unchanged(entry: Entry, known: Identity) -> Iterator[Recording | Spectra]:
    """`open_entry` for a result that is stored under the known hash, and so must be of that content."""
    if entry.content is not None:
        yield formats.completed(entry.content, entry.hints)
        return
    with identified(entry, known) as (found, opened):
        if found.digest != known.digest and not (found.stamp and found.stamp == known.stamp):
            raise InputError(entry.location, "has changed since it was validated", "Start a new run.")
        with opened() as source:
            yield source


def _parts(path: Path) -> list[tuple[str, Path]]:
    """The files of a recording, each with the place of its copy: beside it, or within its folder."""
    is_folder, inside = formats.is_folder_recording(path), f"{str(path).rstrip('/')}/"
    parts = formats.sidecars(path) if is_folder else [path, *formats.sidecars(path)]
    if any(
        ".." in str(part).removeprefix(inside).split("/") for part in parts if is_folder and is_remote(inside)
    ):
        raise InputError(path, "a file's name leads out of the folder", "Upload the folder again.")
    return [
        (f"{path.name}/{str(part)[len(inside) :]}" if str(part).startswith(inside) else part.name, part)
        for part in parts
    ]


def _file_stamps(path: Path) -> list[tuple[str, Stamp]]:
    return [(name, file_stamp(part)) for name, part in _parts(path)]


def _lasting(stamps: Sequence[tuple[str, Stamp]]) -> str:
    return hash_of(stamps) if all(stamp.lasting for _, stamp in stamps) else ""


def _digest(parts: Sequence[tuple[str, str]]) -> str:
    # Within a folder, a file's name says what it is.
    return hash_of([[*name.split("/")[1:], md5] if "/" in name else md5 for name, md5 in parts])


def _stated_md5(facts: dict[str, Any]) -> str:
    """The ETag, but not of an object that was uploaded in parts, or encrypted with a managed or own key."""
    tag = facts.get("ETag", "").strip('"')
    encrypted = "kms" in facts.get("ServerSideEncryption", "") or "SSECustomerAlgorithm" in facts
    return tag if re.fullmatch("[0-9a-f]{32}", tag) and not encrypted else ""


def _file_md5(path: Path) -> str:
    if not path.is_file():
        raise InputError(path, "this is a folder or a device, not a file", "Name one recording.")
    with path.open("rb") as file:
        return _md5(file)


def _md5(file: IO[bytes], also: Callable[[bytes], object] = len) -> str:
    """MD5, because S3 states it for most objects, which spares their download."""
    digest = hashlib.md5(usedforsecurity=False)
    while block := file.read(BLOCK_BYTES):
        digest.update(block)
        also(block)
    return digest.hexdigest()


def whole_table(location: str) -> Spectra:
    """All rows of a table of spectra. Callers share it, and must not change it."""
    with reaching(location):
        if is_remote(location):
            version: object = head(as_path(location))["ETag"]
        else:
            stat = Path(location).stat()
            version = (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    return _table(location, version)


def _rows(location: str, rows: tuple[int, ...]) -> Spectra:
    table = whole_table(location)
    if max(rows) >= len(table.values):
        raise InputError(location, "the table lost rows while it was in use", "Run the command again.")
    return replace(table, ppm=table.ppm.copy(), values=np.take(table.values, rows, axis=0))


@lru_cache(maxsize=2)
def _table(location: str, version: object) -> Spectra:
    with local_file(location) as path:
        spectra = formats.read(path) if path.suffix.lower() == ".mat" else None
        if isinstance(spectra, Spectra):
            return spectra
        # What was left out of the table is the manifest's to say, once.
        return with_fit_checked(replace(spectrum_table.read(path)[0], notices=()))
