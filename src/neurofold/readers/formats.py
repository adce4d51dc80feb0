"""Choosing the reader for a file. Each reader, and its library, loads only when it is needed."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from neurofold.errors import InputError
from neurofold.readers import bids
from neurofold.readers.channels import microvolts_per
from neurofold.readers.recording import Hints, Recording, Spectra
from neurofold.text import unreadable

# Each is a module of this package with `read(path, hints)`.
READERS = {
    "edf": (".edf", ".bdf", ".rec"),
    "brainvision": (".vhdr",),
    "eeglab": (".set",),
    "npy": (".npy",),
    "matlab": (".mat",),
    "nifti": (".nii", ".nii.gz"),
    "siemens": (".rda", ".ima", ".dcm"),
    "philips": (".sdat", ".spar"),
    "lcmodel": (".raw", ".h2o", ".coord"),
    "delimited": (".txt", ".csv", ".tsv", ".asc", ".xlsx", ".txt.gz", ".csv.gz", ".tsv.gz"),
}
WITH_SIDECARS = {"brainvision", "eeglab", "philips"}
HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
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
        if not path.is_file():
            raise InputError(path, "this is a folder or a device, not a file", "Name one recording.")
        if not size:
            raise InputError(path, "the file is empty", "Copy or export it again.")
        reader = import_module(f"neurofold.readers.{_reader(path.name) or _by_content(path)}")
        if table := bids.channels_file(path):
            return bids.with_units(reader.read(path, replace(hints, unit=None)), table, hints)
        return reader.read(path, hints)
    except OSError as error:
        raise unreadable(path, error) from None


def sidecars(path: Path) -> list[Path]:
    """The files beside this one that reading it depends on. The path may be remote."""
    reader = _reader(path.name)
    found = import_module(f"neurofold.readers.{reader}").sidecars(path) if reader in WITH_SIDECARS else []
    return [*found, table] if (table := bids.channels_file(path)) else found


def _by_content(path: Path) -> str:
    """Scanners export DICOM without a suffix."""
    with path.open("rb") as file:
        if file.read(132)[128:] == b"DICM":
            return "siemens"
    if header := HEADER_OF.get(path.suffix.lower()):
        raise InputError(path, "this is only a part of a recording", f"Name its {header} file.")
    known = " ".join(suffix for suffixes in READERS.values() for suffix in suffixes)
    raise InputError(path, "the file's suffix is not that of a known format", f"Use one of: {known}")


def _reader(name: str) -> str | None:
    return next((reader for reader, suffixes in READERS.items() if name.lower().endswith(suffixes)), None)
