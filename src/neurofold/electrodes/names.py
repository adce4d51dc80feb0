"""Electrodes under the names that clinics give them."""

import re
from functools import lru_cache

OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
ROWS = {row.upper(): row for row in ("Fp", "AF", "F", "FT", "FC", "T", "C", "TP", "CP", "P", "PO", "O")}
ELECTRODE = re.compile(rf"({'|'.join(ROWS)})(Z|[1-9]|10)|([AM])([12])|([NI])(Z)")
PREFIX = re.compile(r"^(EEG|POL)[\s_:.-]*", re.IGNORECASE)
REFERENCE = re.compile(r"[\s_:-]+(REF\d?|LE|AR|AVG?|AVE|AVR|CAR|G[12]|ORG|GND)$", re.IGNORECASE)
LABEL_PREFIX = re.compile(r"^(S?EEG|IEEG|ECOG|POL)[\s_:.-]+(?=.)", re.IGNORECASE)
NUMBERS = dict.fromkeys(("AF", "F", "T", "P", "PO"), range(1, 11)) | {
    **dict.fromkeys(("FC", "C", "CP"), range(1, 7)),
    **dict.fromkeys(("FT", "TP"), range(7, 11)),
    **dict.fromkeys(("Fp", "O", "A", "M"), range(1, 3)),
}
"""Those that each row of the 10-10 system has."""
OTHER_SIGNAL = re.compile(
    r"E[CK]G|EOG|EMG|SPO2|SAO2|ETCO2|(?<![A-Z])(RESP|STATUS|TRIG|STIM|PHOT|MARK|EVENT|ANNOT|PULS|PLETH|TEMP(?!OR)"
    r"|THOR|ABD|CHEST|CHIN|SNOR|AIRFLOW|FLOW|NASAL|THERM|BURSTS|SUPPR|ACCEL|GYRO|BATT|POSITION|ERGO|LABEL)"
    r"|(?<![A-Z])(STI|LOC|ROC|LUC|RLC|IBI|HR|BPM|GSR|EDA|PPG|OSAT|CO2|DC|AUX|MISC|EXG|LEG|EYE|ACC|SYNC)(?![A-Z])"
)


@lru_cache(maxsize=4096)
def canonical(name: str) -> str:
    """`EEG FP1-REF`, `Fp1.` and `FP1` give `Fp1`, and `T7` gives `T3`.

    A pair stays a pair, as in `Fp1-F7`. A name that is no 10-10 electrode is only trimmed.
    """
    bare = REFERENCE.sub("", PREFIX.sub("", name.strip(" .\t\0")))
    parts = [_electrode(PREFIX.sub("", part.strip(" ."))) for part in re.split("[-\u2013:]", bare)]
    return "-".join(parts) if len(parts) <= 2 and all(parts) else name.strip()


@lru_cache(maxsize=4096)
def bare(name: str) -> str:
    """A label without its prefix and reference, and under no other name: `EEG T7-Ref` gives `T7`."""
    label = LABEL_PREFIX.sub("", name.strip(" .\t\0"))
    # G1 and G2 are an amplifier's inputs, but after a number they are rather a grid's contacts.
    return label if re.search(r"\d\W+G[12]$", label, re.IGNORECASE) else REFERENCE.sub("", label)


def exists(name: str) -> bool:
    """Whether this is one electrode with a standard position. `C8` and `O5` only look like one."""
    name = canonical(name)
    if "-" in name or not is_electrode(name) or name in {"T1", "T2", "Nz", "Tz"}:
        return False
    if name.endswith("z"):
        return name not in {"FTz", "TPz"}
    row = name.rstrip("0123456789")
    return int(name[len(row) :]) in NUMBERS[row]


def is_eeg(name: str) -> bool:
    """False for the heart, eyes, muscles, breathing, triggers and the like; unknown names count as EEG.

    One name says little: `readers.roles` judges a recording's channels together.
    """
    return OTHER_SIGNAL.search(name.upper()) is None


@lru_cache(maxsize=4096)
def is_electrode(name: str) -> bool:
    """Whether the name is that of a 10-10 electrode, or of a pair of them."""
    return all(map(_electrode, canonical(name).split("-")))


def _electrode(name: str) -> str:
    if not (match := ELECTRODE.fullmatch(name.upper())):
        return ""
    row, place = filter(None, match.groups())
    spelled = ROWS.get(row, row) + place.lower()
    return OLD_NAMES.get(spelled, spelled)
