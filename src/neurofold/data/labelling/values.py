"""A number over time, from a column of the tables of events."""

from collections import defaultdict
from contextlib import suppress
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from neurofold._internal.text import first_few
from neurofold.data.labelling.mark_files import search, stated_table
from neurofold.data.labelling.mark_options import MarkOptions, Name
from neurofold.data.labelling.mark_texts import matches
from neurofold.data.labelling.marks import Mark, MarkReader, failure, refuse_late
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import local_file
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, Notice
from neurofold.readers.tables.marks import read_marks
from neurofold.study.schema import Study
from neurofold.study.spec import implements
from neurofold.targets.labels import LabelledSpan, Labels


class ValueLabels(MarkOptions):
    """Each row of a table of events gives the target's value for its time. Other time is unlabelled."""

    name: Literal["values"] = "values"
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
    labels, spans = {}, {}
    for entry in manifest.entries:
        try:
            spans[entry.name] = _spans(spec, _rows(reader, entry, column), column, entry)
        except InputError as error:
            labels[entry.name] = Labels(problem=failure(entry, error))
    notices = [*reader.notices(), *reader.unclaimed()]
    if empty := [name for name, own in spans.items() if not own]:
        message = f"{len(empty):,} recordings have no {column}, and are not used: {first_few(empty, 8)}."
        notices.append(Notice("no-values", message))
    return labels | {name: Labels(spans=own, notices=tuple(notices)) for name, own in spans.items()}


def _rows(reader: MarkReader, entry: Entry, column: str) -> list[Mark]:
    marks = reader.read(entry, lambda: np.empty(0)) or []
    if marks and marks[0].source:
        marks[0].source.table.require(column)
    refuse_late(marks, reader.facts[entry.name].duration_s)
    spec = reader.spec
    return [m for m in marks if np.isfinite(m.onset_s) and (not spec.markers or spec.is_marker(m.text or ""))]


def _spans(spec: ValueLabels, marks: list[Mark], column: str, entry: Entry) -> tuple[LabelledSpan, ...]:
    """A row lasts until the next value at most. Without a duration, it lasts as long as rows lie apart."""
    times = [(mark.onset_s, mark.duration_s, mark.number(column)) for mark in marks]
    rows = pd.DataFrame(times, columns=["onset", "duration", "value"], dtype=float)
    known = np.isfinite(rows["value"]) & ~rows["value"].isin(spec.missing)
    _refuse_mixed([mark for mark, is_known in zip(marks, known, strict=True) if is_known], column, entry)
    rows = rows[known].groupby("onset").agg({"duration": "max", "value": "mean"})
    onsets = rows.index.to_numpy()
    usual_s = np.median(np.diff(onsets)) if len(onsets) > 1 else 0
    stops = np.minimum(
        onsets + rows["duration"].where(rows["duration"] > 0, usual_s), np.r_[onsets[1:], np.inf]
    )
    return tuple(
        LabelledSpan(label=repr(value), start_s=onset_s, stop_s=stop_s)
        for onset_s, stop_s, value in zip(
            onsets.tolist(), stops.tolist(), rows["value"].tolist(), strict=True
        )
        if stop_s > onset_s
    )


def _refuse_mixed(marks: list[Mark], column: str, entry: Entry) -> None:
    """Values of one time are averaged, which suits several raters, and not several measures."""
    texts = defaultdict(set)
    for mark in marks:
        texts[mark.onset_s].add(mark.text)
        if len(texts[mark.onset_s]) > 1:
            cause = f"has rows of different types with a {column}, in {mark.place(entry.name)}"
            remedy = "Name the type to follow, as in --set labels=values --set 'labels.markers=[bis]'."
            raise InputError(entry.name, cause, remedy)
