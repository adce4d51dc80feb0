"""The formats that are read through MNE: which files make one up, and what it needs installed."""

import io
import re
import weakref
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from neurofold.errors import Notice
from neurofold.readers.limits import parsing, require_extra
from neurofold.readers.recording import Hints, Recording
from neurofold.readers.siblings import files_in, head, require_sibling, sibling

EXTRA = "eeg-vendors"


@dataclass(frozen=True)
class Format:
    """`opener` is a function of `mne_quirks`. `companions` are suffixes as MNE spells them."""

    title: str
    opener: str = "as_mne_has_it"
    companions: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    library: str = ""


FIF = Format("FIF", "fif")
ANT = Format("ANT CNT", "", (".evt", ".seg", ".trg"), library="antio")
BCI2000 = Format("BCI2000", "bci2000")
FORMATS = {
    ".fif": FIF,
    ".fif.gz": FIF,
    ".eeg": Format("Nihon Kohden", "nihon", (".21E", ".PNT", ".LOG")),
    ".data": Format("Nicolet", "nicolet", (".head",), (".head",)),
    ".gdf": Format("GDF", "gdf"),
    ".cnt": Format("Neuroscan CNT", "neuroscan"),
    ".raw": Format("EGI", "egi"),
    ".mff": Format("EGI MFF", "mff", library="mffpy"),
    ".cdt": Format("Curry", "curry", (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"), library="curryreader"),
    ".dat": Format("Curry", "curry", (".dap", ".rs3", ".cef", ".ceo"), (".dap", ".rs3"), "curryreader"),
    ".mefd": Format("MEF3", "mef", library="pymef"),
    ".nxe": Format("eXimia", "eximia"),
    ".nedf": Format("Neuroelectrics", library="defusedxml"),
    ".ds": Format("CTF"),
    **dict.fromkeys((".sqd", ".con"), Format("KIT")),
    **{f".ns{number}": Format("Blackrock") for number in range(1, 7)},
}


def sidecars(path: Path) -> list[Path]:
    if path.is_dir():
        return files_in(path)
    kind, suffix = _format(path)
    return _later_parts(path, suffix) if kind is FIF else list(_companions(path, kind, suffix).values())


def read(path: Path, hints: Hints) -> Recording:
    kind, suffix = _format(path)
    if kind.library:
        require_extra(path, kind.title, kind.library, EXTRA)
    for companion in kind.required:
        require_sibling(path, path.name[: -len(suffix)] + companion)
    import mne

    from neurofold.readers.eeg import ant, mne_quirks

    # MNE insists on the case of suffixes, and follows names in a header to wherever they lead. In a folder
    # of links it finds the files that the content hash covers, and no others.
    folder = TemporaryDirectory(prefix="neurofold-")
    stem = path.name[: -len(suffix)]
    companions = _companions(path, kind, suffix)
    links = {stem + suffix: path} | {stem + spelling: file for spelling, file in companions.items()}
    links |= {part.name: part for part in _later_parts(path, suffix)} if kind is FIF else {}
    for name, target in links.items():
        Path(folder.name, name).symlink_to(target.absolute())
    # What MNE logs or prints may quote the patient's details.
    with parsing(path, kind.title), mne.use_log_level("critical"), redirect_stdout(io.StringIO()):
        opener = ant.read if kind is ANT else getattr(mne_quirks, kind.opener)
        recording = opener(Path(folder.name, stem + suffix), path, hints)
    for channel in recording.channels:
        weakref.finalize(channel.read, id, folder)  # The links stay for as long as a channel can be read.
    if kind.opener == "nihon" and ".21E" not in companions:
        message = "The .21E file is missing, so the channels have the amplifier's default names."
        return replace(recording, notices=(*recording.notices, Notice("names-missing", message)))
    return recording


def _format(path: Path) -> tuple[Format, str]:
    suffix = next(suffix for suffix in FORMATS if path.name.lower().endswith(suffix))
    if suffix == ".cnt" and head(path).startswith((b"RIFF", b"RF64")):
        return ANT, suffix
    if suffix == ".dat" and b"HeaderLen=" in head(path):
        return BCI2000, suffix
    return FORMATS[suffix], suffix


def _companions(path: Path, kind: Format, suffix: str) -> dict[str, Path]:
    found = {other: sibling(path, path.name[: -len(suffix)] + other) for other in kind.companions}
    return {other: file for other, file in found.items() if file}


def _later_parts(path: Path, suffix: str) -> list[Path]:
    """A FIF recording past 2 GB goes on in NAME-1.fif, or in BIDS under `_split-02`."""
    stem, parts = path.name[: -len(suffix)], []
    for number in count(1):
        name = re.sub("_split-01(?=_)", f"_split-{number + 1:02}", stem)
        if not (part := sibling(path, (f"{stem}-{number}" if name == stem else name) + suffix)):
            break
        parts.append(part)
    return parts
