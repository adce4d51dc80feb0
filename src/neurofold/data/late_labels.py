"""A table of the diagnoses that were made after a model answered, joined to the answers by id or case."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from neurofold._internal.text import first_few
from neurofold.data.manifests.sources import local_file
from neurofold.errors import InputError, Notice
from neurofold.readers.tables.cells import single_spaced
from neurofold.readers.tables.table import read_table
from neurofold.storage.answer_log import LoggedAnswer
from neurofold.study.kinds import TargetKind
from neurofold.targets.base import Target

CAUSES = {
    "unmatched": "match no answer in the log",
    "refused": "are of recordings that were refused",
    "conflicting": "contradict another row or the log",
    "unknown": "the model cannot give",
}


@dataclass(frozen=True)
class Row:
    """A row that has a label."""

    line: int
    id: str
    case: str
    label: str

    def __str__(self) -> str:
        return f"line {self.line} ({self.id or self.case or 'no id or case'}: {self.label[:40]})"


class LateLabels:
    """The rows of a table by the answers that they are of. `unused` has the others, by cause."""

    def __init__(self, source: str | None, target: TargetKind, answers: Sequence[LoggedAnswer]) -> None:
        self.source, self.decimal_comma = source, False
        self.unused: dict[str, set[Row]] = {cause: set() for cause in CAUSES}
        self._rows: dict[str, list[Row]] = defaultdict(list)
        self._doubts: tuple[Notice, ...] = ()
        if source:
            self._join(self._read(source, target), answers)

    def _read(self, source: str, target: TargetKind) -> list[Row]:
        column = target.label
        with local_file(source) as local:
            table = replace(read_table(local, expected=("id", "case", column, "label")), source=source)
        if not table.find("id", "case"):
            cause = f"has no column 'id' or 'case' (the header has {first_few(table.columns, 12)})"
            raise InputError(source, cause, "Add each answer's id, or the case that was sent with it.")
        column = table.find(column, "label") or column
        table.require(column)
        self.decimal_comma, self._doubts = table.decimal_comma, table.notices
        labels = table.labels(column)
        if second := target.second_column:
            table.require(second)
            labels = target.joined(labels, table.labels(second), source)
        cells = zip(table.lines, table.names("id"), table.names("case"), labels, strict=True)
        return [row for row in (Row(*each) for each in cells) if row.label]

    def _join(self, rows: Sequence[Row], answers: Sequence[LoggedAnswer]) -> None:
        by_id, by_case = defaultdict(list), defaultdict(list)
        for answer in answers:
            by_id[answer.id].append(answer)
            if answer.case:
                by_case[single_spaced(answer.case)].append(answer)
        for row in rows:
            found = by_id[row.id] if row.id else by_case[row.case]
            if not found:
                self.unused["unmatched"].add(row)
            elif row.case and any(one.case and single_spaced(one.case) != row.case for one in found):
                self.unused["conflicting"].add(row)
            elif all(one.refused for one in found):
                self.unused["refused"].add(row)
            else:
                for one in found:
                    self._rows[one.id].append(row)

    def truth(self, ids: Sequence[str], target: Target) -> pd.DataFrame:
        """Each answer's columns of truth, with a `label` of -1 for none, and `truth` as text."""
        texts = sorted({row.label for one in ids for row in self._rows[one]})
        meanings, records = target.meanings(texts, self.decimal_comma), []
        for one in ids:
            known = [row for row in self._rows[one] if row.label in meanings]
            self.unused["unknown"].update(set(self._rows[one]) - set(known))
            if any(meanings[row.label] != meanings[known[0].label] for row in known):
                self.unused["conflicting"].update(known)
                known = []
            records.append(
                {"truth": known[0].label, **meanings[known[0].label]} if known else {"truth": "", "label": -1}
            )
        return pd.DataFrame(records)

    def to_json(self) -> dict[str, list[dict[str, object]]]:
        """Every row that was not used."""
        return {cause: [vars(row) for row in _in_order(rows)] for cause, rows in self.unused.items()}

    @property
    def notices(self) -> list[Notice]:
        """They name the first few rows that were not used."""
        found = list(self._doubts)
        for cause, rows in self.unused.items():
            if rows:
                named = first_few([str(row) for row in _in_order(rows)], 10)
                message = f"Labels that {CAUSES[cause]} are not used ({len(rows):,} in all): {named}."
                found.append(Notice(f"{cause}-labels", message))
        return found


def _in_order(rows: set[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row.line)
