"""Telling a format where its suffix is shared with others, or where there is none. Paths may be remote."""

import struct
from pathlib import Path

from neurofold.readers.rigs import files as rig_files
from neurofold.readers.siblings import head, sibling

SHARED = (".eeg", ".raw", ".dat", ".data")
NIHON_KOHDEN = (b"EEG-", b"QI-403A", b"DAE-")
EGI_VERSIONS = {struct.pack(">i", version) for version in range(2, 8)}
# The files whose header is another one, and the suffixes that it may have.
PARTS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay", ".set"),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
}


def reader_by_content(path: Path) -> str | None:
    """Its key in `formats.FORMATS`, or None for what is unknown or only a part of a recording."""
    if path.is_dir():
        is_scan = sibling(path / "fid", "fid", "rawdata.job0") and sibling(path / "fid", "acqp", "procpar")
        if is_scan:
            return "converted"
        return "neo" if rig_files.format_of(path) else None
    if not path.is_file():
        return None
    start, suffix = head(path), path.suffix.lower()
    if start[128:132] == b"DICM":  # Scanners export DICOM without a suffix.
        return "dicom"
    if not header_of(path) and rig_files.by_content(path):
        return "neo"
    if suffix == ".raw":
        return "mne_files" if start[:4] in EGI_VERSIONS else "lcmodel"
    if suffix == ".eeg" and start.startswith(NIHON_KOHDEN):
        return "mne_files"
    if suffix == ".data" and not sibling(path, f"{path.stem}.list"):
        return "mne_files"
    if suffix != ".dat" or header_of(path):
        return None
    if b"HeaderLen=" in start or sibling(path, f"{path.stem}.dap", f"{path.stem}.rs3"):
        return "mne_files"
    if _is_twix(start):
        return "converted"
    return None if b"\0" in start else "delimited"


def header_of(path: Path) -> Path | None:
    """The file beside this one that describes it."""
    return sibling(path, *(path.stem + suffix for suffix in PARTS.get(path.suffix.lower(), ())))


def _is_twix(start: bytes) -> bool:
    """Older systems begin with the protocol's sections, newer ones with a list of measurements."""
    if len(start) < 32:
        return False
    marker, measurements, _, _, offset = struct.unpack_from("<IIIIQ", start)
    return start[8:15] == b"Config\0" or (marker == 0 and 0 < measurements <= 64 and offset == 10240)
