"""Choosing the reader for a file. Each reader, and its library, loads only when it is needed."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from neurofold._internal.text import unreadable
from neurofold.errors import InputError
from neurofold.readers import bids, bids_json
from neurofold.readers.by_content import SHARED, header_of, reader_by_content
from neurofold.readers.channels import microvolts_per
from neurofold.readers.eeg import mne_files
from neurofold.readers.mrs import converted
from neurofold.readers.mrs.acquisition import with_fit_checked
from neurofold.readers.recording import Hints, Recording, Spectra

# Each is a module with `read(path, hints)`.
READERS = {
    "edf": (".edf", ".bdf", ".rec"),
    "brainvision": (".vhdr", ".ahdr"),
    "eeglab": (".set",),
    "npy": (".npy",),
    "npz": (".npz",),
    "matlab": (".mat",),
    "nifti": (".nii", ".nii.gz"),
    "siemens": (".rda",),
    "dicom": (".ima", ".dcm"),
    "philips": (".sdat", ".spar"),
    "lcmodel": (".raw", ".h2o", ".coord"),
    "converted": (".7",),
    "persyst": (".lay",),
    "nwb": (".nwb",),
    "mne_files": tuple(suffix for suffix in mne_files.FORMATS if suffix not in SHARED),
    "delimited": (".txt", ".csv", ".tsv", ".asc", ".xlsx", ".txt.gz", ".csv.gz", ".tsv.gz"),
}
OF_SPECTRA = {"nifti", "siemens", "dicom", "philips", "lcmodel", "converted"}
OF_BOTH = {"npz", "matlab"}
WITH_SIDECARS = {"brainvision", "eeglab", "philips", "persyst", "mne_files", "converted"}
HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".amrk": ".ahdr", ".fdt": ".set", ".head": ".data"}
HEADER_OF |= {".21e": ".EEG", ".pnt": ".EEG", ".dap": ".dat", ".rs3": ".dat", ".dpa": ".cdt", ".dpo": ".cdt"}
FOLDERS = (".mff", ".mefd", ".ds")
NO_HINTS = Hints()


def is_recording(name: str) -> bool:
    """Whether a file of this name is one to read, and not a sidecar or a hidden file."""
    name = name.rpartition("/")[2].lower()
    is_sidecar = name.endswith(
        (".spar", ".h2o", "_channels.tsv", "_events.tsv", "_electrodes.tsv", "_scans.tsv")
    )
    is_listing = name.partition(".")[0] in {"manifest", "participants"}
    return _reader(name) is not None and not (is_sidecar or is_listing or name.startswith((".", "~$")))


def read(path: Path, hints: Hints = NO_HINTS) -> Recording | Spectra:
    """What a file holds. Samples may be read later, so the file must stay while they are in use."""
    content = parse(path, hints)
    if isinstance(content, Recording) and not content.channels:
        cause = f"the file holds only annotations ({len(content.annotations)}) and no signal"
        raise InputError(path, cause, "Name the recording that they belong to.")
    return content


def parse(path: Path, hints: Hints = NO_HINTS) -> Recording | Spectra:
    """Like `read`, but a file of nothing but annotations gives a recording without channels."""
    if hints.unit and microvolts_per(hints.unit) is None:
        raise InputError(path, f"the unit {hints.unit!r} is not a voltage", "Use V, mV, uV or nV.")
    try:
        size = path.stat().st_size
        if not (path.is_file() or is_folder_recording(path)):
            raise InputError(path, "this is a folder or a device, not a file", "Name one recording.")
        if not size and path.is_file():
            raise InputError(path, "the file is empty", "Copy or export it again.")
        if not (name := _reader_of(path)):
            raise _unknown(path)
        table = bids.channels_file(path)
        hints = bids_json.with_rate(path, hints) if name in bids_json.READERS else hints
        reader = _module(name)
        content = reader.read(path, replace(hints, unit=None) if table else hints)
        if isinstance(content, Spectra):
            return with_fit_checked(content)
        return bids.with_site(bids.with_units(content, table, hints) if table else content, path)
    except OSError as error:
        raise unreadable(path, error) from None


def sidecars(path: Path) -> list[Path]:
    """The other files that reading this one depends on, or those of a folder. The path may be remote."""
    reader = _reader_of(path)
    found = _module(reader).sidecars(path) if reader in WITH_SIDECARS else []
    found = [*found, *bids_json.sidecars(path)] if reader in bids_json.READERS else found
    return [*found, table] if (table := bids.channels_file(path)) else found


def is_folder_recording(path: Path) -> bool:
    """Whether this is a folder that makes up one recording, such as EGI's .mff or a Bruker scan."""
    may_be = path.name.lower().endswith(FOLDERS) or not _reader(path.name)
    return may_be and path.is_dir() and _reader_of(path) is not None


def recordings_in(folder: Path) -> list[Path]:
    """Those in a folder and below it, without the files that are parts of others."""
    found = []
    for path in sorted(folder.iterdir(), key=str):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_dir() and not is_folder_recording(path):
            found += [] if path.is_symlink() else recordings_in(path)
        elif path.is_dir() or is_recording(path.name) or (_is_shared(path) and _reader_of(path)):
            found.append(path)
    split = (path for path in found if ".fif" in path.name.lower())
    parts = {str(part) for path in split for part in sidecars(path)}
    return [path for path in found if str(path) not in parts]


def _module(reader: str) -> ModuleType:
    folder = "" if reader in OF_BOTH else "mrs." if reader in OF_SPECTRA else "eeg."
    return import_module(f"neurofold.readers.{folder}{reader}")


def _unknown(path: Path) -> InputError:
    if header := header_of(path):
        return InputError(path, "this is only a part of a recording", f"Name its {header.suffix} file.")
    if suffix := HEADER_OF.get(path.suffix.lower()):
        return InputError(path, "this is only a part of a recording", f"Name its {suffix} file.")
    if _is_shared(path):
        cause = "this is none of the known formats with that suffix, or its header file is missing"
        return InputError(path, cause, "Put its header beside it, or export it as EDF or NIfTI-MRS.")
    known = " ".join(dict.fromkeys(suffix for some in (*READERS.values(), SHARED) for suffix in some))
    return InputError(path, "the file's suffix is not that of a known format", f"Use one of: {known}")


def _is_shared(path: Path) -> bool:
    return path.name.lower().endswith(SHARED)


def _reader_of(path: Path) -> str | None:
    return (not _is_shared(path) and _reader(path.name)) or reader_by_content(path)


def _reader(name: str) -> str | None:
    """By the name alone."""
    if name in converted.SIGNALS:
        return "converted"
    return next((reader for reader, suffixes in READERS.items() if name.lower().endswith(suffixes)), None)
