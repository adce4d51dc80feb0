"""Spectroscopy that spec2nii converts to NIfTI-MRS: GE P-files, Siemens twix, Bruker and Varian."""

import math
import re
import struct
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from neurofold.errors import InputError, Notice
from neurofold.readers.limits import MAX_LOADED_BYTES, check_limit, require_extra
from neurofold.readers.mrs import nifti
from neurofold.readers.recording import Hints, Spectra
from neurofold.readers.siblings import head, require_sibling, sibling

# Bruker and Varian give every scan a folder, with files of fixed names.
SIGNALS = ("fid", "rawdata.job0")
PARAMETERS = ("acqp", "method", "procpar")
PROGRAM = "from spec2nii.spec2nii import main; main()"
COUNTS = re.compile(rb"^##\$PVM_N(?:Averages|Repetitions)=(\d{1,9})", re.MULTILINE)
TIMEOUT_S = 600
REFERENCE = re.compile(r"_(w?ref|ecc|quant|noise|rf_?off|rf_grads|vapor|water)", re.IGNORECASE)


def sidecars(path: Path) -> list[Path]:
    if path.is_dir():
        signal = sibling(path / "fid", *SIGNALS)
        return [signal, *sidecars(signal)] if signal else []
    found = (sibling(path, name) for name in PARAMETERS if path.name in SIGNALS)
    return [file for file in (*found, _raw_signal(path)) if file]


def read(path: Path, hints: Hints) -> Spectra:
    """spec2nii runs as a process of its own, since it prints details of the header and may ask questions."""
    signal = require_sibling(path / "fid", *reversed(SIGNALS)) if path.is_dir() else path
    signal = _raw_signal(signal) or signal
    title, arguments = _command(signal.absolute())
    require_extra(path, title, "spec2nii", "spec2nii")
    check_limit(path, "bytes", signal.stat().st_size, MAX_LOADED_BYTES)
    remedy = "Run spec2nii on it yourself to see why, and give the NIfTI-MRS file."
    with TemporaryDirectory(prefix="neurofold-") as folder:
        command = [sys.executable, "-P", "-c", PROGRAM, *arguments, "-f", "scan", "-o", folder]
        try:
            subprocess.run(command, input=b"", capture_output=True, timeout=TIMEOUT_S, check=True)
        except subprocess.SubprocessError:
            raise InputError(path, f"spec2nii could not convert it as {title}", remedy) from None
        written = sorted(Path(folder).glob("*.nii.gz"))
        spectra = [file for file in written if not REFERENCE.search(file.name)]
        if len(spectra) != 1:
            cause = f"spec2nii finds {len(spectra)} water-suppressed measurements in it"
            raise InputError(path, cause, "Run spec2nii on it yourself, and give the file to use.")
        try:
            content = nifti.read(spectra[0], hints, _averages(signal))
        except InputError as error:
            raise InputError(path, error.cause, error.remedy) from None
    if len(written) == 1:
        return content
    notice = Notice("water-reference", "The file's reference scans were left out.")
    return replace(content, notices=(*content.notices, notice))


def _raw_signal(path: Path) -> Path | None:
    """What a `fid` of ParaVision 360 was made from. Its parameters describe only that, so spec2nii fails."""
    if path.name != "fid" or not (raw := sibling(path, "rawdata.job0")):
        return None
    acquisition = sibling(path, "acqp")
    return raw if acquisition and b"<PV-360" in acquisition.read_bytes() else None


def _averages(signal: Path) -> int:
    """Bruker's raw data holds every average of every repetition, which spec2nii does not name."""
    method = sibling(signal, "method") if signal.name in SIGNALS else None
    counts = COUNTS.findall(method.read_bytes()) if method else []
    return math.prod(map(int, counts))


def _command(path: Path) -> tuple[str, list[str]]:
    if path.suffix == ".7":
        return "a GE P-file", ["ge", str(path)]
    if path.suffix.lower() == ".dat":
        # Of several measurements in one file, the last is the scan and the others are its adjustments.
        marker, measurements = struct.unpack("<II", head(path)[:8])
        return "Siemens twix", ["twix", "-e", "image", "-m", str(1 if marker else measurements), str(path)]
    if sibling(path, "procpar"):
        return "a Varian scan", ["varian", str(path.parent)]
    for name in ("acqp", "method"):
        require_sibling(path, name)
    return "a Bruker scan", ["bruker", "-m", "FID" if path.name == "fid" else "RAWDATA", str(path)]
