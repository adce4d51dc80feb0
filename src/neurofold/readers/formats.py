"""Choosing the reader for a file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from neurofold._internal.text import unreadable
from neurofold.errors import InputError
from neurofold.light import explaining_imports
from neurofold.readers import bids, bids_json, electrode_table, matlab, npz
from neurofold.readers.by_content import SHARED, header_of, reader_by_content
from neurofold.readers.channels import microvolts_per
from neurofold.readers.eeg import brainvision, delimited, edf, eeglab, mne_files, npy, nwb, persyst
from neurofold.readers.mrs import converted, dicom, lcmodel, nifti, philips, siemens
from neurofold.readers.mrs.acquisition import with_fit_checked
from neurofold.readers.pauses import with_marked_breaks
from neurofold.readers.recording import Hints, Recording, Spectra
from neurofold.readers.reference import with_reference
from neurofold.readers.rigs import files as rig_files
from neurofold.readers.rigs import ndf, neo_files, row_channels
from neurofold.readers.tables.marks import holds_marks


@dataclass(frozen=True)
class Reader:
    """`sidecars` lists a format's other files. With `rate_in_json`, BIDS's sidecar may state the rate."""

    read: Callable[[Path, Hints], Recording | Spectra]
    suffixes: tuple[str, ...]
    sidecars: Callable[[Path], list[Path]] | None = None
    rate_in_json: bool = False


MNE_SUFFIXES = tuple(suffix for suffix in mne_files.FORMATS if suffix not in SHARED)
TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".asc", ".xlsx", ".txt.gz", ".csv.gz", ".tsv.gz")
FORMATS = {
    "edf": Reader(edf.read, (".edf", ".bdf", ".rec")),
    "brainvision": Reader(brainvision.read, (".vhdr", ".ahdr"), brainvision.sidecars),
    "eeglab": Reader(eeglab.read, (".set",), eeglab.sidecars),
    "npy": Reader(npy.read, (".npy",), rate_in_json=True),
    "npz": Reader(npz.read, (".npz",), rate_in_json=True),
    "matlab": Reader(matlab.read, (".mat",), rate_in_json=True),
    "nifti": Reader(nifti.read, (".nii", ".nii.gz"), rate_in_json=True),
    "siemens": Reader(siemens.read, (".rda",)),
    "dicom": Reader(dicom.read, (".ima", ".dcm")),
    "philips": Reader(philips.read, (".sdat", ".spar"), philips.sidecars),
    "lcmodel": Reader(lcmodel.read, (".raw", ".h2o", ".coord")),
    "converted": Reader(converted.read, (".7",), converted.sidecars),
    "persyst": Reader(persyst.read, (".lay",), persyst.sidecars),
    "nwb": Reader(nwb.read, (".nwb",)),
    "neo": Reader(neo_files.read, (*rig_files.FILES, *rig_files.CLOSED), rig_files.sidecars),
    "ndf": Reader(ndf.read, (".ndf",)),
    "mne_files": Reader(mne_files.read, MNE_SUFFIXES, mne_files.sidecars),
    "delimited": Reader(delimited.read, TEXT_SUFFIXES, rate_in_json=True),
}
HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".amrk": ".ahdr", ".fdt": ".set", ".head": ".data"}
HEADER_OF |= {".21e": ".EEG", ".pnt": ".EEG", ".dap": ".dat", ".rs3": ".dat", ".dpa": ".cdt", ".dpo": ".cdt"}
HEADER_OF |= {".xdat": ".xdat.json"}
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
        if not (reader := _reader_of(path)):
            raise unknown_format(path)
        table = bids.channels_file(path)
        hints = bids_json.with_rate(path, hints) if reader.rate_in_json else hints
        with explaining_imports(path):
            content = reader.read(path, replace(hints, unit=None) if table else hints)
        if isinstance(content, Spectra):
            return with_fit_checked(content)
        content = with_marked_breaks(path, content)
        content = bids.with_site(bids.with_units(content, table, hints) if table else content, path)
        content = electrode_table.with_sidecar(content, path)
        return row_channels.taken(path, content, hints.channels) if hints.channels else content
    except OSError as error:
        raise unreadable(path, error) from None


def completed(content: Recording | Spectra, hints: Hints) -> Recording | Spectra:
    """With what a file leaves unsaid of its electrodes: where they lie, and which is the reference."""
    if isinstance(content, Spectra):
        return content
    return with_reference(
        electrode_table.with_positions(content, hints.positions) if hints.positions else content
    )


def sidecars(path: Path) -> list[Path]:
    """The other files that reading this one depends on, or those of a folder. The path may be remote."""
    reader = _reader_of(path)
    found = []
    if reader and reader.sidecars:
        found += reader.sidecars(path)
    if reader and reader.rate_in_json:
        found += bids_json.sidecars(path)
    if table := bids.channels_file(path):
        found.append(table)
    return found + electrode_table.sidecars(path)


def is_folder_recording(path: Path) -> bool:
    """Whether this is a folder that makes up one recording, such as EGI's .mff or a Bruker scan."""
    may_be = path.name.lower().endswith(FOLDERS) or not _reader(path.name)
    return may_be and path.is_dir() and _reader_of(path) is not None


def recordings_in(folder: Path) -> list[Path]:
    """Those in a folder and below it, without tables of marks and the files that are parts of others."""
    found = []
    for path in sorted(folder.iterdir(), key=str):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_dir() and not is_folder_recording(path):
            found += [] if path.is_symlink() else recordings_in(path)
        elif path.is_dir() or is_recording(path.name) or (_is_shared(path) and _reader_of(path)):
            found += [] if holds_marks(path, or_decisions=True) else [path]
    split = (path for path in found if ".fif" in path.name.lower())
    parts = {str(part) for path in split for part in sidecars(path)}
    return [path for path in found if str(path) not in parts]


def unknown_format(path: Path) -> InputError:
    """The error for a file that no reader takes."""
    if header := header_of(path):
        return InputError(path, "this is only a part of a recording", f"Name its {header.suffix} file.")
    if suffix := HEADER_OF.get(path.suffix.lower()):
        return InputError(path, "this is only a part of a recording", f"Name its {suffix} file.")
    if path.name.lower().endswith(rig_files.PARTS):
        return InputError(path, "this is only a part of a recording", "Name the folder that holds it.")
    if _is_shared(path):
        cause = "this is none of the known formats with that suffix, or its header file is missing"
        return InputError(path, cause, "Put its header beside it, or export it as EDF or NIfTI-MRS.")
    suffixes = [suffix for reader in FORMATS.values() for suffix in reader.suffixes]
    known = " ".join(dict.fromkeys([*suffixes, *SHARED]))
    return InputError(path, "the file's suffix is not that of a known format", f"Use one of: {known}")


def _is_shared(path: Path) -> bool:
    return path.name.lower().endswith(SHARED)


def _reader_of(path: Path) -> Reader | None:
    if path.suffix.lower() == ".rec" and path.is_file() and rig_files.by_content(path):
        return FORMATS["neo"]
    by_name = None if _is_shared(path) else _reader(path.name)
    return by_name or FORMATS.get(reader_by_content(path) or "")


def _reader(name: str) -> Reader | None:
    """By the name alone."""
    if name in converted.SIGNALS:
        return FORMATS["converted"]
    return next((reader for reader in FORMATS.values() if name.lower().endswith(reader.suffixes)), None)
