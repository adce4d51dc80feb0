"""One table of marks: whose each row is, what it is called, and when it lies in its recording."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache, cached_property

import numpy as np

from neurofold.data.labelling.mark_options import MarkOptions
from neurofold.data.labelling.mark_times import EPOCH, Times, lengths_s, read_times
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.layouts.marked import subject_key
from neurofold.data.manifests.sources import local_file
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, Notice
from neurofold.readers.rigs.row_channels import takes
from neurofold.readers.tables.cells import clean
from neurofold.readers.tables.marks import REMARKS, TEXTS, TimeColumn, columns_of, read_marks
from neurofold.readers.tables.times import DAY_S, SERIAL_ZERO, DateOrder, as_written

CLOCK_SLACK_S = 1.0
"""Clocks are written in whole seconds."""


class MarkTable:
    """A table for these `entries`. Its columns or its times say which of them each row is about."""

    def __init__(
        self,
        location: str,
        entries: Sequence[Entry],
        spec: MarkOptions,
        facts: Mapping[str, Facts],
        order: DateOrder | None,
    ) -> None:
        with local_file(location) as path:
            self.table = table = replace(read_marks(path), source=location)
        self.name = posixpath.basename(_normal(location))
        self.entries, self.spec, self.facts, self.order = entries, spec, facts, order
        self.notices = list(table.notices)
        self.columns = columns = columns_of(table.columns)
        if not columns.onsets:
            table.require("onset")
        if len(columns.onsets) > 1:
            cause = f"both '{columns.onsets[0].name}' and '{columns.onsets[1].name}' may be the marks' start"
            raise InputError(location, cause, "Rename the right one to 'onset'.")
        self.onset = columns.onsets[0]
        self.onsets = self._read(self.onset, columns.date)
        self.on_clock = self.onsets.dates is not None or self.onsets.of_day_s is not None
        self.texts = self._texts(spec.is_marker)
        self.kinds = set(self.texts or ()) - {""}
        self.has_marker = any(map(spec.is_marker, self.kinds))
        self.is_of_one_file = len({entry.location for entry in entries}) == 1
        self.is_of_one_subject = len({entry.subject or entry.name for entry in entries}) == 1
        self.raters, self.numbers = table.names("rater"), cache(table.numbers)
        self.rows = self._rows_by_recording()
        self.by_time = self.on_clock and not columns.file and bool(columns.subject or entries[1:])
        """Whether only its time says which recording a row is about."""

    def _read(self, column: TimeColumn, date: str | None = None) -> Times:
        """Numbers are a spreadsheet's count of days if that puts them all on the days of the recordings."""
        times = read_times(self.table, column, self.order, date)
        if times.elapsed_s is None or times.of_day_s is not None:
            return times
        known = [(entry, self.facts[entry.name]) for entry in self.entries if entry.name in self.facts]
        days = [
            (start - SERIAL_ZERO).total_seconds() / DAY_S + lag_s / DAY_S
            for entry, facts in known
            if (start := entry.start or facts.start)
            for lag_s in (-DAY_S, facts.duration_s + DAY_S)
        ]
        stated = times.elapsed_s[np.isfinite(times.elapsed_s)]
        if days and (stated % 1).any() and min(days) < stated.min() and stated.max() < max(days):
            return Times(dates=[_serial_date(day) for day in times.elapsed_s.tolist()])
        return times

    def _texts(self, is_marker: Callable[[str], bool]) -> list[str] | None:
        """The column that holds the markers, or else the first under a usual name. None if it has none."""
        table = self.table
        if self.spec.column and len(table):
            table.require(self.spec.column)
            return table.text(self.spec.column)
        if self.onset.of and is_marker(self.onset.of):
            return [self.onset.of] * len(table)
        usual = [table.text(name) for name in TEXTS if name in table]
        first = next((texts for texts in usual if any(texts)), None)
        if first and any(map(is_marker, set(first))):
            return first
        # Prose that mentions a marker does not overrule the column of types.
        for texts in [*usual, *(table.text(name) for name in REMARKS if name in table and not usual)]:
            if any(is_marker(text) and len(text.split()) <= 2 for text in set(texts)):
                return texts
        # A column of types that is all blank makes no markers, but an interval needs no name.
        return first or (usual[0] if usual and not self.spec.uses_durations else None)

    def _rows_by_recording(self) -> dict[str, list[int]]:
        table, columns = self.table, self.columns
        files = table.text(columns.file or "")
        subjects = [subject_key(cell) for cell in table.names(columns.subject or "")]
        by_file = _by_file(self.entries) if columns.file else {}
        owners: dict[tuple[str, str], Sequence[Entry]] = {}
        several = len(set(subjects)) > 1
        for file, subject in set(zip(files, subjects, strict=True)):
            found = _named(by_file, file) if columns.file else self.entries
            if columns.subject and (found[1:] or (several and not columns.file)):
                found = [
                    entry for entry in found if subject_key(entry.subject or stem(entry.name)) == subject
                ]
            in_doubt = columns.file and len({entry.location for entry in found}) > 1
            owners[file, subject] = [] if in_doubt else found
        if not (several or columns.file == "path" or any(owners.values())) and self._is_named_after_its_own():
            # The recording was renamed along with its table, or the column is about something else.
            owners = dict.fromkeys(owners, self.entries)
        rows, on_channel = defaultdict(list), self._channel_test()
        for row, key in enumerate(zip(files, subjects, strict=True)):
            if columns.subject and not (columns.file or self.on_clock) and owners[key][1:]:
                remedy = "Add a `file` column, or give dates with times."
                raise table.error(row, columns.subject, "has several recordings", remedy)
            found = [entry for entry in owners[key] if on_channel(entry, row)]
            if not columns.subject and found[1:] and self._needs_subjects():
                cause = f"line {table.lines[row]} may be about {found[0].name} or {found[1].name}"
                raise InputError(table.source, cause, "Add a `subject` or a `file` column.")
            for entry in found:
                rows[entry.name].append(row)
        return dict(rows)

    def _channel_test(self) -> Callable[[Entry, int], bool]:
        """Whether a row may be about a recording that is some channels of a file, by its `channel` cell."""
        cells, choices = self.table.text("channel"), {entry.hints.channels or "" for entry in self.entries}
        taken = {(choice, cell) for choice in choices for cell in set(cells) if takes(choice, cell)}
        # If it names no row's channel, the column is about something else.
        return lambda entry, row: (
            not (taken and entry.hints.channels and cells[row]) or (entry.hints.channels, cells[row]) in taken
        )

    def _is_named_after_its_own(self) -> bool:
        name = re.sub(r"_i?eeg$", "", stem(self.entries[0].location))
        return not self.entries[1:] and bool(re.match(rf"{re.escape(name)}[\W_]", self.name))

    def _needs_subjects(self) -> bool:
        """Whether a row for several recordings is a fault. BIDS's inherited tables serve many on purpose."""
        if self.is_of_one_subject and (self.on_clock or self.is_of_one_file):
            return False
        return bool(self.spec.table or self.columns.file or self.is_of_one_file)

    def _start(self, entry: Entry) -> datetime | None:
        """By the manifest, the file's header, or else the table."""
        source = entry if entry.start else self.facts[entry.name]
        start = source.start and as_written(source.start, source.utc_offset_s)
        if self._stated_starts is None or self.onsets.dates is not None or entry.name not in self.rows:
            return start
        row = self.rows[entry.name][0]
        lag_s = self._stated_starts.since(start or EPOCH)[row] % DAY_S
        if not start:
            return EPOCH + timedelta(seconds=lag_s) if np.isfinite(lag_s) else None
        if CLOCK_SLACK_S < lag_s < DAY_S - CLOCK_SLACK_S:
            message = (
                f"{self.name} gives {entry.name} another start than its own, {start:%H:%M:%S}, which was "
                "used. If the table is right, give that start in the manifest's `start` column."
            )
            self.notices.append(Notice("marks-start-differs", message))
        return start

    @cached_property
    def _stated_starts(self) -> Times | None:
        name = self.columns.recording_start
        return read_times(self.table, TimeColumn(name), self.order) if name and self.on_clock else None

    @cached_property
    def _as_elapsed(self) -> bool:
        """Whether `00:12:30` counts from the recording's start: the reading that fits more of the rows."""
        if self.onsets.of_day_s is None or self.onsets.elapsed_s is None:
            return not self.on_clock
        if self.spec.clock_times != "auto" or self.by_time:
            return self.spec.clock_times == "elapsed"
        by_day = elapsed = 0
        for entry in (
            entry for entry in self.entries if entry.name in self.rows and entry.name in self.facts
        ):
            rows, end_s = self.rows[entry.name], self.facts[entry.name].duration_s
            by_day += int(np.sum(self.onsets.of(rows).since(self._start(entry)) < end_s))
            elapsed += int(np.sum(self.onsets.elapsed_s[rows] < end_s))
        if elapsed >= max(by_day, 1):
            meaning = "time since the recording's start" if elapsed > by_day else "times of day"
            value = "elapsed" if elapsed > by_day else "time-of-day"
            message = (
                f"The times in {self.name} were taken as {meaning}. "
                f"Confirm that with labels.clock_times={value}, or set its other value."
            )
            self.notices.append(Notice("clock-times", message))
        return elapsed > by_day

    @cached_property
    def durations_s(self) -> np.ndarray:
        """(rows,), NaN where a row has neither a duration nor an end."""
        found, columns = np.full(len(self.table), np.nan), self.columns
        # To a labelling that uses only onsets, a cell that is no time is no reason to refuse the table.
        with suppress(*(() if self.spec.uses_durations else (InputError,))):
            if columns.duration:
                found = self._elapsed_s(
                    columns.duration, read_times(self.table, columns.duration, self.order)
                )
            if columns.end and np.isnan(found).any():
                ends = self._read(columns.end)
                to_end_s = None if self._as_elapsed else lengths_s(self.onsets, ends)
                if to_end_s is None:
                    to_end_s = self._elapsed_s(columns.end, ends) - self.onsets.since(None, as_elapsed=True)
                found = np.where(np.isnan(found), to_end_s, found)
        return found

    def _elapsed_s(self, column: TimeColumn, times: Times) -> np.ndarray:
        if times.elapsed_s is None:
            cause = f"the times in column '{column.name}' do not go with those in '{self.onset.name}'"
            raise InputError(
                self.table.source, cause, "Write starts and ends alike, and durations in seconds."
            )
        return times.elapsed_s

    @cached_property
    def has_time(self) -> np.ndarray:
        """(rows,): whether the onset is stated."""
        return np.isfinite(self.onsets.since(EPOCH))

    def placed(self, entry: Entry) -> tuple[np.ndarray, np.ndarray]:
        """The recording's rows, and their onsets in seconds from its start."""
        rows, end_s = np.array(self.rows.get(entry.name, []), int), self.facts[entry.name].duration_s
        start = self._start(entry)
        onsets_s = self.onsets.of(rows).since(start, as_elapsed=self._as_elapsed)
        for row in rows[np.isnan(onsets_s) & self.has_time[rows]]:
            cause = f"is a time on a clock, but {entry.name} states no start"
            raise self.table.error(row, self.onset.name, cause, "Give it in the manifest's `start` column.")
        if self.onsets.dates is None and not self._as_elapsed:
            for row in rows[onsets_s + DAY_S < end_s]:
                cause = f"may lie on several days of {entry.name}"
                raise self.table.error(row, self.onset.name, cause, "Add a `date` column.")
            onsets_s = np.where(onsets_s > max(end_s, (DAY_S + end_s) / 2), onsets_s - DAY_S, onsets_s)
        if not self.by_time:
            return rows, onsets_s
        meets = (onsets_s < end_s) & ((onsets_s >= 0) | (onsets_s + self.durations_s[rows] > 0))
        # A subject's row without a time says that there was nothing to mark.
        kept = meets | ~self.has_time[rows]
        return rows[kept], onsets_s[kept]


def _serial_date(days: float) -> datetime | None:
    return SERIAL_ZERO + timedelta(seconds=round(days * DAY_S, 3)) if np.isfinite(days) else None


def stem(name: str) -> str:
    """A file's name without its folder and suffix."""
    return re.sub(r"\.[a-z]\w*(\.gz)?$", "", posixpath.basename(_normal(name)), flags=re.IGNORECASE)


def _by_file(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    """Each entry under its name, and under each tail of its path, with and without the suffix."""
    found = defaultdict(list)
    for entry in entries:
        *folders, file = _normal(entry.location).casefold().split("/")
        tails = [
            "/".join([*folders[at:], last]) for at in range(len(folders) + 1) for last in (file, stem(file))
        ]
        for key in {f"={_normal(entry.name)}", *tails}:
            found[key].append(entry)
    return found


def _named(by_file: dict[str, list[Entry]], cell: str) -> list[Entry]:
    name = _normal(cell)
    keys = [f"={name}", name.casefold()]
    if re.match(r"/|\w:/", name):  # A path on the machine where the marks were made.
        parts = name.casefold().split("/")
        keys += ["/".join(parts[at:]) for at in range(1, len(parts))]
    return next((by_file[key] for key in keys if key in by_file), [])


def _normal(name: str) -> str:
    return posixpath.normpath(clean(name).replace("\\", "/"))
