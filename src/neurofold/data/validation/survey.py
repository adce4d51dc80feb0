"""The facts of every recording in a manifest. Only those that the workspace does not know are read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from pydantic import Field

from neurofold._internal.hashing import hash_of
from neurofold._internal.progress import bar
from neurofold.compute.parallel import parallel_map
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.positions import positions_hint
from neurofold.data.manifests.sources import Identity, Opener, glance, identified, open_unchanged
from neurofold.data.validation.facts import Facts, measure
from neurofold.data.validation.similarity_hash import similarity_hashes
from neurofold.errors import InputError
from neurofold.readers.recording import Hints, Recording, Spectra
from neurofold.storage.access import at_once
from neurofold.storage.cache import LIMIT
from neurofold.storage.json_store import JsonStore
from neurofold.storage.locations import is_remote
from neurofold.storage.roster import Listed
from neurofold.storage.workspace import Workspace, read_json, write_json
from neurofold.study.code import code_key
from neurofold.study.schema import Compute, Study

KIND, ANNOTATIONS = "facts", "annotations"
FACTS, THUMBNAIL, FOUND = "facts.json", "thumbnail.npy", "found.json"
HASHES, FORMAT = "hashes", 1
"""A small file for each address, with the hash of what lay there and the stamp that it had. No output."""
Result = tuple[Identity, Facts] | str
INLINE = Compute(backend="inline")


class AnnotatedFacts(Facts, frozen=True):
    """With what the study's labelling took from the file's annotations."""

    annotated: Any = Field(exclude=True)


@dataclass(frozen=True)
class Survey:
    """By recording name: the hash and facts of each readable one, and the fault of each other."""

    hashes: dict[str, str] = field(default_factory=dict)
    facts: dict[str, Facts] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    stamps: dict[str, str] = field(default_factory=dict)

    def thumbnail(self, entry: Entry, workspace: Workspace) -> np.ndarray:
        """A readable recording's likeness; see `thumbnail`."""
        known = Identity(self.hashes[entry.name], self.stamps.get(entry.name, ""))
        key = _key(entry, known.digest)
        while (folder := workspace.fetch(KIND, key, [THUMBNAIL])) is None:
            with open_unchanged(entry, known) as source:
                measured = _measured(source)
            _store(workspace, entry, known.digest, *measured)
        return np.load(folder / THUMBNAIL, allow_pickle=False)

    def listed(self, entry: Entry, source: str) -> Listed:
        """A recording of this manifest, for the workspace's roster."""
        facts = self.facts.get(entry.name)
        signals = [facts.signal_hash, *facts.spectrum_hashes] if facts else []
        return Listed(
            subject=entry.subject or entry.name,
            name=entry.name,
            location=entry.location,
            cohort=source,
            case=entry.columns.get("case", ""),
            content_hash=self.hashes.get(entry.name, ""),
            signal_hashes=tuple(dict.fromkeys(signals)),
        )

    def copies(self, entries: Sequence[Entry]) -> dict[str, str]:
        """A message for each recording that holds the same samples, or a same spectrum, as another."""
        holders = defaultdict(list)
        for name in sorted(entry.name for entry in entries if entry.name in self.facts):
            if self.facts[name].is_blank:
                continue  # Two hours of a dead transmitter are equal, and neither is a copy.
            for digest in sorted({self.facts[name].signal_hash, *self.facts[name].spectrum_hashes}):
                holders[digest].append(name)
        return {
            name: f"holds the same data as {names[name == names[0]]}, which would leak across folds"
            for names in holders.values()
            if len(names) > 1
            for name in names
        }


def hints_of(study: Study) -> Hints:
    """What the study says of files that are silent."""
    data = study.data
    return Hints(
        data.rate_hz, data.unit, data.spectrometer_mhz, data.bandwidth_hz, positions_hint(data.positions)
    )


def survey(
    entries: Sequence[Entry], workspace: Workspace, compute: Compute = INLINE, labelling: Any = None
) -> Survey:
    """Identify every recording, and read the new ones.

    If the study's `labelling` needs the files' annotations, it gets them during the same reading.
    """
    surveyor = Surveyor(workspace, labelling if getattr(labelling, "reads_annotations", False) else None)
    remote = workspace.remote or any(is_remote(entry.location) for entry in entries)
    results: dict[str, Result] = {}
    with bar("validate", len(entries)) as advance:
        for entry, result in zip(entries, at_once(surveyor.recall, entries, remote=remote), strict=True):
            if result is not None:
                results[entry.name] = result
                advance(len(results))
        # A table's rows are in this process's memory already, and stay here.
        files = [entry for entry in entries if entry.name not in results and entry.rows is None]
        read = parallel_map(surveyor.learn, files, compute, lambda done: advance(len(results) + done))
        results.update(zip((entry.name for entry in files), read, strict=True))
        found = Survey()
        for count, entry in enumerate(entries, 1):
            result = results.get(entry.name) or surveyor.learn(entry)
            if isinstance(result, str):
                found.faults[entry.name] = result
            else:
                identity, found.facts[entry.name] = result
                found.hashes[entry.name], found.stamps[entry.name] = identity.digest, identity.stamp
            advance(max(count, len(results)))
    return found


def unknown(entries: Sequence[Entry], workspace: Workspace) -> int:
    """How many of these files the workspace has never hashed. It takes one listing."""
    remembered = JsonStore(workspace.location).under(HASHES)
    return sum(entry.rows is None and _place(entry) not in remembered for entry in entries)


def _place(entry: Entry) -> str:
    return f"{HASHES}/{hash_of(entry.location)}.json"


@dataclass(frozen=True)
class Surveyor:
    """Gives one recording's identity and facts, or its fault in words."""

    workspace: Workspace
    labelling: Any = None

    def recall(self, entry: Entry) -> Result | None:
        """From the workspace alone; None if the recording has to be read."""
        try:
            seen = glance(entry)
        except InputError as error:
            return self._fault(error)
        noted = self._noted(entry, seen.stamp)
        identity = Identity(noted or seen.digest, seen.stamp)
        facts = self._facts(entry, identity.digest) if identity.digest else None
        if facts is None:
            return None
        if not noted:
            self._note(entry, identity)
        return identity, facts

    def learn(self, entry: Entry) -> Result:
        """Read it once, for its hash and all that the workspace lacks of it."""
        try:
            with identified(entry) as (identity, opened):
                while (facts := self._facts(entry, identity.digest)) is None:
                    self._read(entry, identity.digest, opened)
        except InputError as error:
            return self._fault(error)
        self._note(entry, identity)
        return identity, facts

    def _note(self, entry: Entry, identity: Identity) -> None:
        if identity.stamp:
            JsonStore(self.workspace.location).write(_place(entry), {"format": FORMAT, **asdict(identity)})

    def _noted(self, entry: Entry, stamp: str) -> str:
        """The hash that the entry had under this stamp, if any."""
        found = JsonStore(self.workspace.location).read([_place(entry)]).get(_place(entry)) if stamp else None
        holds = isinstance(found, dict) and (found.get("format"), found.get("stamp")) == (FORMAT, stamp)
        return str(found.get("digest", "")) if found and holds else ""

    def _fault(self, error: InputError) -> str:
        if error.source in (str(self.workspace.local), LIMIT):
            raise error
        return f"{error.cause.rstrip('.')}. {error.remedy}"

    def _facts(self, entry: Entry, digest: str) -> Facts | None:
        if (folder := self.workspace.fetch(KIND, _key(entry, digest), [FACTS])) is None:
            return None
        facts = Facts.model_validate_json((folder / FACTS).read_bytes())
        if self.labelling is None:
            return facts
        folder = self.workspace.fetch(ANNOTATIONS, self._annotations_key(entry, digest))
        return AnnotatedFacts(**dict(facts), annotated=read_json(folder / FOUND)) if folder else None

    def _annotations_key(self, entry: Entry, digest: str) -> str:
        spec = self.labelling
        return hash_of(code_key(__name__, spec), digest, entry.hints, spec.model_dump(mode="json"))

    def _read(self, entry: Entry, digest: str, opened: Opener) -> None:
        lacking = self.workspace.fetch(KIND, _key(entry, digest), [FACTS]) is None
        with opened() as source:
            measured = _measured(source) if lacking else None
            annotated = self.labelling and self.labelling.from_annotations(source)
        if measured:
            _store(self.workspace, entry, digest, *measured)
        if self.labelling:
            with self.workspace.publish(
                ANNOTATIONS, self._annotations_key(entry, digest), about=digest
            ) as new:
                write_json(new / FOUND, annotated)


def _key(entry: Entry, digest: str) -> str:
    return hash_of(code_key(__name__), digest, entry.hints)


def _measured(source: Recording | Spectra) -> tuple[Facts, np.ndarray]:
    # Only a recording that is new needs these, and their libraries would slow an unchanged rerun.
    from neurofold.data.validation.instrument import instrument
    from neurofold.data.validation.thumbnail import thumbnail

    facts, likeness = measure(source), thumbnail(source)
    added = {"instrument": instrument(source), "similarity_hashes": similarity_hashes(likeness)}
    return facts.model_copy(update=added), likeness


def _store(workspace: Workspace, entry: Entry, digest: str, facts: Facts, likeness: np.ndarray) -> None:
    with workspace.publish(KIND, _key(entry, digest), about=digest) as new:
        (new / FACTS).write_text(facts.model_dump_json(), encoding="utf-8")
        np.save(new / THUMBNAIL, likeness)
