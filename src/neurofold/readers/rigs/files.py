"""Which files make up a rig's recording, for the formats that Neo reads. Paths may be remote."""

import re
from pathlib import Path

from neurofold.readers.siblings import ending_with, files_in, head, sibling

FILES = {
    ".abf": "Axon",
    ".smr": "Spike2",
    ".plx": "Plexon",
    ".rhd": "Intan",
    ".rhs": "Intan",
    ".ncs": "Neuralynx",
    ".nex": "NeuroExplorer",
    ".trc": "Micromed",
    ".edr": "WinEdr",
    ".wcp": "WinWcp",
    ".axgd": "Axograph",
    ".axgx": "Axograph",
    ".xdat.json": "NeuroNexus",
    ".lfp": "NeuroScope",
}
"""By suffix, the name of Neo's reader, less its `RawIO`."""
STARTS = {(".raw", b"MC_DataTool"): "RawMCS", (".rec", b"<Configuration>"): "SpikeGadgets"}
COMPANIONS = {
    "Elan": (".eeg.ent", ".eeg.pos"),
    "NeuroNexus": ("_data.xdat", "_timestamp.xdat"),
    "NeuroScope": (".xml",),
}
FOLDERS = {
    "OpenEphysBinary": (("structure.oebin",), (".oebin", ".dat", ".npy", "sync_messages.txt")),
    "OpenEphys": ((".continuous",), (".continuous", ".events", ".spikes")),
    "Neuralynx": ((".ncs",), (".ncs", ".nev")),
    "Intan": (("/info.rhd", "/info.rhs"), (".rhd", ".rhs", ".dat")),
    "Tdt": ((".tsq",), (".tsq", ".tev", ".tbk", ".tdx", ".sev")),
    "SpikeGLX": ((".ap.meta", ".lf.meta", ".nidq.meta"), (".meta", ".bin")),
    "AlphaOmega": ((".mpx",), (".mpx", ".lsx")),
}
"""The endings of a file that shows the format, and of all that belong to it."""
PARTS = (".continuous", ".oebin", ".openephys", ".nev", ".tsq", ".tev", ".sev", ".meta", ".mpx")
CLOSED = {".pl2": "Plexon's PL2", ".smrx": "Spike2's 64-bit format"}
"""Only their makers' own compiled libraries read these."""
OPEN_EPHYS_LEVEL = re.compile(r"record ?node ?\d+|experiment\d+|recording\d+")


def by_name(path: Path) -> str | None:
    return next((name for suffix, name in FILES.items() if path.name.lower().endswith(suffix)), None)


def by_content(path: Path) -> str | None:
    """The format of a file whose suffix is another format's too."""
    suffix = path.suffix.lower()
    if suffix == ".eeg" and sibling(path, f"{path.name}.ent"):
        return "Elan"
    if suffix in (".eeg", ".dat") and (xml := sibling(path, f"{path.stem}.xml")):
        return "NeuroScope" if b"<acquisitionSystem>" in head(xml) else None
    fitting = (
        name for (own, start), name in STARTS.items() if own == suffix and head(path).startswith(start)
    )
    return next(fitting, None)


def format_of(folder: Path) -> tuple[str, Path] | None:
    """The format of a folder that is one recording, and the folder in it that Neo is to open."""
    inside = {path.name.lower(): path for path in folder.iterdir() if not path.name.startswith(".")}
    if any(name.startswith("manifest.") for name in inside):
        return None
    for name, (signs, _) in FOLDERS.items():
        if any(f"/{file}".endswith(signs) for file in inside):
            return name, folder
    levels = [path for name, path in inside.items() if OPEN_EPHYS_LEVEL.fullmatch(name) and path.is_dir()]
    found = [format_of(path) for path in levels]
    if not found or not all(one and one[0].startswith("OpenEphys") for one in found):
        return None
    # The recordings of one experiment share a clock.
    if re.fullmatch(r"experiment\d+", folder.name):
        return "OpenEphysBinary", folder
    return found[0] if len(found) == 1 else None


def sidecars(path: Path) -> list[Path]:
    """A rig's folder also holds videos and marks, which are no part of the recording."""
    if path.is_dir():
        name, folder = format_of(path) or ("", path)
        return [file for file in files_in(folder) if name and file.name.lower().endswith(FOLDERS[name][1])]
    if path.name in ("info.rhd", "info.rhs"):
        return ending_with(path.parent, ".dat")
    name = by_name(path) or by_content(path) or ""
    if name == "Neuralynx":
        return ending_with(path.parent, ".nev")
    found = (sibling(path, path.stem.removesuffix(".xdat") + ending) for ending in COMPANIONS.get(name, ()))
    return [file for file in found if file]
