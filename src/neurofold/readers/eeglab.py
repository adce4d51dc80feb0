"""EEGLAB datasets: a .set file, with the samples inside it or in an .fdt file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.readers.channels import from_fetchers, in_memory, on_disk, with_cuts
from neurofold.readers.limits import MAX_ANNOTATIONS, MAX_CHANNELS, check_limit, damaged
from neurofold.readers.matfile import load, scalar, structs
from neurofold.readers.recording import Annotation, Hints, Recording
from neurofold.readers.siblings import require_sibling, sibling


def sidecars(path: Path) -> list[Path]:
    data = sibling(path, f"{path.stem}.fdt")
    return [data] if data else []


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
        # EEGLAB names the data after the dataset; the name inside goes stale when the pair is renamed.
        file = require_sibling(path, f"{path.stem}.fdt")
        if file.stat().st_size != 4 * width * samples:
            raise damaged(path, f"the size of {file.name} does not fit the dataset")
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

    rate_hz = recording.channels[0].rate_hz
    cuts: dict[int, float | None] = dict.fromkeys(range(points, samples, points))
    annotations, removed = [], 0.0
    events = [event for event in structs(dataset.get("event")) if scalar(event.get("latency")) is not None]
    for event in sorted(events, key=lambda event: scalar(event["latency"]) or 0):
        sample, length = (scalar(event["latency"]) or 0) - 1, max(scalar(event.get("duration")) or 0, 0)
        if (text := _text(event.get("type"))) != "boundary":
            annotations.append(Annotation(sample / rate_hz, length / rate_hz, text))
        elif sample > 0:
            removed += min(length, 1e15)  # A boundary's duration is the number of samples cut out there.
            cuts[int(np.ceil(sample))] = float(np.ceil(sample) + removed) / rate_hz
    return with_cuts(replace(recording, annotations=tuple(annotations)), cuts)


def _text(value: Any) -> str:
    return value if isinstance(value, str) else "" if (code := scalar(value)) is None else f"{code:g}"
