"""Small JSON files in a folder or under an S3 prefix, alike."""

import json
import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from neurofold.storage.access import bucket, disk_errors

Record = TypeVar("Record", bound=BaseModel)


class Stat(NamedTuple):
    """A file's size, and when it was written by the clock of the disk or of S3."""

    bytes: int
    modified_s: float


@dataclass(frozen=True)
class JsonStore:
    """Names are relative to `location`, with slashes."""

    location: str

    @property
    def _remote(self) -> bool:
        return self.location.startswith("s3://")

    def write(self, name: str, value: Any) -> None:
        """All at once, or not at all."""
        self.write_bytes(name, json.dumps(value).encode())

    def write_bytes(self, name: str, content: bytes, *, durable: bool = False) -> None:
        """The same for a file that is already text. A `durable` one outlasts a loss of power."""
        if self._remote:
            with bucket(self.location) as s3:
                s3.pipe_file(f"{self.location}/{name}", content)
            return
        path = Path(self.location, name)
        partial = path.with_name(f"{uuid.uuid4().hex}.tmp")
        with disk_errors(Path(self.location)):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(content)
                if durable:
                    with partial.open("r+b") as file:
                        os.fsync(file)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def records(self, names: list[str], kind: type[Record]) -> dict[str, Record]:
        """Those of these files that exist and hold such a record."""
        found = {}
        for name, value in self.read(names).items():
            with suppress(ValidationError):
                found[name] = kind.model_validate(value)
        return found

    def records_under(self, folder: str, kind: type[Record]) -> dict[str, Record]:
        """The same for all JSON files in a folder."""
        return self.records([name for name in self.under(folder) if name.endswith(".json")], kind)

    def read(self, names: Iterable[str]) -> dict[str, Any]:
        """Each file's value; None for one that is damaged. Those that are gone are left out."""
        return {name: _parsed(content) for name, content in self.read_bytes(names).items()}

    def read_bytes(self, names: Iterable[str]) -> dict[str, bytes]:
        """The same, without parsing them."""
        contents = {}
        if self._remote:
            names = list(names)
            with bucket(self.location) as s3:
                paths, whole = [f"{self.location}/{name}" for name in names], [None] * len(names)
                for name, content in zip(names, s3.cat_ranges(paths, whole, whole), strict=True):
                    if isinstance(content, bytes):
                        contents[name] = content
                    elif not isinstance(content, FileNotFoundError):
                        raise content
        else:
            for name in names:
                with suppress(FileNotFoundError):
                    contents[name] = Path(self.location, name).read_bytes()
        return contents

    def under(self, folder: str = "") -> dict[str, Stat]:
        """Every file in or below a folder. Links to folders are not followed."""
        start, found = f"{self.location}/{folder}".rstrip("/"), {}
        if self._remote:
            root = self.location.removeprefix("s3://")
            with bucket(self.location) as s3:
                listed = s3.find(start, detail=True)
            return {
                path.removeprefix(f"{root}/"): Stat(info["size"], info["LastModified"].timestamp())
                for path, info in listed.items()
                if info["type"] == "file"
            }
        for parent, _, names in os.walk(start):
            for path in (Path(parent, name) for name in names):
                with suppress(FileNotFoundError):
                    stat = path.lstat()
                    found[path.relative_to(self.location).as_posix()] = Stat(stat.st_size, stat.st_mtime)
        return found

    def remove(self, names: Iterable[str]) -> None:
        """Those that exist."""
        if self._remote:
            with bucket(self.location) as s3:
                for name in names:
                    s3.rm_file(f"{self.location}/{name}")
        else:
            for name in names:
                Path(self.location, name).unlink(missing_ok=True)


def _parsed(content: bytes) -> Any:
    try:
        return json.loads(content)
    except ValueError:
        return None
