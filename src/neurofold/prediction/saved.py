"""Answers that `predict` has saved, so that a later call scores only the new and the changed files."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import Identity, content_hash, glance
from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.rows import Loader
from neurofold.data.validation.facts import Facts
from neurofold.electrodes.montage import Montage
from neurofold.errors import NeurofoldError, Notice
from neurofold.evaluation.event_rule import Events
from neurofold.prediction.diagnosis import Diagnosis
from neurofold.readers.recording import Hints
from neurofold.storage.access import bucket
from neurofold.storage.locations import as_path, is_remote, reaching
from neurofold.storage.packed import Columns, packed, unpacked


class Answer(BaseModel):
    """The fields of a `Diagnosis` that are plain values."""

    probabilities: dict[str, float]
    notices: tuple[Notice, ...]
    facts: Facts
    channels: dict[str, float]
    label: str | None
    uncertain: bool
    channel_answers: dict[str, tuple[str, bool]]
    values: dict[str, Any]
    wording: str | None
    profile: tuple[float, ...]
    familiarity_p: float | None
    estimated: dict[str, str]
    covariates: dict[str, str | None] = {}
    key: str
    earlier_signals: tuple[str, ...]


class Record(BaseModel):
    """One recording's file. `segments` is the checksum of the table beside it."""

    format: Literal[2] = 2
    identity: Identity
    answer: Answer
    hints: Hints
    columns: Columns
    segments: str
    events: dict[str, Any] | None
    examples: tuple[list[str], tuple[int, ...], Montage] | None
    """The columns of their index, their shape and their montage."""


@dataclass(frozen=True)
class SavedAnswers:
    """A folder or an S3 prefix with the latest answer for each path. `model` stands for the model and code.

    What is damaged, or was cut short, counts as absent.
    """

    location: str
    model: str

    def find(self, entry: Entry, name: str, load: Loader) -> "Lookup":
        """`name` is the recording's in tables, and `load` reads its examples if an output asks for them."""
        own = hash_of(Diagnosis(entry).full_path, entry.subject, entry.hints, entry.rows)
        place = f"{self.location}/{own}"
        record, identity = _read(place), glance(entry)
        if record and identity.stamp and identity.stamp == record.identity.stamp:
            identity = record.identity
        elif not identity.digest:
            # The hash is taken before the samples are read, so a file that grows meanwhile is scored again.
            digest = identity.stamp if is_remote(entry.location) else content_hash(entry)
            identity = replace(identity, digest=digest)
        stated = replace(entry, location="", label=None, split=None)
        key = hash_of(self.model, own, name, repr(stated), identity.digest)
        lookup = Lookup(place, identity, key, record)
        if not (record and identity.digest and record.answer.key == key):
            return lookup
        if record.identity != identity:
            _write(place, record.model_copy(update={"identity": identity}))
        return replace(lookup, diagnosis=_restored(place, record, entry, load))


@dataclass(frozen=True)
class Lookup:
    """What was found for a recording. There is a `diagnosis` if its saved answer still holds."""

    place: str
    identity: Identity
    key: str
    record: Record | None
    diagnosis: Diagnosis | None = None

    def save(self, diagnosis: Diagnosis) -> Diagnosis:
        """Store a new answer, and give it with its `key`. A folder that may only be read stores nothing."""
        diagnosis = replace(diagnosis, key=self.key, earlier_signals=self._earlier_signals(diagnosis))
        columns, table = packed(diagnosis.segments)
        events, examples = diagnosis.events, diagnosis.examples
        record = Record(
            identity=self.identity,
            answer=Answer(**{name: getattr(diagnosis, name) for name in Answer.model_fields}),
            hints=diagnosis.entry.hints,
            columns=columns,
            segments=hashlib.sha256(table).hexdigest(),
            events=asdict(events) | {"found": events.found.to_dict("list")} if events else None,
            examples=(list(examples.index), examples.shape, examples.montage) if examples else None,
        )
        _write(self.place, record, table)
        return diagnosis

    def _earlier_signals(self, diagnosis: Diagnosis) -> tuple[str, ...]:
        """A device may also export the next patient to the same path, and that recording begins otherwise."""
        if self.record is None or diagnosis.facts is None:
            return ()
        old, new, before = self.record.answer.facts, diagnosis.facts, self.record.answer
        if old.signal_hash == new.signal_hash:
            return before.earlier_signals
        grew = new.opening_hash and new.opening_hash == old.opening_hash and new.duration_s > old.duration_s
        return (*before.earlier_signals, str(replace(diagnosis, facts=old).signal)) if grew else ()


def _read(place: str) -> Record | None:
    with suppress(ValueError, NeurofoldError), reaching(place):
        return Record.model_validate(json.loads(as_path(f"{place}.json").read_bytes()))
    return None


def _write(place: str, record: Record, table: bytes | None = None) -> None:
    with suppress(NeurofoldError), reaching(place):
        if table:
            _put(f"{place}.npz", table)
        # Pydantic's own JSON would turn NaN into null.
        _put(f"{place}.json", json.dumps(record.model_dump(), default=_plain).encode())


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _put(location: str, content: bytes) -> None:
    if is_remote(location):
        with bucket(location) as s3:
            s3.pipe_file(location, content)
    else:
        Path(location).parent.mkdir(parents=True, exist_ok=True)
        Path(location).write_bytes(content)


def _restored(place: str, record: Record, entry: Entry, load: Loader) -> Diagnosis | None:
    table = b""
    with suppress(NeurofoldError), reaching(place):
        table = as_path(f"{place}.npz").read_bytes()
    if hashlib.sha256(table).hexdigest() != record.segments:
        return None
    fields: dict[str, Any] = dict(record.answer, segments=unpacked(record.columns, table), reused=True)
    if events := record.events:
        fields["events"] = Events(**events | {"found": pd.DataFrame(events["found"], dtype=float)})
    if record.examples:
        columns, shape, montage = record.examples
        index = fields["segments"][columns]
        cells = dict.fromkeys(index["recording"].unique(), entry.columns)
        fields["examples"] = Examples(index, shape, load, load, montage=montage, cells=cells)
    return Diagnosis(replace(entry, hints=record.hints), **fields)
