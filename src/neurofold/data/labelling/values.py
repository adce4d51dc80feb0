"""A number over time, from a column of the tables of events."""

from contextlib import suppress
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from neurofold._internal.text import first_few
from neurofold.data.labelling.mark_files import search, stated_table
from neurofold.data.labelling.mark_options import MarkOptions, Name
from neurofold.data.labelling.mark_texts import matches
from neurofold.data.labelling.marks import MarkReader, failure, refuse_late
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import local_file
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, Notice
from neurofold.readers.tables.marks import read_marks
from neurofold.study.schema import Study
from neurofold.study.spec import implements
from neurofold.targets.labels import LabelledSpan, Labels

NAME_ONE = "If they are different measures, name one, as in --set 'labels={name: values, markers: [bis]}'."


class ValueLabels(MarkOptions):
    """Each row of a table of events gives the target's value for its time. Other time is unlabelled."""

    name: Literal["values"] = "values"
    questions: ClassVar[str] = "neurofold.review.queue.questions:of_derived_labels"
    phrase: ClassVar[str] = "by the values in the tables of events"
    needs_classes: ClassVar[bool] = False
    uses_durations: ClassVar[bool] = True
    markers: tuple[Name, ...] = ()
    """The texts of the rows to take, where a table has several measures; `*` stands for any text."""
    missing: tuple[float, ...] = ()
    """Numbers that stand for no value, such as a monitor's -1."""

    def is_marker(self, text: str) -> bool:
        return matches(text, self.markers)

    def check_cohort(self, cohort: Any) -> None:
        if cohort.study.target.name != "course":
            raise InputError("labels", "`values` gives a number over time", "Set target.name=course.")


def in_events(manifest: Manifest, column: str) -> bool:
    """Whether any of the cohort's tables of events has this column."""
    stated = {stated_table(entry, manifest.folder, None) for entry in manifest.entries}
    found = [location for tables in search(manifest) for location in tables] if None in stated else []
    for location in [*sorted(filter(None, stated)), *found]:
        with suppress(InputError), local_file(location) as path:
            if column in read_marks(path):
                return True
    return False


@implements(ValueLabels)
def label(spec: ValueLabels, study: Study, manifest: Manifest, facts: dict[str, Facts]) -> dict[str, Labels]:
    """Spans in order and apart, each with its value as its label."""
    reader, column = MarkReader(spec, manifest, facts, study.data.date_order), study.target.label
    labels, spans, mixed = {}, {}, []
    for entry in manifest.entries:
        try:
            rows = _rows(spec, reader, entry, column)
        except InputError as error:
            labels[entry.name] = Labels(problem=failure(entry, error))
            continue
        spans[entry.name] = _spans(rows)
        if rows["type"].nunique() > 1 and not spec.markers:
            mixed.append(entry.name)
    notices = [*reader.notices(), *reader.unclaimed()]
    if empty := [name for name, own in spans.items() if not own]:
        message = f"{len(empty):,} recordings have no {column}, and are not used: {first_few(empty, 8)}."
        notices.append(Notice("no-values", message))
    if mixed:
        message = f"Rows of several types were all taken as {column}, in {first_few(mixed, 8)}. {NAME_ONE}"
        notices.append(Notice("mixed-values", message))
    return labels | {name: Labels(spans=own, notices=tuple(notices)) for name, own in spans.items()}


def _rows(spec: ValueLabels, reader: MarkReader, entry: Entry, column: str) -> pd.DataFrame:
    """The rows of the types that have values: onset, duration, type, and value, which is NaN in a gap."""
    marks = reader.read(entry, lambda: np.empty(0)) or []
    refuse_late(marks, reader.facts[entry.name].duration_s)
    is_typed = False
    if marks and (source := marks[0].source):
        source.table.require(column)
        is_typed = source.texts != source.table.text(column)  # In BIDS, `value` may hold the types.
    found = [
        (mark.onset_s, mark.duration_s, mark.text or "" if is_typed else "", mark.number(column))
        for mark in marks
        if np.isfinite(mark.onset_s) and (not spec.markers or spec.is_marker(mark.text or ""))
    ]
    rows = pd.DataFrame(found, columns=["onset", "duration", "type", "value"])
    values = rows["value"].astype(float)
    known = np.isfinite(values) & ~values.isin(spec.missing)
    if (types := rows[known].groupby("onset")["type"].nunique()).gt(1).any():
        raise InputError(
            entry.name, f"has rows of different types with a {column} at {types.idxmax():g} s", NAME_ONE
        )
    return rows.assign(value=values.where(known))[rows["type"].isin(rows["type"][known])]


def _spans(rows: pd.DataFrame) -> tuple[LabelledSpan, ...]:
    """A row lasts until the next at most, and without a duration as long as rows usually lie apart.

    Values of one time, such as several raters', are averaged.
    """
    times = rows.groupby("onset").agg({"duration": "max", "value": "mean"}).astype(float)
    onsets = times.index.to_numpy(float)
    usual_s = np.median(np.diff(onsets)) if len(onsets) > 1 else 0
    lengths_s = np.where(times["duration"] > 0, times["duration"], usual_s)
    stops = np.minimum(onsets + lengths_s, np.r_[onsets[1:], np.inf][: len(onsets)])
    return tuple(
        LabelledSpan(label=repr(value), start_s=onset_s, stop_s=stop_s)
        for onset_s, stop_s, value in np.column_stack([onsets, stops, times["value"]]).tolist()
        if stop_s > onset_s and not np.isnan(value)
    )
