"""The files of a form, in the folders that they were sent in, and the recordings among them."""

import shutil
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_of
from neurofold.errors import InputError
from neurofold.readers.formats import is_recording, recordings_in, sidecars
from neurofold.readers.recording import Hints
from neurofold.registry.pyfunc import place_for

MAX_FILES, MAX_DEPTH, MAX_PATH_BYTES = 1000, 8, 1000


def place_in(name: str, folder: Path) -> Path:
    """Where to save an upload. It keeps its folders, unless its name is absolute or climbs out of them."""
    given = PurePosixPath(name.replace("\\", "/"))
    if PureWindowsPath(name).anchor or ".." in given.parts:
        return place_for(name, folder)
    if len(given.parts) > MAX_DEPTH or len(name.encode()) > MAX_PATH_BYTES:
        raise InputError(given.name, "lies too many folders deep", "Send the folder that holds it.")
    for part in given.parent.parts:
        if len(part.encode()) > 255 or not (folder / part).is_dir():
            place_for(part, folder).mkdir()
        folder /= part
    return place_for(name, folder)


def unzipped(files: list[Path], limit_bytes: int) -> list[Path]:
    """These, with each zip file replaced by a folder of its name. Together they may grow to the limit."""
    found = [path for path in files if path.suffix.lower() != ".zip"]
    room = limit_bytes - sum(path.stat().st_size for path in found)
    for path in (path for path in files if path.suffix.lower() == ".zip"):
        try:
            with path.open("rb") as stream, zipfile.ZipFile(stream) as archive:
                members = [one for one in archive.infolist() if not one.is_dir()]
                # The library gives no more of a member than the size that is stated here.
                room -= sum(one.file_size for one in members)
                if room < 0:
                    cause = f"unpacks to more than the {limit_bytes / 1e6:g} MB that a request may hold"
                    raise InputError(path, cause, "Send fewer recordings.")
                if len(found) + len(members) > MAX_FILES:
                    raise InputError(path, f"holds more than {MAX_FILES} files", "Send fewer recordings.")
                # Other methods are unpacked in memory, without a bound.
                if {one.compress_type for one in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                    raise zipfile.BadZipFile
                folder = place_for(path.stem, path.parent)
                folder.mkdir()
                for member in members:
                    found.append(place_in(member.filename.removeprefix(f"{folder.name}/"), folder))
                    with archive.open(member) as source, found[-1].open("wb") as target:
                        shutil.copyfileobj(source, target)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError):
            cause = "is damaged, encrypted or packed by an unusual method"
            raise InputError(path, cause, "Send the files in it.") from None
        path.unlink()
    return found


def recordings_among(files: list[Path], folder: Path, hints: Hints) -> list[Entry]:
    """In the order of arrival. Folders are searched as `predict` searches them.

    A file in no folder is taken for a recording, and so is answered or refused, unless it belongs to one.
    """
    found = set(recordings_in(folder))
    parts = {part for path in found for part in _sidecars(path)}
    stems = {_stem(path) for path in found}
    chosen = []
    for file in files:
        if whole := next((path for path in (file, *file.parents) if path in found), None):
            chosen.append(whole)
        elif file.parent == folder and file not in parts:
            is_companion = _stem(file) in stems and not is_recording(file.name)
            if not is_companion:
                chosen.append(file)
    if not chosen:
        raise InputError(
            "request", "its folders hold no recording", "Send recordings, with their companions."
        )
    return [
        entry
        for path in dict.fromkeys(chosen)
        for entry in entries_of(str(path), hints, follow_manifests=False)
    ]


def _stem(path: Path) -> Path:
    return path.with_suffix("").with_suffix("") if path.suffix.lower() == ".gz" else path.with_suffix("")


def _sidecars(path: Path) -> list[Path]:
    with suppress(InputError):  # Reading it will tell the caller why.
        return sidecars(path)
    return []
