"""A recording's markers, from its annotations or from a table of events."""

import posixpath
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field

from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import beside, local_file, open_entry
from neurofold.errors import InputError
from neurofold.readers.recording import Recording, Spectra
from neurofold.readers.tables.cells import clean, single_spaced
from neurofold.readers.tables.table import Table, read_table
from neurofold.storage.locations import as_path, reaching
from neurofold.study.kinds import Labelling

ONSETS = ("onset", "onset_s")
TEXTS = ("trial_type", "type", "label", "description", "annotation", "marker", "event", "value")
DURATIONS = ("duration", "duration_s")
ENDS = ("offset", "offset_s", "end", "end_s", "stop", "stop_s")
UNNAMED = "unnamed"
BRIEF_S = 0.2
"""The longest sharp wave. Its onset alone says well enough where such an event lies."""
Name = Annotated[str, Field(min_length=1)]
Rater = Annotated[Name, AfterValidator(single_spaced)]


class EventOptions(Labelling):
    """Where events are read from, and which texts mark them."""

    source: Literal["auto", "annotations", "tables"] = "auto"
    """`auto` takes a recording's table of events if it has one, and else its annotations."""
    markers: tuple[Name, ...] = ("spike",)
    """The texts that mark an event, in any case. A table's `rater` column says whose they are."""
    raters: dict[Rater, tuple[Name, ...]] = Field(default_factory=dict)
    """Raters who each use texts of their own, as in `{A: [SPIKE_1], B: [SPIKE_2]}`; it replaces `markers`."""


@dataclass
class Events:
    """Onsets by rater, and each one's stated signal-to-noise ratio.

    Other texts may name the patient, so all that is kept of them is how many resemble a marker's name.
    """

    onsets_s: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    snr: dict[float, float] = field(default_factory=dict)
    similar: int = 0
    outside: int = 0
    untyped: bool = False
    dropped_durations_s: list[float] = field(default_factory=list)

    def add(self, rater: str, onset_s: float, duration_s: float) -> None:
        self.onsets_s[rater].append(onset_s)
        if duration_s > BRIEF_S:
            self.dropped_durations_s.append(duration_s)


class EventReader:
    """Reads each recording's events. A table that recordings share is read once."""

    def __init__(self, spec: EventOptions, manifest: Manifest) -> None:
        self.spec, self.folder = spec, manifest.folder
        self.names = {_normal(entry.name) for entry in manifest.entries}
        self.unclaimed: dict[str, int] = {}
        """For each table with a `path` column, its rows that name no recording of the manifest."""
        self.raters = {_folded(text): UNNAMED for text in spec.markers if not spec.raters}
        self.raters |= {_folded(text): rater for rater, texts in spec.raters.items() for text in texts}
        self.last: tuple[str, Callable[[Entry, float], Events]] | None = None

    def read(self, entry: Entry, duration_s: float, annotated: dict[str, Any] | None = None) -> Events:
        """The events of one recording. It is opened unless given what `from_annotations` made of it."""
        location = None if self.spec.source == "annotations" else self._table_of(entry)
        if location:
            if not self.last or self.last[0] != location:
                self.last = location, self._parse(location)
            return self.last[1](entry, duration_s)
        if self.spec.source == "tables":
            raise InputError(
                entry.name, "has no table of events", "Name it in the manifest's `events` column."
            )
        if annotated is None:
            with open_entry(entry) as source:
                annotated = self.from_annotations(source)
        events = Events(similar=annotated["similar"])
        for rater, onset_s, length_s in annotated["markers"]:
            if onset_s is not None and 0 <= onset_s < duration_s:
                events.add(rater, onset_s, length_s)
            else:
                events.outside += 1
        return events

    def from_annotations(self, source: Recording | Spectra) -> dict[str, Any]:
        """The markers among the annotations as (rater, onset, duration), in plain values, without text."""
        events, markers = Events(), []
        for annotation in source.annotations if isinstance(source, Recording) else ():
            if rater := self._rater(annotation.text, events):
                onset_s = float(annotation.onset_s) if np.isfinite(annotation.onset_s) else None
                markers.append((rater, onset_s, float(np.nan_to_num(annotation.duration_s))))
        return {"markers": markers, "similar": events.similar}

    def _table_of(self, entry: Entry) -> str | None:
        if named := entry.columns.get("events"):
            return beside(self.folder, named)
        location = re.sub(r"(_i?eeg)?\.\w+$", "", entry.location) + "_events.tsv"
        with reaching(location):
            return location if as_path(location).is_file() else None

    def _rater(self, text: str, events: Events) -> str | None:
        # MNE appends `@@channel`, and BrainVision puts the marker's type and a slash first.
        text = _folded(text.partition("@@")[0])
        rater = self.raters.get(text) or self.raters.get(text.partition("/")[2])
        events.similar += rater is None and any(known in text for known in self.raters)
        return rater

    def _parse(self, location: str) -> Callable[[Entry, float], Events]:
        with local_file(location) as path:
            table = read_table(path, expected=(*ONSETS, *TEXTS, "duration", "rater", "path"))
        onset, kind = table.find(*ONSETS) or ONSETS[0], table.find(*TEXTS)
        table.require(onset)
        onsets_s, ratios = table.numbers(onset), table.numbers("snr")
        durations_s = _durations_s(table, onsets_s)
        texts = table.text(kind) if kind else None
        raters, rows = table.names("rater"), _rows_by_path(table)
        strays = sum(len(rows[name]) for name in rows.keys() - self.names)
        if "path" in table and strays:
            self.unclaimed[posixpath.basename(_normal(location))] = strays

        def events_of(entry: Entry, duration_s: float) -> Events:
            events = Events(untyped=texts is None)
            for row in rows.get(_normal(entry.name), []) if "path" in table else range(len(table)):
                if not (rater := self._rater(texts[row], events) if texts else UNNAMED):
                    continue
                onset_s = float(onsets_s[row])
                if not 0 <= onset_s < duration_s:
                    cause = f"is no time within the recording's {duration_s:g} s"
                    raise table.error(row, onset, cause, "Give seconds from the recording's start.")
                events.add(raters[row] or rater, onset_s, float(durations_s[row]))
                if np.isfinite(ratios[row]):
                    events.snr[onset_s] = float(ratios[row])
            return events

        return events_of


def _durations_s(table: Table, onsets_s: np.ndarray) -> np.ndarray:
    """They serve only a warning, so cells that are no numbers are no reason to refuse the table."""
    with suppress(InputError):
        if column := table.find(*DURATIONS):
            return table.numbers(column)
        if column := table.find(*ENDS):
            return table.numbers(column) - onsets_s
    return np.zeros(len(table))


def _rows_by_path(table: Table) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(table.text("path")):
        rows[_normal(name)].append(row)
    return rows


def _normal(name: str) -> str:
    return posixpath.normpath(clean(name).replace("\\", "/"))


def _folded(text: str) -> str:
    return single_spaced(unicodedata.normalize("NFKC", clean(text)).casefold()).removesuffix(".")
