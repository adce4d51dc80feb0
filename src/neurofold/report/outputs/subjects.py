"""Which recordings are one subject's, and when each starts."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path, PurePosixPath

import pandas as pd

from neurofold.data.labelling.windows import clock_s
from neurofold.prediction.diagnose import Diagnosis
from neurofold.readers.tables.times import as_written, in_utc


def by_subject(diagnoses: Sequence[Diagnosis]) -> dict[str, list[Diagnosis]]:
    """In order of name. Files that name no subject belong to the one that their folder stands for."""
    by_folder, subjects = _folder_names(diagnoses), defaultdict(list)
    for diagnosis in sorted(diagnoses, key=_name_order):
        subjects[diagnosis.entry.subject or by_folder[diagnosis.path]].append(diagnosis)
    return subjects


def start_of(diagnosis: Diagnosis) -> datetime | None:
    """The manifest's start or else the file's, with the offset from UTC if that is stated."""
    source = diagnosis.entry if diagnosis.entry.start else diagnosis.facts
    return as_written(source.start, source.utc_offset_s) if source and source.start else None


def starts_of(diagnoses: Sequence[Diagnosis]) -> tuple[list[float], bool]:
    """When each recording starts, and whether that is known. If not, they are laid end to end."""
    stated = list(map(start_of, diagnoses))
    if all(stated):
        return [clock_s(in_utc(start)) for start in stated if start], True
    durations = pd.Series([one.facts.duration_s if one.facts else 0 for one in diagnoses])
    return (durations.cumsum() - durations).tolist(), False


def _name_order(diagnosis: Diagnosis) -> str:
    """Puts hour2 before hour10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), diagnosis.path)


def _folder_names(diagnoses: Sequence[Diagnosis]) -> dict[str, str]:
    """Each file's folder by its name, or by its whole path if two folders have the same."""
    folders = {
        one.path: PurePosixPath(
            one.path if "://" in one.path else Path(one.path).absolute().as_posix()
        ).parent
        for one in diagnoses
    }
    distinct = len({folder.name for folder in folders.values()}) == len(set(folders.values()))
    return {path: folder.name if distinct else str(folder) for path, folder in folders.items()}
