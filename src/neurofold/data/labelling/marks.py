"""The one reader of marks: a recording's rows of a table, in seconds of its true time."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from neurofold._internal.text import first_few
from neurofold.data.labelling.mark_files import TELLING, likeliest, search, stated_table
from neurofold.data.labelling.mark_options import MarkOptions
from neurofold.data.labelling.mark_table import MarkTable
from neurofold.data.labelling.table_time import TableTime, moved, table_time
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import open_entry
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, Notice
from neurofold.readers.recording import Recording, Spectra
from neurofold.readers.tables.times import DateOrder


@dataclass(frozen=True)
class Mark:
    """An annotation, or a `row` of a table. `text` is None where the table has no column for it.

    A time that is not stated is NaN.
    """

    onset_s: float
    duration_s: float
    text: str | None
    source: MarkTable | None = field(default=None, repr=False, compare=False)
    row: int = 0

    @property
    def cells(self) -> dict[str, str]:
        """Its row by column, as written."""
        table = self.source.table if self.source else None
        return dict(zip(table.columns, table.rows[self.row], strict=True)) if table else {}

    def number(self, column: str) -> float:
        """Its cell in this column; NaN if that is blank or absent. A column of other text is refused."""
        return float(self.source.numbers(column)[self.row]) if self.source else np.nan

    @property
    def rater(self) -> str:
        """Who made it, if its table says."""
        return self.source.raters[self.row] if self.source else ""

    def place(self, recording: str) -> str:
        """For a message. It has no text, which may name the patient."""
        at = f" at {self.onset_s:.10g} s" if np.isfinite(self.onset_s) else ""
        line = f" (line {self.source.table.lines[self.row]} of {self.source.name})" if self.source else ""
        return f"{recording}{at}{line}"


def annotated(
    entry: Entry, facts: Facts, take: Callable[[Recording | Spectra], dict[str, Any]]
) -> dict[str, Any]:
    """What `take` makes of the recording's annotations. It is opened unless the survey has kept that."""
    if kept := getattr(facts, "annotated", None):
        return dict(kept)
    with open_entry(entry) as source:
        return take(source)


def refuse_late(marks: list[Mark], end_s: float, allowed: int = 0) -> None:
    """BIDS allows a mark outside the recording. If most lie past its end, they are rather no seconds."""
    late = [mark for mark in marks if mark.onset_s >= end_s]
    if len(late) > max(len(marks) / 2, allowed) and (source := late[0].source):
        cause = f"is no time within the recording's {end_s:g} s"
        remedy = (
            "Check the recording's start." if source.on_clock else "Give seconds from the recording's start."
        )
        raise source.table.error(late[0].row, source.onset.name, cause, remedy)


def failure(entry: Entry, error: InputError) -> str:
    """A fault in a recording's marks, as its `Labels.problem`."""
    source = "" if error.source == entry.name else f"{error.source}: "
    return f"{source}{error.cause.rstrip('.')}. {error.remedy}"


class MarkReader:
    """Reads each table once. Without `searching`, only those that `stated_table` gives are used."""

    def __init__(
        self,
        spec: MarkOptions,
        manifest: Manifest,
        facts: dict[str, Facts],
        order: DateOrder | None = None,
        *,
        searching: bool = True,
    ) -> None:
        self.spec, self.manifest, self.facts, self.order = spec, manifest, facts, order
        self.searching = searching and not spec.table
        self.tables: dict[str, MarkTable] = {}
        self.passed_over: set[str] = set()
        self.used: dict[str, dict[int, Entry]] = defaultdict(dict)
        """For each table, the rows that a recording has taken."""
        self.guessed: dict[str, TableTime] = {}
        """What a recording's onsets were taken to count, where that matters and nothing settles it."""

    def read(self, entry: Entry, own_onsets_s: Callable[[], np.ndarray]) -> list[Mark] | None:
        """None if no table speaks of the recording. `own_onsets_s` gives the markers in the file itself."""
        table = None if self.spec.source == "annotations" else self._table_of(entry)
        if not table:
            if self.spec.source == "tables":
                remedy = "Name it in the manifest's `events` column."
                raise InputError(entry.name, "has no table of events", remedy)
            return None
        rows, onsets_s = table.placed(entry)
        durations_s, facts = table.durations_s[rows], self.facts[entry.name]
        self._take(table, entry, rows[(onsets_s >= 0) | (not table.by_time)].tolist())
        # MNE's column `onset` is sample over rate, even where it is written as dates.
        if len(facts.stretches) > 1 and (not table.on_clock or table.onset.name == "onset"):
            time, is_guess = self.spec.table_time, False
            if time == "auto":
                samples = np.full(len(rows), np.nan)
                with suppress(InputError):  # Outside BIDS, a column of that name may hold anything.
                    samples = table.table.numbers("sample")[rows]
                time, is_guess = table_time(facts, onsets_s, samples, own_onsets_s)
            shifted_s = moved(facts, onsets_s)
            if is_guess and (shifted_s > onsets_s).any():
                self.guessed[entry.name] = time
            if time == "samples":
                onsets_s, durations_s = shifted_s, moved(facts, onsets_s + durations_s, ends=True) - shifted_s
        return [
            Mark(onset_s, duration_s, table.texts[row] if table.texts else None, table, row)
            for row, onset_s, duration_s in zip(
                rows.tolist(), onsets_s.tolist(), durations_s.tolist(), strict=True
            )
        ]

    def is_own(self, entry: Entry) -> bool:
        """Whether the recording has a table that is about no other, so that an empty one says something."""
        table = None if self.spec.source == "annotations" else self._table_of(entry)
        if not table:
            return False
        return table.is_of_one_file and (not len(table.table) or entry.name in table.rows)

    def _take(self, table: MarkTable, entry: Entry, rows: list[int]) -> None:
        used = self.used[table.table.source]
        for row in rows:
            other = used.setdefault(row, entry)
            if (
                other.name != entry.name
                and table.by_time
                and table.onsets.dates is None
                and table.has_time[row]
            ):
                cause = f"lies in both {other.name} and {entry.name}"
                raise table.table.error(row, table.onset.name, cause, "Add a `date` or a `file` column.")

    @cached_property
    def _stated(self) -> dict[str, str | None]:
        folder = self.manifest.folder
        return {entry.name: stated_table(entry, folder, self.spec.table) for entry in self.manifest.entries}

    @cached_property
    def _stating(self) -> dict[str | None, list[Entry]]:
        found = defaultdict(list)
        for entry in self.manifest.entries:
            found[self._stated[entry.name]].append(entry)
        return found

    @cached_property
    def _found(self) -> tuple[dict[str, list[Entry]], dict[str, list[Entry]]]:
        return search(self.manifest) if self.searching and not all(self._stated.values()) else ({}, {})

    @cached_property
    def _candidates(self) -> dict[str, tuple[list[str], list[str]]]:
        """For each recording, the tables of its own that were found, and the shared ones."""
        found: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for kind, tables in enumerate(self._found):
            for location, entries in tables.items():
                for entry in entries:
                    found[entry.name][kind].append(location)
        return found

    def _table(self, location: str) -> MarkTable:
        if location not in self.tables:
            own, shared = self._found
            stating = self._stating.get(location, [])
            entries = {e.name: e for e in [*stating, *own.get(location, ()), *shared.get(location, ())]}
            self.tables[location] = MarkTable(
                location, [*entries.values()], self.spec, self.facts, self.order
            )
        return self.tables[location]

    def _table_of(self, entry: Entry) -> MarkTable | None:
        if location := self._stated[entry.name]:
            return self._table(location)
        own, shared = self._candidates[entry.name]
        found = likeliest(
            [location for location in own if self._concerns_study(location)]
            or [one for one in shared if self._concerns_study(one) and self._speaks_of(one, entry)]
        )
        if len(found) > 1:
            cause = f"has marks in both {' and '.join(self._table(one).name for one in found[:2])}"
            raise InputError(
                entry.name, cause, "Name one in the manifest's `events` column, or in labels.table."
            )
        return self._table(found[0]) if found else None

    def _concerns_study(self, location: str) -> bool:
        """A table that was only found may be a hypnogram, or a list of artefacts."""
        if self.spec.markers and not TELLING.search(location.rpartition("/")[2]):
            table = self._table(location)
            if table.kinds and not (table.has_marker or "bckg" in table.kinds):
                self.passed_over.add(location)
        return location not in self.passed_over

    def _speaks_of(self, location: str, entry: Entry) -> bool:
        """A table that nobody named must say whose its rows are, unless they can be of only one."""
        table = self._table(location)
        says_whose = table.columns.file or table.columns.subject or table.is_of_one_file
        if not (says_whose or (table.is_of_one_subject and table.on_clock)):
            return False
        return bool(len(table.placed(entry)[0])) or (table.is_of_one_file and not len(table.table))

    def notices(self) -> list[Notice]:
        """What was doubtful in the tables: the first of each kind, since every recording may have one."""
        first = {one.code: one for table in reversed(self.tables.values()) for one in table.notices[::-1]}
        notices = list(first.values())
        for time, meaning in (("samples", "to skip the pauses"), ("clock", "to include the pauses")):
            if count := sum(guess == time for guess in self.guessed.values()):
                message = (
                    f"{count:,} recordings have pauses, and the onsets in their tables were taken {meaning}. "
                    f"Confirm that with labels.table_time={time}, or set its other value."
                )
                notices.append(Notice("table-time", message))
        return notices

    def unclaimed(self) -> list[Notice]:
        """The rows that went to no recording. Call it after all were read."""
        notices = []
        for location, table in self.tables.items():
            used = self.used[location]
            lines = [str(line) for row, line in enumerate(table.table.lines) if row not in used]
            if lines and location not in self.passed_over:
                message = (
                    f"{len(lines):,} rows of {table.name} were used for no readable recording of the cohort: "
                    f"lines {first_few(lines, 8)}. A row must name a file, or a subject and a time."
                )
                notices.append(Notice("events-unclaimed", message))
        if names := sorted(self.tables[location].name for location in self.passed_over):
            message = f"No text in {first_few(names, 3)} is in labels.markers, so nothing of them was used."
            notices.append(Notice("tables-unused", message))
        return notices
