"""A recording's markers, from its annotations or from a table of events."""

import posixpath
import re
import unicodedata
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field

from neurofold.data.labelling.table_time import TableTime, moved, table_time
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import beside, local_file, open_entry
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, Notice
from neurofold.readers.pauses import is_recorded
from neurofold.readers.recording import Recording, Spectra, Stretch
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
    table_time: Literal["auto", "clock", "samples"] = "auto"
    """Whether a table's onsets include the recording's pauses (`clock`), or are sample over rate."""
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
    guessed_time: TableTime | None = None
    """What the table's onsets were taken to count, where that matters and nothing settles it."""

    def add(self, rater: str, onset_s: float, duration_s: float) -> None:
        self.onsets_s[rater].append(onset_s)
        if duration_s > BRIEF_S:
            self.dropped_durations_s.append(duration_s)


class EventTable:
    """A table of events by column. `onset` is the name of that one."""

    def __init__(self, location: str) -> None:
        with local_file(location) as path:
            self.table = table = read_table(path, expected=(*ONSETS, *TEXTS, "duration", "rater", "path"))
        self.onset, kind = table.find(*ONSETS) or ONSETS[0], table.find(*TEXTS)
        table.require(self.onset)
        self.onsets_s, self.ratios = table.numbers(self.onset), table.numbers("snr")
        self.durations_s, self.samples = _durations_s(table, self.onsets_s), np.full(len(table), np.nan)
        with suppress(InputError):  # Outside BIDS, a column of that name may hold anything.
            self.samples = table.numbers("sample")
        self.texts = table.text(kind) if kind else None
        self.raters, self.by_path = table.names("rater"), _rows_by_path(table)

    def rows_of(self, entry: Entry) -> np.ndarray:
        if "path" not in self.table:
            return np.arange(len(self.table))
        return np.array(self.by_path.get(_normal(entry.name), []), int)


class EventReader:
    """Reads each recording's events. A table that recordings share is read once."""

    def __init__(self, spec: EventOptions, manifest: Manifest) -> None:
        self.spec, self.folder = spec, manifest.folder
        self.names = {_normal(entry.name) for entry in manifest.entries}
        self.unclaimed: dict[str, int] = {}
        """For each table with a `path` column, its rows that name no recording of the manifest."""
        self.doubts: dict[str, Notice] = {}
        """The tables' own warnings: the first of each kind, since every recording may have a table."""
        self.raters = {_folded(text): UNNAMED for text in spec.markers if not spec.raters}
        self.raters |= {_folded(text): rater for rater, texts in spec.raters.items() for text in texts}
        self.last: tuple[str, EventTable] | None = None

    def read(self, entry: Entry, duration_s: float, facts: Facts | None = None) -> Events:
        """The events of one recording, in true time. Without its `facts` it is taken to have no pauses."""
        stretches = facts.stretches if facts else (Stretch(0.0, duration_s),)
        location = None if self.spec.source == "annotations" else self._table_of(entry)
        if location:
            return self._from_table(self._table(location), entry, stretches, facts)
        if self.spec.source == "tables":
            raise InputError(
                entry.name, "has no table of events", "Name it in the manifest's `events` column."
            )
        annotated = self._annotated(entry, facts)
        events, inside = Events(similar=annotated["similar"]), is_recorded(stretches, _onsets_s(annotated))
        events.outside = int(np.count_nonzero(~inside))
        for rater, onset_s, length_s in compress(annotated["markers"], inside):
            events.add(rater, onset_s, length_s)
        return events

    def _annotated(self, entry: Entry, facts: Facts | None) -> dict[str, Any]:
        """The recording is opened unless the survey has kept what `from_annotations` made of it."""
        if annotated := getattr(facts, "annotated", None):
            return dict(annotated)
        with open_entry(entry) as source:
            return self.from_annotations(source)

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

    def _table(self, location: str) -> EventTable:
        if not self.last or self.last[0] != location:
            table = EventTable(location)
            self.doubts = {notice.code: notice for notice in table.table.notices} | self.doubts
            strays = sum(len(table.by_path[name]) for name in table.by_path.keys() - self.names)
            if "path" in table.table and strays:
                self.unclaimed[posixpath.basename(_normal(location))] = strays
            self.last = location, table
        return self.last[1]

    def _from_table(
        self, table: EventTable, entry: Entry, stretches: tuple[Stretch, ...], facts: Facts | None
    ) -> Events:
        events, rows = Events(untyped=table.texts is None), table.rows_of(entry)
        raters = {row: self._rater(table.texts[row], events) if table.texts else UNNAMED for row in rows}
        marked = np.array([row for row in rows if raters[row]], int)
        onsets_s, durations_s = table.onsets_s[marked], table.durations_s[marked]
        if facts and len(stretches) > 1:
            time, is_guess = self.spec.table_time, False
            if time == "auto":
                time, is_guess = table_time(
                    facts,
                    table.onsets_s[rows],
                    table.samples[rows],
                    lambda: _onsets_s(self._annotated(entry, facts)),
                )
            shifted_s = moved(facts, onsets_s)
            if is_guess and (shifted_s > onsets_s).any():
                events.guessed_time = time
            if time == "samples":
                onsets_s, durations_s = shifted_s, moved(facts, onsets_s + durations_s, ends=True) - shifted_s
        end_s = max((stretch.onset_s + stretch.duration_s for stretch in stretches), default=0)
        # BIDS allows a mark outside the recording. If most lie past its end, they are rather no seconds.
        late = marked[onsets_s >= end_s]
        if len(late) > len(marked) / 2:
            cause = f"is no time within the recording's {end_s:g} s"
            raise table.table.error(late[0], table.onset, cause, "Give seconds from the recording's start.")
        inside = is_recorded(stretches, onsets_s)
        events.outside = int(np.count_nonzero(~inside))
        for row, onset_s, duration_s in compress(
            zip(marked, onsets_s.tolist(), durations_s.tolist(), strict=True), inside
        ):
            events.add(table.raters[row] or str(raters[row]), onset_s, duration_s)
            if np.isfinite(table.ratios[row]):
                events.snr[onset_s] = float(table.ratios[row])
        return events


def _onsets_s(annotated: dict[str, Any]) -> np.ndarray:
    return np.array([onset_s for _, onset_s, _ in annotated["markers"]], float)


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
