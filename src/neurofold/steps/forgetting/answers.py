"""A subject in what a model answered: a log of answers, and a folder of `predict`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from neurofold._internal.hashing import hash_of
from neurofold.errors import InputError
from neurofold.report.outputs.file_names import ANSWERS, OWNERS, ROWS, STEM, Claim, Owners
from neurofold.steps.forgetting.files import READABLE, TABLES, holds, listed_in, without
from neurofold.steps.forgetting.removal import EDIT, REMOVE, Removal
from neurofold.steps.forgetting.subject import SHORT_HASH, Subject
from neurofold.storage.answer_log import AnswerLog
from neurofold.storage.json_store import JsonStore
from neurofold.storage.locations import is_remote
from neurofold.storage.roster import Listed

LOG, PREDICTIONS = "log of answers", "predictions"


def in_log(log: AnswerLog, subject: Subject) -> Iterator[Removal]:
    """Their answers are those whose `case` is their id or one of their pseudonyms."""
    if subject.cases and (count := log.count(subject.cases)):
        yield Removal(LOG, f"answers ({count:,})", log.place, EDIT, partial(log.forget, subject.cases))


class Predictions:
    """A folder or an S3 prefix that `predict` or the scoring pipeline wrote to. Its other files are left."""

    def __init__(self, place: str) -> None:
        self.place = place.rstrip("/") if is_remote(place) else str(Path(place).expanduser().resolve())
        self.store = JsonStore(self.place)
        self.names = list(self.store.under())
        self.tables = [n for n in self.names if n.startswith(STEM) and n.endswith(".csv") and "/" not in n]
        self.owners = self.store.records([OWNERS], Owners).get(OWNERS, Owners())
        if not self.tables and OWNERS not in self.names:
            raise InputError(place, f"has no {STEM}.csv", "Give the --out of `neurofold predict`.")

    def listed(self) -> Iterator[Listed]:
        """The recordings that were scored."""
        for name, content in self.store.read_bytes(self.tables).items():
            yield from listed_in(name, content, "")

    def removals(self, subject: Subject) -> Iterator[Removal]:
        """A table that is also about others loses their rows. Any other file about them goes."""
        theirs = {
            hash_of(row.location, signal[:SHORT_HASH])
            for row in subject.recordings
            for signal in row.signal_hashes
        }
        shared = {
            name for claim in self.owners.claims.values() if claim.recordings - theirs for name in claim.names
        }
        about = {
            name for claim in self.owners.claims.values() if claim.recordings & theirs for name in claim.names
        }
        claimed = {name for claim in self.owners.claims.values() for name in claim.names}
        saved = {name for name in self.names if name.startswith((ANSWERS, ROWS))}
        going, edited = about.intersection(self.names) - {n for n in shared if n.endswith(TABLES)}, {}
        for name in sorted({*claimed, *saved, *self.tables} - going):
            for content in self.store.read_bytes([name] if name.endswith(READABLE) else []).values():
                if not holds(name, content, subject):
                    continue
                if name.endswith(TABLES):
                    edited[name] = without(name, content, subject)
                else:
                    going.add(name)
        # A saved answer is two files, of which one may not name them.
        stems = {name.rpartition(".")[0] for name in going}
        going |= {
            name for name in saved if name.rpartition(".")[0] in stems or (going and name.startswith(ROWS))
        }
        for name in sorted(going):
            yield Removal(
                PREDICTIONS, "files", f"{self.place}/{name}", REMOVE, partial(self.store.remove, [name])
            )
        if (owners := self._owners_without(theirs, going)) != self.owners:
            edit = partial(self.store.write, OWNERS, owners.model_dump(mode="json"))
            yield Removal(PREDICTIONS, "files", f"{self.place}/{OWNERS}", EDIT, edit)
        for name, content in edited.items():
            edit = partial(self.store.write_bytes, name, content)
            yield Removal(PREDICTIONS, "tables", f"{self.place}/{name}", EDIT, edit)

    def _owners_without(self, theirs: set[str], going: set[str]) -> Owners:
        left = set(self.names) - going
        claims = {
            key: Claim(names=claim.names & left, recordings=claim.recordings - theirs)
            for key, claim in self.owners.claims.items()
            if claim.names & left
        }
        return Owners(
            claims=claims, finished={n: key for n, key in self.owners.finished.items() if n in left}
        )
