"""The workspace: a folder or an S3 prefix of outputs, each keyed by the content of its inputs.

An output is a folder `KIND/KEY`. It exists once it holds `done.json`, which lists its files' checksums,
and the outputs that it was made from.
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

from filelock import FileLock

from neurofold._internal.hashing import checksum, hash_of
from neurofold._internal.progress import log
from neurofold.errors import DiskFullError, InputError
from neurofold.storage import cache
from neurofold.storage.access import bucket, disk_errors, is_held
from neurofold.storage.buckets import delete_objects
from neurofold.storage.file_stamps import read_once
from neurofold.storage.journal import Journal, journals
from neurofold.storage.json_store import JsonStore

FORMAT = 1
DONE = "done.json"


@dataclass(frozen=True, init=False)
class Workspace:
    """Where steps leave their outputs. It is little more than its address, so any worker can take it."""

    location: str
    _sent_by: ClassVar[tuple[str, ...]] = ()

    def __init__(self, location: str | Path = ".neurofold") -> None:
        text = str(location).rstrip("/") or "/"
        if "://" in text and not text.startswith("s3://"):
            raise InputError(text, "is not a folder or an s3:// address", "Give one of those as --workspace.")
        absolute = text if "://" in text else str(Path(text).expanduser().resolve())
        object.__setattr__(self, "location", absolute)

    def __getstate__(self) -> dict[str, Any]:
        """A copy for a worker names the runs under way, so that what it uses is recorded as theirs."""
        return {"location": self.location, "_sent_by": tuple(journal.run for journal in self._journals)}

    @property
    def _journals(self) -> list[Journal]:
        return journals(self.location, self._sent_by)

    @property
    def remote(self) -> bool:
        """Whether it is on S3."""
        return self.location.startswith("s3://")

    @property
    def local(self) -> Path:
        """The workspace's folder; for one on S3, this machine's cache of it."""
        if not self.remote:
            return _folder(self.location)
        return cache.cache_root() / hash_of(self.location, os.environ.get("AWS_ENDPOINT_URL"))

    def address(self, kind: str, key: str, name: str = "") -> str:
        """The path or URL of an output, or of a file in it."""
        return "/".join(part for part in (self.location, kind, key, name) if part)

    def fetch(self, kind: str, key: str, only: Sequence[str] | None = None) -> Path | None:
        """An output's folder on this machine, with all or some files checked against their checksums.

        None if it does not exist. A damaged output is discarded, so that the caller makes it again.
        """
        folder = self._checked(kind, key, only)
        for journal in self._journals:
            (journal.note if folder else journal.miss)(f"{kind}/{key}")
        return folder

    def _checked(self, kind: str, key: str, only: Sequence[str] | None) -> Path | None:
        listing = self._listing(kind, key)
        if listing is None:
            return None
        folder = self.local.joinpath(kind, key)
        if self.remote:
            with disk_errors(cache.cache_root()):
                cache.touch(folder)
        for name, expected in listing.items():
            if (only is not None and name not in only) or _matches(f"{folder}/{name}", expected):
                continue
            if not self.remote or not self._download(self.address(kind, key, name), folder, name, expected):
                log.warning("%s fails its checksum, and is made again", self.address(kind, key, name))
                self.discard(kind, key)
                return None
        return folder

    def read_ranges(self, kind: str, key: str, name: str, ranges: Sequence[tuple[int, int]]) -> list[bytes]:
        """Parts (start, stop) of an output's file, which the caller must check. Missing ones come short."""
        try:
            with (self.local / kind / key / name).open("rb") as file:
                return [file.read(stop - file.seek(start)) for start, stop in ranges]
        except FileNotFoundError:
            if not self.remote:
                return [b""] * len(ranges)
        with bucket(self.location) as s3:
            starts, stops = map(list, zip(*ranges, strict=True))
            parts = s3.cat_ranges([self.address(kind, key, name)] * len(ranges), starts, stops)
        return [part if isinstance(part, bytes) else b"" for part in parts]

    @contextmanager
    def publish(self, kind: str, key: str, *, replace: bool = False, about: str = "") -> Iterator[Path]:
        """Yield an empty folder to fill; it becomes the output all at once, or not at all.

        An output of one recording gives that recording's content hash as `about`, by which `forget` finds it.
        """
        with self.scratch() as folder:
            yield folder
            paths = sorted(path for path in folder.rglob("*") if path.is_file())
            files = {path.relative_to(folder).as_posix(): checksum(path) for path in paths}
            done = {"format": FORMAT, "files": files, **self._record(f"{kind}/{key}")}
            write_json(folder / DONE, done | {"about": about} if about else done)
            if not replace and self._listing(kind, key) is not None:
                return  # Another run made the same output meanwhile.
            if self.remote:
                with bucket(self.location) as s3:
                    for name in [*files, DONE]:
                        s3.put_file(str(folder / name), self.address(kind, key, name))
            target = self.local / kind / key
            target.parent.mkdir(parents=True, exist_ok=True)
            if replace:
                self._remove_local(target)
            sizes = ((folder / name).stat().st_size for name in [*files, DONE])
            with cache.admitting(target, sum(sizes)) if self.remote else nullcontext():
                try:
                    folder.rename(target)
                except OSError:
                    if not target.is_dir():
                        raise
                    # Someone may be reading the cache's earlier copy, so no file is absent at any time.
                    for name in [*files, DONE] if self.remote else ():
                        (target / name).parent.mkdir(exist_ok=True)
                        (folder / name).replace(target / name)

    def discard(self, kind: str, key: str) -> None:
        """Remove an output, if it exists."""
        if self.remote:
            place = self.address(kind, key)
            # Its mark goes last, so that `clean` finds it again if a deletion is refused or cut short.
            delete_objects(place, JsonStore(place).under().keys() - {DONE})
            JsonStore(place).remove([DONE])
        self.uncache(kind, key)

    def uncache(self, kind: str, key: str) -> None:
        """Remove this machine's copy of an output."""
        self._remove_local(self.local / kind / key)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder on the workspace's disk. If its process is killed, `sweep` removes it."""
        root = self.local / "tmp"
        folder = root / uuid.uuid4().hex
        with disk_errors(self.local):
            root.mkdir(parents=True, exist_ok=True)
            try:
                with FileLock(folder.with_suffix(".lock")):
                    folder.mkdir()
                    yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)
                folder.with_suffix(".lock").unlink(missing_ok=True)

    def sweep(self) -> None:
        """Remove the half-written outputs of processes that no longer run."""
        for folder in (self.local / "tmp").glob("[0-9a-f]" * 32):
            if not is_held(folder.with_suffix(".lock")):
                shutil.rmtree(folder, ignore_errors=True)
                folder.with_suffix(".lock").unlink(missing_ok=True)

    def _record(self, output: str) -> dict[str, Any]:
        """Note a new output before it exists, so that a run that is killed has no output unnoted."""
        noting, inputs = self._journals, set[str]()
        for journal in noting:
            inputs |= journal.inputs_of(output)
            journal.note(output, at_once=True)
        return {"inputs": sorted(inputs), "recorded": bool(noting)}

    def _listing(self, kind: str, key: str) -> dict[str, str] | None:
        try:
            if self.remote:
                with bucket(self.location) as s3:
                    version, files = _listed(json.loads(s3.cat_file(self.address(kind, key, DONE))))
            else:
                version, files = read_once(_listed_in, self.address(kind, key, DONE))
        except (FileNotFoundError, NotADirectoryError):
            folder = self.local / kind / key
            if not self.remote and folder.is_dir() and not (folder / DONE).exists():
                self.discard(kind, key)
            return None
        except (ValueError, KeyError, TypeError):
            self.discard(kind, key)
            return None
        if version > FORMAT:
            raise InputError(self.address(kind, key), "was written by a later release", "Upgrade neurofold.")
        return {_inside(name): digest for name, digest in files.items()}

    def _download(self, url: str, output: Path, name: str, expected: str) -> bool:
        """Whether the object exists and is sound. It is checked before the cache has it, and may drop it."""
        path = output / name
        with self.scratch() as folder:
            with bucket(self.location) as s3, suppress(FileNotFoundError):
                s3.get_file(url, str(folder / path.name))
            copy = folder / path.name
            if not _matches(str(copy), expected):
                return False
            with cache.admitting(output, copy.stat().st_size):
                path.parent.mkdir(parents=True, exist_ok=True)
                copy.replace(path)
        return True

    def _remove_local(self, folder: Path) -> None:
        if not folder.exists():
            return
        try:
            with self.scratch() as trash, suppress(FileNotFoundError):
                folder.rename(trash / "old")
        except DiskFullError:  # It cannot vanish all at once, but without its mark it is no output.
            (folder / DONE).unlink(missing_ok=True)
            shutil.rmtree(folder, ignore_errors=True)


_folder = lru_cache(Path)


@lru_cache
def _inside(name: str) -> str:
    """A listed file's place, which cannot lead out of its output."""
    path = Path(name)
    return path.name if path.anchor or ".." in path.parts else name


def _listed(done: Any) -> tuple[int, dict[str, str]]:
    return int(done["format"]), dict(done["files"])


def _listed_in(path: Path) -> tuple[int, dict[str, str]]:
    return _listed(read_json(path))


def _matches(path: str, expected: str) -> bool:
    try:
        return read_once(checksum, path) == expected
    except FileNotFoundError:
        return False


def write_json(path: Path, value: Any) -> None:
    """Write plain values so that a person can read them."""
    path.write_text(json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False), encoding="utf-8")


def read_json(path: Path) -> Any:
    """Read what `write_json` wrote."""
    return json.loads(path.read_text(encoding="utf-8"))
