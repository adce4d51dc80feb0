"""The recordings that a path given to `predict` stands for."""

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.read import read_manifest
from neurofold.errors import InputError
from neurofold.readers.formats import is_folder_recording, recordings_in
from neurofold.readers.recording import Hints
from neurofold.storage.locations import as_path, reaching

TABLES = {".csv", ".tsv", ".xlsx", ".mat"}


def entries_of(location: str, hints: Hints, *, follow_manifests: bool = True) -> list[Entry]:
    """Those of a manifest or a folder, each patient of a table of spectra, or else the file itself.

    An uploaded file must not lead to others, so for those `follow_manifests` is off.
    """
    path = as_path(location)
    with reaching(location):
        is_folder = path.is_dir() and not is_folder_recording(path)
    if is_folder or path.suffix.lower() in TABLES:
        try:
            entries = read_manifest(location, hints=hints).entries
            # A table of spectra that names no subjects is one patient's file.
            if any(entry.subject if entry.rows else follow_manifests for entry in entries):
                return list(entries)
        except InputError:
            if path.stem.lower() == "manifest" or (is_folder and any(path.glob("manifest.*"))):
                raise
    if not is_folder:
        return [Entry(path.name, location, hints=hints)]
    with reaching(location):
        files = recordings_in(path)
    if not files:
        raise InputError(location, "holds no recording", "Give recordings, or a folder of them.")
    return [Entry(str(file)[len(str(path)) :].lstrip("/\\"), str(file), hints=hints) for file in files]
