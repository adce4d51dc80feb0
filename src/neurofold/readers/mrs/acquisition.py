"""What a spectrum must be to be used: of protons, not edited, and with its peaks where a brain has them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from neurofold.errors import InputError, Notice
from neurofold.readers.recording import Spectra

PROTON = {"", "1H", "H1", "H", "PROTON", "HYDROGEN"}
MHZ_PER_TESLA = {"31P": 17.235, "23Na": 11.262, "13C": 10.708, "2H": 6.536}
EDITED = re.compile(
    r"(?<![a-z])((svs)?mega(press|s?laser|special|gaba|gsh)?|m(e?s?press|slaser|special)|hermes|hercules|isthmus"
    r"|(svs)?j?edit(ed|ing)?|jdiff|mqc|jpress)(?![a-z])"
)
# These say what was looked for, which an ordinary sequence can do too.
EDITING_TARGETS = {"gaba", "gsh", "hyper"}
# A peak counts if it stands this many times above the noise.
CLEAR = 8


def check_nucleus(path: Path, nucleus: str, mhz: float | None = None, field_t: float | None = None) -> None:
    """Where no nucleus is named, the frequency per tesla gives another one away."""
    nucleus = re.sub(r"[\W_]", "", nucleus).upper()
    other = mhz and field_t and any(abs(mhz / field_t / ratio - 1) < 0.05 for ratio in MHZ_PER_TESLA.values())
    if nucleus not in PROTON or (other and not nucleus):
        raise InputError(path, "the nucleus is not 1H", "Give a proton spectrum.")


def check_sequence(path: Path, *names: str, repeated: bool = False) -> None:
    """Refuse an edited sequence by its name, unless this is one spectrum named as the unedited half."""
    text = re.sub(r"(?<![a-z])(no[nt]?|un)[ _-]?edit[a-z]*", "", " ".join(names).lower())
    words = set(re.findall("[a-z]+", text))
    is_unedited = "off" in words and not {"on", "diff"} & words and not repeated
    if (EDITED.search(text) and not is_unedited) or (
        repeated and words & EDITING_TARGETS and "off" not in words
    ):
        raise edited(path)


def edited(path: Path, cause: str = "the header says that this is an edited sequence") -> InputError:
    remedy = "Save the unedited (OFF) spectrum alone, or process the data elsewhere and give a table."
    return InputError(path, f"{cause}, and editing steps are no repetitions of an ordinary spectrum", remedy)


def check_alternation(path: Path, ppm: np.ndarray, rows: np.ndarray) -> None:
    """Refuse repetitions (rows, points) of which half lack NAA, as after editing at 1.9 ppm.

    They may take turns one by one, in blocks, or as on, off, off, on.
    """
    naa, creatine = (np.abs(ppm - at) < 0.15 for at in (2.01, 3.03))
    if len(rows) < 2 or naa.sum() < 4 or creatine.sum() < 4:
        return
    if len(rows) >= 4:
        heights = _height(rows[:, naa])
        weak, strong = sorted((heights[::2], heights[1::2]), key=np.mean)
        if weak.max() < strong.min() and weak.mean() < 0.4 * strong.mean():
            raise edited(path, "NAA vanishes in every second repetition, as in an edited sequence")
    numbers = np.arange(len(rows))
    blocks = [size for size in (1, 2, 4, 8, 10, 16, 20, 32) if size < len(rows) // 2]
    for turn in (*(numbers // size for size in (*blocks, len(rows) // 2)), (numbers + 1) // 2):
        # Single repetitions may be too noisy to show a peak, so each half is averaged first.
        halves = np.array([rows[turn % 2 == side].mean(axis=0) for side in (0, 1)])
        halves = halves[np.argsort(_height(halves[:, naa]))]
        (weak, strong), kept = _height(halves[:, naa]), _height(halves[:, creatine])
        noise = np.median(np.abs(np.diff(halves[1])))
        if strong > CLEAR * noise and weak < 0.4 * strong and 0 < 0.6 * kept[1] < kept[0]:
            raise edited(path, "NAA vanishes in half of the repetitions, as in an edited sequence")


def _height(windows: np.ndarray) -> np.ndarray:
    return np.abs(windows - windows.mean(axis=1, keepdims=True)).max(axis=1)


def with_fit_checked(spectra: Spectra) -> Spectra:
    """With a warning if the peaks are a brain's only when mirrored or shifted. Nothing is moved."""
    from neurofold.signal.mrs.peaks import misfit  # It loads SciPy, which reading EEG does not need.

    if any(notice.code.startswith("spectrum-") for notice in spectra.notices):
        return spectra
    if (found := misfit(spectra.ppm, spectra.values)) is None:
        return spectra
    how, check = ("mirrored", "direction") if found.mirrored else ("shifted", "centre")
    message = (
        f"The spectrum fits the brain's peaks far better when {how}: NAA seems to lie at "
        f"{found.naa_ppm:.2f} ppm, not 2.01. It is used as it is; check the {check} of its ppm axis."
    )
    return replace(spectra, notices=(*spectra.notices, Notice(f"spectrum-{how}", message)))
