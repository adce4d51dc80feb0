"""Electrodes under the names that clinics give them."""

import re

OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
ROWS = {row.upper(): row for row in ("Fp", "AF", "F", "FT", "FC", "T", "C", "TP", "CP", "P", "PO", "O")}
ELECTRODE = re.compile(rf"({'|'.join(ROWS)})(Z|[1-9]|10)|([AM])([12])|([NI])(Z)")
PREFIX = re.compile(r"^(EEG|POL)[\s_:.-]*", re.IGNORECASE)
REFERENCE = re.compile(r"[\s_:-]+(REF\d?|LE|AR|AVG?|AVE|AVR|CAR|G[12]|ORG|GND)$", re.IGNORECASE)
OTHER_SIGNAL = re.compile(
    r"E[CK]G|EOG|EMG|SPO2|SAO2|ETCO2|(?<![A-Z])(RESP|STATUS|TRIG|STIM|PHOT|MARK|EVENT|ANNOT|PULS|PLETH|TEMP(?!OR)"
    r"|THOR|ABD|CHEST|CHIN|SNOR|AIRFLOW|FLOW|NASAL|THERM|BURSTS|SUPPR|ACCEL|GYRO|BATT|POSITION|ERGO|LABEL)"
    r"|(?<![A-Z])(STI|LOC|ROC|LUC|RLC|IBI|HR|BPM|GSR|EDA|PPG|OSAT|CO2|DC|AUX|MISC|EXG|LEG|EYE|ACC|SYNC)(?![A-Z])"
)


def canonical(name: str) -> str:
    """`EEG FP1-REF`, `Fp1.` and `FP1` give `Fp1`, and `T7` gives `T3`.

    A pair stays a pair, as in `Fp1-F7`. A name that is no 10-10 electrode is only trimmed.
    """
    bare = REFERENCE.sub("", PREFIX.sub("", name.strip(" .\t\0")))
    parts = [_electrode(PREFIX.sub("", part.strip(" ."))) for part in re.split("[-\u2013:]", bare)]
    return "-".join(parts) if len(parts) <= 2 and all(parts) else name.strip()


def is_eeg(name: str) -> bool:
    """False for the heart, eyes, muscles, breathing, triggers and the like; unknown names count as EEG."""
    return OTHER_SIGNAL.search(name.upper()) is None


def is_electrode(name: str) -> bool:
    """Whether the name is that of a 10-10 electrode, or of a pair of them."""
    return all(map(_electrode, canonical(name).split("-")))


def _electrode(name: str) -> str:
    if not (match := ELECTRODE.fullmatch(name.upper())):
        return ""
    row, place = filter(None, match.groups())
    spelled = ROWS.get(row, row) + place.lower()
    return OLD_NAMES.get(spelled, spelled)
