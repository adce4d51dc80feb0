"""The files of a form, in the folders that they were sent in, and the recordings among them."""

import os
import shutil
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO

from neurofold.errors import InputError
from neurofold.prediction.received import Received, companions_of, read_upload
from neurofold.readers.formats import FORMATS, is_recording, recordings_in, unknown_format
from neurofold.readers.recording import Hints
from neurofold.registry.pyfunc import place_for

MAX_FILES, MAX_DEPTH, MAX_PATH_BYTES = 1000, 10, 1500
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def place_in(name: str, folder: Path, root: Path) -> Path:
    """Where to save an upload. It keeps its folders, unless its name is absolute or climbs out of them."""
    given = PurePosixPath(name.replace("\\", "/"))
    if PureWindowsPath(name).anchor or ".." in given.parts:
        given = PurePosixPath(given.name)
    within = folder.relative_to(root) / given
    if len(within.parts) > MAX_DEPTH or len(str(within).encode()) > MAX_PATH_BYTES:
        raise InputError(given.name, "lies too many folders deep", "Send the folder that holds it.")
    for part in given.parent.parts:
        if len(part.encode()) > 255 or not (folder / part).is_dir():
            place_for(part, folder).mkdir()
        folder /= part
    return place_for(name, folder)


@dataclass
class Uploads:
    """The files that are saved in a folder, and the faults of those that could not be."""

    folder: Path
    limit_bytes: int
    """What they may grow to together, as zip files are unpacked."""
    files: list[Path] = field(default_factory=list)
    faults: list[InputError] = field(default_factory=list)
    _room: int = 0
    _places: int = 0

    def save(self, name: str, source: IO[bytes], folder: Path) -> None:
        """Keep a file, or its fault."""
        try:
            path = place_in(name, folder, self.folder)
        except InputError as error:
            self.faults.append(InputError(f"{folder}{os.sep}{name}", error.cause, error.remedy))
            return
        try:
            with path.open("wb") as target:
                shutil.copyfileobj(source, target)
        except DAMAGE:
            path.unlink()
            raise
        self.files.append(path)

    def unzip(self) -> None:
        """Replace each zip file, and those within it, by a folder of its name."""
        self._room = self.limit_bytes - sum(path.stat().st_size for path in self.files if not _is_zip(path))
        self._places = MAX_FILES - sum(not _is_zip(path) for path in self.files)
        while path := next(filter(_is_zip, self.files), None):
            self.files.remove(path)
            try:
                self._unzip(path)
            except InputError as error:
                self.faults.append(InputError(path, error.cause, error.remedy))
            except DAMAGE:
                cause = "is damaged, encrypted or packed by an unusual method"
                self.faults.append(InputError(path, cause, "Send the files in it."))
            path.unlink()

    def _unzip(self, path: Path) -> None:
        with path.open("rb") as stream, zipfile.ZipFile(stream) as archive:
            members = [one for one in archive.infolist() if not one.filename.endswith("/")]
            # The library gives no more of a member than the size that is stated here.
            size = sum(one.file_size for one in members)
            if not members:
                raise InputError(path, "holds no file", "Pack it again.")
            if size > self._room:
                cause = f"unpacks to more than the {self.limit_bytes / 1e6:g} MB that a request may hold"
                raise InputError(path, cause, "Send fewer recordings.")
            if len(members) > self._places:
                raise InputError(path, f"makes more than {MAX_FILES} files", "Send fewer recordings.")
            # Other methods are unpacked in memory, without a bound.
            if {one.compress_type for one in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise zipfile.BadZipFile
            if any(one.header_offset < 0 for one in members):  # Its start is cut off.
                raise zipfile.BadZipFile
            self._room, self._places = self._room - size, self._places - len(members)
            is_taken = path.with_suffix("").exists()
            folder = place_for(f"{path.stem} (zip)" if is_taken else path.stem, path.parent)
            folder.mkdir()
            for member in members:
                name = member.filename.removeprefix(f"{path.stem}/")
                try:
                    with archive.open(member) as source:
                        self.save(name, source, folder)
                except DAMAGE:
                    cause = "is damaged or encrypted within its zip file"
                    self.faults.append(InputError(f"{folder}{os.sep}{name}", cause, "Send it by itself."))

    def received(self, hints: Hints) -> Received:
        """Recordings in the order of arrival. Folders are searched as `predict` searches them.

        A file in no folder is taken for a recording, and so is answered or refused, unless one has its stem.
        """
        found = set(recordings_in(self.folder))
        companions = {str(path): companions_of(path) for path in found if not path.is_dir()}
        parts = {part for own in companions.values() for part in own}
        stems = {_stem(path) for path in found}
        chosen, skipped = [], []
        for file in self.files:
            if whole := next((path for path in (file, *file.parents) if path in found), None):
                chosen.append(whole)
            elif file in parts:
                continue
            elif file.parent == self.folder and (_stem(file) not in stems or is_recording(file.name)):
                chosen.append(file)
            else:
                skipped.append(self._not_read(file, _stem(file) in stems))
        items = [item for path in dict.fromkeys(chosen) for item in read_upload(path, hints).items]
        return Received([*items, *self.faults], companions, skipped)

    def _not_read(self, file: Path, is_beside_recording: bool) -> InputError:
        if any(part.startswith((".", "~$")) for part in file.relative_to(self.folder).parts):
            return InputError(file, "is hidden", "If it is a recording, rename it.")
        if any(file.name.lower().endswith(reader.suffixes) for reader in FORMATS.values()):
            cause = "is a listing, a table of marks or a companion, and no answer used it"
            return InputError(file, cause, "If its recording is missing, send them together.")
        if is_beside_recording:
            cause = "is not read by itself, and the recording of that name does not use it"
            return InputError(file, cause, "If it is a recording of its own, export it in another format.")
        return unknown_format(file)


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and not path.name.startswith(".")


def _stem(path: Path) -> Path:
    return path.with_suffix("").with_suffix("") if path.suffix.lower() == ".gz" else path.with_suffix("")
