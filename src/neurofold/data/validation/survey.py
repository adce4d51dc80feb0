"""The facts of every recording in a manifest. Only those that the workspace does not know are read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import content_hash, open_entry
from neurofold.data.validation.facts import Facts, measure
from neurofold.errors import InputError
from neurofold.hashing import hash_of
from neurofold.progress import bar
from neurofold.readers.recording import Hints
from neurofold.storage.workspace import Workspace
from neurofold.study.code import code_key
from neurofold.study.schema import Study

KIND = "facts"
FACTS, THUMBNAIL = "facts.json", "thumbnail.npy"


@dataclass(frozen=True)
class Survey:
    """By recording name: the hash and facts of each readable one, and the fault of each other."""

    hashes: dict[str, str] = field(default_factory=dict)
    facts: dict[str, Facts] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)

    def thumbnail(self, entry: Entry, workspace: Workspace) -> np.ndarray:
        """A readable recording's likeness; see `thumbnail`."""
        return np.load(_stored(entry, self.hashes[entry.name], workspace, THUMBNAIL), allow_pickle=False)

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
    return Hints(data.rate_hz, data.unit, data.spectrometer_mhz, data.bandwidth_hz)


def survey(entries: Sequence[Entry], workspace: Workspace) -> Survey:
    """Hash every recording, and measure the new ones."""
    found = Survey()
    with bar("validate", len(entries)) as advance:
        for count, entry in enumerate(entries, 1):
            try:
                found.hashes[entry.name] = digest = content_hash(entry)
                found.facts[entry.name] = Facts.model_validate_json(
                    _stored(entry, digest, workspace, FACTS).read_bytes()
                )
            except InputError as error:
                if error.source == str(workspace.local):
                    raise
                found.faults[entry.name] = f"{error.cause.rstrip('.')}. {error.remedy}"
            advance(count)
    return found


def _stored(entry: Entry, digest: str, workspace: Workspace, name: str) -> Path:
    key = hash_of(code_key(__name__), digest, entry.hints)
    while (folder := workspace.fetch(KIND, key, [name])) is None:
        from neurofold.data.validation.instrument import instrument
        from neurofold.data.validation.thumbnail import thumbnail

        with open_entry(entry) as source:
            facts, likeness = measure(source), thumbnail(source)
            facts = facts.model_copy(update={"instrument": instrument(source)})
        with workspace.publish(KIND, key) as new:
            (new / FACTS).write_text(facts.model_dump_json(), encoding="utf-8")
            np.save(new / THUMBNAIL, likeness)
    return folder / name
