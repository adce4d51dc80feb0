"""All that a subject goes by, and finding that in text without taking another's for it."""

import json
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from markupsafe import escape

from neurofold._internal.hashing import hash_of
from neurofold._internal.text import markdown
from neurofold.electrodes.names import exists
from neurofold.errors import InputError, suggest
from neurofold.storage.roster import Listed

BLANK = "forgotten"
HASH = re.compile(r"(?<![0-9a-f])[0-9a-f]{24}(?![0-9a-f])")
SHORT_HASH = 12
"""The digits of a signal's hash in `predictions.csv`."""


@dataclass(frozen=True)
class Subject:
    """Their recordings, and everybody else's. `cases` are what a log of answers may call them."""

    id: str
    recordings: frozenset[Listed]
    others: frozenset[Listed]
    cases: frozenset[str] = frozenset()
    namesakes: frozenset[Listed] = frozenset()
    """The recordings of other people with this id."""

    @classmethod
    def among(cls, known: Iterable[Listed], subject: str, cases: Iterable[str] = ()) -> "Subject":
        """A recording that was given without a subject is theirs by its samples, its path or its name."""
        rows = frozenset(known)
        marks = {mark for row in rows if row.subject == subject for mark in _marks(row)}
        unnamed = (row for row in rows if row.subject == row.name)
        ids = {subject} | {
            row.name for row in unnamed if _marks(row) & marks or _is_filed_under(row, subject)
        }
        own = frozenset(row for row in rows if row.subject in ids)
        listed = (ids | {row.case for row in own}) - {row.case for row in rows - own}
        return cls(subject, own, rows - own, frozenset({*cases, *listed} - {""}))

    @cached_property
    def cohorts(self) -> list[list[str]]:
        """Those that list them, in groups that have no recording of theirs in common."""
        groups: list[tuple[set[str], set[str]]] = []
        for row in self.recordings:
            if row.cohort and row.content_hash:
                names, marks = {row.cohort}, {row.cohort, row.content_hash, *row.signal_hashes}
                for related in [group for group in groups if group[1] & marks]:
                    groups.remove(related)
                    names, marks = names | related[0], marks | related[1]
                groups.append((names, marks))
        return sorted(sorted(names) for names, _ in groups)

    def only_in(self, cohort: str) -> "Subject":
        """The person whom the id means in one of `cohorts`. A row that could be either's stays theirs."""
        if not any(cohort in group for group in self.cohorts):
            known = [name for group in self.cohorts for name in group]
            raise InputError(cohort, f"is no cohort that lists {self.id}", suggest(cohort, known))
        unrelated = {name for group in self.cohorts if cohort not in group for name in group}
        marks = {mark for row in self.recordings if row.cohort in unrelated for mark in _marks(row)}
        namesakes = frozenset(row for row in self.recordings if _marks(row) & marks)
        return replace(self, recordings=self.recordings - namesakes, namesakes=namesakes)

    def is_namesakes(self, hashes: Collection[str]) -> bool:
        """Whether the recordings of these hashes have a namesake's among them, and none of theirs."""
        return bool(_hashes(self.namesakes) & set(hashes)) and _hashes(self.recordings).isdisjoint(hashes)

    @cached_property
    def ids(self) -> frozenset[str]:
        """What a column of subjects calls them."""
        return frozenset({self.id, *(row.subject for row in self.recordings)})

    @cached_property
    def contents(self) -> frozenset[str]:
        """The hashes of their files."""
        return frozenset(row.content_hash for row in self.recordings if row.content_hash)

    @cached_property
    def hashes(self) -> frozenset[str]:
        """Of their ids, files and samples. One that is also another's, as of a flat line, names nobody."""
        return frozenset(_hashes(self.recordings) - self.others_hashes | set(map(hash_of, self.ids)))

    @cached_property
    def others_hashes(self) -> frozenset[str]:
        """Those that are known to be somebody else's."""
        return frozenset(_hashes(self.others | self.namesakes))

    @cached_property
    def names(self) -> frozenset[str]:
        """Their ids and their files' names, but for those that could mean anything, as `7` or `C3` can."""
        names = self.ids | ((self.cases | _names(self.recordings)) - self._others_names)
        return frozenset(filter(is_distinctive, names))

    def is_named_by(self, cell: str) -> bool:
        """Whether a value is one of their names or hashes, in whichever column."""
        return cell in self.names or cell in self.hashes

    def may_be_in(self, text: str) -> bool:
        """A quick test, which spares parsing most files."""
        words = self._spellings | _spelt(self.ids | self.cases)
        return any(word in text for word in words) or not self.hashes.isdisjoint(HASH.findall(text))

    def blanked(self, text: str, *, loosely: bool = False) -> str:
        """Text without their names and hashes. `loosely` also takes an id such as `7`, unless it counts."""
        if any(word in text for word in self._spellings):
            text = self._pattern.sub(lambda found: BLANK if found[0] in self._spellings else found[0], text)
        text = HASH.sub(lambda found: BLANK if found[0] in self.hashes else found[0], text)
        for word in map(re.escape, self.ids - self.names if loosely else ()):
            alone = rf"(?<![\w.:/=+-]){word}(?![\w%/-]|[.:,]\w| (?!and |or )\w)"
            text = re.sub(rf"(?<=[Ss]ubject ){word}(?![\w-]|\.\w)|{alone}", BLANK, text)
        return text

    @cached_property
    def _others_names(self) -> set[str]:
        return _names(self.others)

    @cached_property
    def _spellings(self) -> set[str]:
        return _spelt(self.names)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        """It also matches others' names that hold theirs, as `sub-1-b` does, so that those stay whole."""
        longer = _spelt(other for other in self._others_names if any(name in other for name in self.names))
        words = sorted(self._spellings | longer, key=len, reverse=True)
        return re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, words))})(?![^\W_])")


def is_distinctive(name: str) -> bool:
    """Whether it could not also be a count, a class or an electrode."""
    return len(name) > 2 and any(letter.isalpha() for letter in name) and not exists(name)


def _marks(row: Listed) -> set[str]:
    """What shows two rows to be one recording. A table of spectra, or a file of two animals, has a `#`."""
    whole_file = "" if "#" in row.name else row.location
    return {whole_file, row.content_hash, *(digest[:SHORT_HASH] for digest in row.signal_hashes)} - {""}


def _is_filed_under(row: Listed, subject: str) -> bool:
    """As in `ID.edf`, `ID/rest.edf`, and BIDS's `ID_task-rest_eeg.edf`."""
    *folders, file = row.name.split("/")
    stem = file.partition(".")[0]
    is_bids = subject.startswith("sub-") and stem.startswith(f"{subject}_")
    return stem == subject or is_bids or (is_distinctive(subject) and subject in folders)


def _names(rows: Collection[Listed]) -> set[str]:
    names = {name for row in rows for name in (row.subject, row.name, row.location, row.case)}
    files = {path.rpartition("/")[2] for row in rows for path in (row.name, row.location)}
    return (names | files) - {""}


def _hashes(rows: Collection[Listed]) -> set[str]:
    return {digest for row in rows for digest in (row.content_hash, *row.signal_hashes)} - {""}


def _spelt(names: Iterable[str]) -> set[str]:
    """As plain text, a page, a card, JSON and CSV write them."""
    return {
        spelling
        for name in names
        for spelling in (
            name,
            str(escape(name)),
            markdown(name),
            json.dumps(name)[1:-1],
            name.replace('"', '""'),
        )
    }
