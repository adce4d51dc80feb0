"""LCModel's input (RAW) and its plotted output (COORD).

Read here because spec2nii reads no COORD, and ignores PPMCEN and BRUKER.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurofold._internal.text import read_text
from neurofold.errors import InputError
from neurofold.readers.limits import damaged
from neurofold.readers.mrs.acquisition import check_sequence
from neurofold.readers.mrs.scanner import centre, count, from_decays, number
from neurofold.readers.mrs.spectrum_table import on_falling_axis
from neurofold.readers.recording import Hints, Spectra

SETTING = re.compile(r"\b(\w{1,20}) *= *('[^'\n]*'|[^\s,]+)")
NAMELIST = re.compile(r"[$&](?:NMID|SEQPAR)\b", re.IGNORECASE)
END = re.compile(r"[$&]END\b|^ */ *$", re.IGNORECASE | re.MULTILINE)
# In Fortran's fixed columns, a minus sign may be all that parts two numbers.
JOINED = re.compile(r"(?<=\d)-(?=\d*\.)")


def read(path: Path, hints: Hints) -> Spectra:
    text = read_text(path, any_code_page=True)
    return _read_coord(path, text) if path.suffix.lower() == ".coord" else _read_raw(path, text, hints)


def _read_raw(path: Path, text: str, hints: Hints) -> Spectra:
    settings: dict[str, str] = {}
    blocks = []
    for part in NAMELIST.split(text)[1:]:
        namelist, *data = END.split(part, maxsplit=1)
        settings |= _settings(namelist)
        if data and data[0].strip():
            blocks.append(_numbers(path, data[0]))
    if not blocks:
        raise damaged(path, "there is no $NMID header with data after it, as LCModel's RAW files have")
    check_sequence(path, settings.get("seq", ""), settings.get("sptype", ""))
    points = count(settings, "numberofpoints", count(settings, "nunfil", len(blocks[0]) // 2))
    if not points or any(len(block) % (2 * points) for block in blocks):
        raise damaged(path, "the data is cut short")
    if _is_set(settings, "seqacq"):
        raise InputError(path, "the points were acquired sequentially (SEQACQ)", "Convert it to NIfTI-MRS.")
    decays = np.concatenate(blocks).view(np.complex128).reshape(-1, points)
    decays = decays.conj() if _is_set(settings, "bruker") else decays
    dwell_s = number(settings, "dwelltime") or number(settings, "deltat")
    mhz, nucleus = number(settings, "hzpppm"), settings.get("nucleus", "")
    return from_decays(
        path, decays, hints, mhz, dwell_s, nucleus=nucleus, centre_ppm=centre(settings, "ppmcen")
    )


def _read_coord(path: Path, text: str) -> Spectra:
    """The measured data as LCModel phased and referenced it, not the fit."""
    head, _, rest = text.partition("points on ppm-axis = NY")
    axis, found, rest = rest.partition("NY phased data points follow")
    if not found:
        raise damaged(path, "there is no ppm axis with phased data, as LCModel's COORD files have")
    ppm, values = _numbers(path, axis), _numbers(path, rest.partition("NY points")[0])
    if len(ppm) != len(values) or head.split()[-1:] != [str(len(ppm))]:
        raise damaged(path, "the data is cut short")
    settings = _settings(rest)
    check_sequence(path, settings.get("sptype", ""))
    return replace(on_falling_axis(path, ppm, values[None]), spectrometer_mhz=number(settings, "hzpppm"))


def _settings(text: str) -> dict[str, str]:
    return {key.lower(): value.strip("'") for key, value in SETTING.findall(text)}


def _is_set(settings: dict[str, str], key: str) -> bool:
    return settings.get(key, "").lower().lstrip(".").startswith("t")


def _numbers(path: Path, text: str) -> np.ndarray:
    try:
        return np.array(JOINED.sub(" -", text).replace("D", "E").split(), dtype=np.float64)
    except ValueError:
        raise damaged(path, "there is text among the data points") from None
