"""Opening a model by its reference. An export or an embedded store is read without importing MLflow."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from neurofold._internal.hashing import hash_of
from neurofold.errors import InputError, NeurofoldError, Notice
from neurofold.light import explaining_imports
from neurofold.registry.deidentify import deidentify
from neurofold.registry.embedded import find_stored
from neurofold.registry.export import read_index, unpack, write_export
from neurofold.registry.files import CARD, DATA, verify
from neurofold.registry.package import Package
from neurofold.registry.references import Reference, is_export
from neurofold.registry.store import is_embedded, registry
from neurofold.registry.versions import fetch_files, find_version, place_of
from neurofold.storage.workspace import Workspace


@dataclass(frozen=True)
class OpenedModel:
    """A model version. Its files are fetched, and its network is built, when they are first asked for."""

    name: str
    version: int
    source: str
    """What errors call it: the export's path, or NAME/VERSION."""
    identity: str
    """Differs between two models, even if they have one name and number."""
    files: Path | Callable[[Path], Path] = field(repr=False, compare=False)
    """Its folder, or what fetches its files into a temporary one."""

    @cached_property
    def folder(self) -> Path:
        """Its files on this machine, for as long as this object lives."""
        if isinstance(self.files, Path):
            return self.files
        temporary = Path(tempfile.mkdtemp(prefix="neurofold-"))
        weakref.finalize(self, _remove, temporary, os.getpid())
        return self.files(temporary)

    @cached_property
    def package(self) -> Package:
        """The model, loaded with the installed code."""
        with self._reading() as folder:
            return Package.load(folder)

    @cached_property
    def card(self) -> str:
        """Its model card, in Markdown."""
        with self._reading() as folder:
            verify(folder, self.source)
            return (folder / CARD).read_text(encoding="utf-8")

    def export(self, target: Path) -> list[Notice]:
        """Write it as one zip file that names no patient. Gives warnings of what the file still reveals."""
        with tempfile.TemporaryDirectory(prefix="neurofold-") as scratch:
            with self._reading() as folder:
                verify(folder, self.source)
                notices = deidentify(folder, Path(scratch))
            write_export(Path(scratch), self.name, self.version, target)
        return notices

    @contextmanager
    def _reading(self) -> Iterator[Path]:
        """Its folder. Errors name the model, and not that folder, which may be a temporary one."""
        folder = self.folder
        try:
            with explaining_imports(self.source):
                yield folder
        except InputError as error:
            if not error.source.startswith(str(folder)):
                raise
            raise InputError(self.source, error.cause, error.remedy) from None
        except (NeurofoldError, ImportError):
            raise
        except Exception as error:
            said = " ".join(str(error).replace(f"{folder}{os.sep}", "").split())[:300]
            cause = f"its files cannot be read as a model ({type(error).__name__}: {said})"
            raise InputError(self.source, cause, "Take it again from where it was made.") from error


def open_model(reference: str, workspace: Workspace) -> OpenedModel:
    """The model of NAME (its champion), NAME@ALIAS, NAME/VERSION or FILE.zip, which needs no workspace."""
    if not is_export(reference):
        return _registered(reference, workspace)
    path = Path(reference).expanduser().absolute()
    if not path.exists():
        with suppress(InputError):  # A study's name may end in .zip.
            return _registered(reference, workspace)
    index = read_index(path)
    identity = hash_of(index.model_dump())
    return OpenedModel(index.name, index.version, str(path), identity, partial(unpack, path, index))


def _registered(reference: str, workspace: Workspace) -> OpenedModel:
    wanted = Reference.parse(reference)
    stored = find_stored(workspace.local, wanted) if is_embedded() and not workspace.remote else None
    if stored:
        number, place = stored
        return OpenedModel(wanted.name, number, f"{wanted.name}/{number}", place.name, place / DATA)
    with explaining_imports(f"looking up '{reference}' in the registry"), registry(workspace) as client:
        version = find_version(client, reference)
        identity = place_of(client, version)
    source, fetch = f"{version.name}/{version.version}", partial(_download, workspace, version)
    return OpenedModel(version.name, int(version.version), source, identity, fetch)


def _download(workspace: Workspace, version: Any, folder: Path) -> Path:
    with registry(workspace) as client:
        return fetch_files(client, version, folder)


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # A forked child must leave its parent's files.
        shutil.rmtree(folder, ignore_errors=True)
