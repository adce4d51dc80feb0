"""EEGLAB datasets: a .set file, with the samples inside it or in an .fdt file.

Read here because MNE refuses epochs as a recording, and closes up the time that a `boundary` event cut out.
"""

import filecmp
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from neurofold.errors import InputError
from neurofold.readers.channels import from_fetchers, in_memory, on_disk, with_cuts
from neurofold.readers.limits import MAX_ANNOTATIONS, MAX_CHANNELS, MAX_LOADED_BYTES, check_limit, damaged
from neurofold.readers.matfile import load, scalar, structs
from neurofold.readers.recording import Annotation, Hints, Recording
from neurofold.readers.siblings import ending_with, require_sibling, sibling

BOUNDARIES = {"boundary", "-99"}
"""The latter stands among events whose types are numbers."""


def sidecars(path: Path) -> list[Path]:
    """A dataset is opened for the name in it only if there is a data file that it could name."""
    own = sibling(path, f"{path.stem}.fdt")
    if not own and not ending_with(path.parent, ".fdt"):
        return []
    with suppress(InputError), TemporaryDirectory(prefix="neurofold-") as folder:
        if path.stat().st_size <= MAX_LOADED_BYTES:
            copy = Path(folder, "copy.set")
            with path.open("rb") as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target, 8 * 2**20)
            named = (find_dataset(load(copy)) or {}).get("data")
            if isinstance(named, str):
                return _data_files(path, named)
    return [own] if own else []


def _data_files(path: Path, named: str) -> list[Path]:
    """That of the dataset's own name, and the one that it names, which goes stale when files are renamed."""
    own = sibling(path, f"{path.stem}.fdt")
    other = sibling(path, named) if named.lower().endswith(".fdt") else None
    if own and other and (other.stem.lower() == own.stem.lower() or sibling(other, f"{other.stem}.set")):
        return [own]
    return [file for file in (own, other) if file]


def _data_file(path: Path, named: str, size: int) -> Path:
    files = _data_files(path, named) or [require_sibling(path, f"{path.stem}.fdt")]
    if not (fitting := [file for file in files if file.stat().st_size == size]):
        raise damaged(path, "the size of its .fdt file does not fit the dataset")
    if len(fitting) > 1 and not filecmp.cmp(fitting[0], fitting[1], shallow=False):
        cause = f"the dataset names another data file than {fitting[0].name}, and both fit"
        raise InputError(path, cause, "Move the wrong one out of the folder.")
    return fitting[0]


def read(path: Path, hints: Hints) -> Recording:
    if (dataset := find_dataset(load(path))) is None:
        raise damaged(path, "the file holds no EEGLAB dataset")
    return from_dataset(path, dataset, hints)


def find_dataset(variables: dict[str, Any]) -> dict[str, Any] | None:
    """Older versions save one struct, newer ones its fields."""
    candidates = [*structs(variables.get("EEG")), variables]
    return next((fields for fields in candidates if {"data", "nbchan", "pnts"} <= fields.keys()), None)


def from_dataset(path: Path, dataset: dict[str, Any], hints: Hints) -> Recording:
    """Epochs, and the parts between `boundary` events, become stretches."""
    width, points, epochs = (
        max(1, int(scalar(dataset.get(key)) or 1)) for key in ("nbchan", "pnts", "trials")
    )
    check_limit(path, "channels", width, MAX_CHANNELS)
    check_limit(path, "epochs", epochs, MAX_ANNOTATIONS)
    samples, data = points * epochs, dataset["data"]
    if isinstance(data, str):
        file = _data_file(path, data, 4 * width * samples)
        fetchers = [on_disk(file, np.dtype("<f4"), 0, width, index) for index in range(width)]
    elif isinstance(data, np.ndarray) and data.size == width * samples and data.dtype.kind in "iuf":
        fetchers = [in_memory(row) for row in data.reshape(width, samples, order="F")]
    else:
        raise damaged(path, "the dataset's samples do not fit its sizes")
    names = [_text(location.get("labels")) for location in structs(dataset.get("chanlocs"))]
    rate_hz = scalar(dataset.get("srate")) or hints.rate_hz
    # The format states no unit. EEGLAB works in microvolts, but anything can be imported into it.
    units = [hints.unit or "uV"] * width
    recording = from_fetchers(
        path, fetchers, samples, rate_hz, hints, names if len(names) == width else (), units
    )

    kinds = [_text(location.get("type")).strip().lower() for location in structs(dataset.get("chanlocs"))]
    # Importers call every channel EEG, or number the types, and that declares nothing.
    if len(kinds) == width and len(set(kinds)) > 1 and not any(map(str.isdigit, kinds)):
        typed = zip(recording.channels, kinds, strict=True)
        recording = replace(recording, channels=tuple(replace(one, kind=kind) for one, kind in typed))
    rate_hz = recording.channels[0].rate_hz
    cuts: dict[int, float | None] = dict.fromkeys(range(points, samples, points))
    annotations, removed = [], 0.0
    events = [event for event in structs(dataset.get("event")) if scalar(event.get("latency")) is not None]
    for event in sorted(events, key=lambda event: scalar(event["latency"]) or 0):
        sample, length = (scalar(event["latency"]) or 0) - 1, max(scalar(event.get("duration")) or 0, 0)
        if (text := _text(event.get("type"))) not in BOUNDARIES:
            annotations.append(Annotation(sample / rate_hz, length / rate_hz, text))
        elif sample > 0:
            removed += min(length, 1e15)  # A boundary's duration is the number of samples cut out there.
            cuts[int(np.ceil(sample))] = float(np.ceil(sample) + removed) / rate_hz
    return with_cuts(replace(recording, annotations=tuple(annotations), counts_samples=True), cuts)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    code = scalar(value)
    return "" if code is None else f"{code:g}"
