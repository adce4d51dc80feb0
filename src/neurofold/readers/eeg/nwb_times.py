"""An NWB file's marks and invalid times, in seconds from its reference time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neurofold._internal.text import decode_field
from neurofold.readers.limits import MAX_ANNOTATIONS, check_limit
from neurofold.readers.recording import Annotation

TEXT_COLUMNS = ("label", "tags", "stage", "event", "annotation", "event_type", "trial_type", "description")


def annotations(path: Path, content: Any, onset_s: float) -> tuple[Annotation, ...]:
    """Intervals, events and series of texts anywhere, under their text or else their holder's name."""
    from pynwb.epoch import TimeIntervals
    from pynwb.event import EventsTable
    from pynwb.misc import AnnotationSeries

    notes: list[Annotation] = []
    for holder in content.all_children():
        is_series = isinstance(holder, AnnotationSeries)
        if holder is content.invalid_times or not (
            is_series or isinstance(holder, TimeIntervals | EventsTable)
        ):
            continue
        check_limit(
            path, "annotations", len(notes) + len(holder.data if is_series else holder), MAX_ANNOTATIONS
        )
        notes += [
            Annotation(float(at_s - onset_s), float(np.nan_to_num(length_s)), text_of(text) or holder.name)
            for at_s, length_s, text in (_of_series(holder) if is_series else _of_table(holder))
        ]
    return tuple(sorted(notes, key=lambda note: (note.onset_s, note.text)))


def _of_series(series: Any) -> Iterator[tuple[float, float, Any]]:
    return zip(series.get_timestamps()[:], np.zeros(len(series.data)), series.data[:], strict=True)


def _of_table(table: Any) -> Iterator[tuple[float, float, Any]]:
    column = next((column for column in TEXT_COLUMNS if column in table.colnames), None)
    texts = table[column][:] if column else [""] * len(table)
    if {"start_time", "stop_time"} <= set(table.colnames):
        starts_s = table["start_time"][:]
        return zip(starts_s, table["stop_time"][:] - starts_s, texts, strict=True)
    durations_s = table["duration"][:] if "duration" in table.colnames else np.zeros(len(table))
    return zip(table["timestamp"][:], durations_s, texts, strict=True)


def invalid_spans(
    path: Path, content: Any, series: Sequence[Any], onset_s: float
) -> list[tuple[float, float]]:
    """Starts and stops, but for the rows that name only other series. One without a stop lasts to the end."""
    if (table := content.invalid_times) is None:
        return []
    check_limit(path, "invalid times", len(table), MAX_ANNOTATIONS)
    named = table["timeseries"][:] if "timeseries" in table.colnames else [()] * len(table)
    stops_s = np.nan_to_num(table["stop_time"][:], nan=np.inf)
    return [
        (float(start_s - onset_s), float(stop_s - onset_s))
        for start_s, stop_s, references in zip(table["start_time"][:], stops_s, named, strict=True)
        if not len(references) or any(one.timeseries in series for one in references)
    ]


def text_of(cell: Any) -> str:
    return " ".join(decode_field(one) if isinstance(one, bytes) else str(one) for one in np.ravel(cell))
