"""Which subjects differ between two cohorts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from neurofold._internal.hashing import hash_of
from neurofold.registry.lineage.snapshot import RecordingRow
from neurofold.registry.package import Lineage

Rows = Sequence[RecordingRow]
KINDS = {
    "added": "added",
    "removed": "removed",
    "relabelled": "relabelled",
    "recordings_changed": "with changed recordings",
    "manifest_changed": "with other changes in the manifest",
}
CORRECTED = "corrected"
"""The relabelled subjects whose former label the first model learned from."""


@dataclass(frozen=True)
class SubjectChanges:
    """By kind of change. A kind is absent where it cannot be known."""

    names: dict[str, list[str]] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)


def compare_subjects(before: Rows | Lineage, after: Rows | Lineage) -> SubjectChanges:
    """A version of an earlier release has only a `Lineage`, with hashes of whom it trained on."""
    if isinstance(before, Lineage) or isinstance(after, Lineage):
        found = {"added": _absent_from(before, after), "removed": _absent_from(after, before)}
        sides = {"added": after, "removed": before}
        named = {kind: subjects for kind, subjects in found.items() if not isinstance(sides[kind], Lineage)}
        return SubjectChanges(named, {kind: len(subjects) for kind, subjects in found.items()})
    old, new = _by_subject(before), _by_subject(after)
    names: dict[str, list[str]] = {kind: [] for kind in (*KINDS, CORRECTED)}
    names |= {"added": sorted(new.keys() - old.keys()), "removed": sorted(old.keys() - new.keys())}
    for subject in sorted(old.keys() & new.keys()):
        for kind in _changes(old[subject], new[subject]):
            names[kind].append(subject)
    return SubjectChanges(names, {kind: len(subjects) for kind, subjects in names.items()})


def _changes(old: Rows, new: Rows) -> Iterable[str]:
    pairs = pairs_of(old, new)
    relabelled = [was for was, now in pairs if was.labels != now.labels]
    # A subject whose recordings were all replaced can still have another diagnosis.
    if relabelled or (not pairs and _label_names(old) != _label_names(new)):
        yield "relabelled"
        if any(row.trained and row.labels.names for row in relabelled or old):
            yield CORRECTED
    if Counter(row.signal_hash for row in old) != Counter(row.signal_hash for row in new):
        yield "recordings_changed"
    if any(was.manifest_hash != now.manifest_hash for was, now in pairs):
        yield "manifest_changed"


def pairs_of(old: Rows, new: Rows) -> list[tuple[RecordingRow, RecordingRow]]:
    """The same recording, before and after. It may have been renamed, or edited under its name."""
    pairs = []
    for fields in (("signal_hash", "name"), ("signal_hash",), ("name",)):
        waiting = defaultdict(list)
        for row in new:
            waiting[tuple(getattr(row, name) for name in fields)].append(row)
        unpaired = []
        for row in old:
            if same := waiting[tuple(getattr(row, name) for name in fields)]:
                pairs.append((row, same.pop(0)))
            else:
                unpaired.append(row)
        old, new = unpaired, [row for rows in waiting.values() for row in rows]
    return pairs


def _label_names(rows: Rows) -> set[str]:
    return {name for row in rows for name in row.labels.names}


def _by_subject(rows: Rows) -> dict[str, list[RecordingRow]]:
    subjects = defaultdict(list)
    for row in rows:
        subjects[row.subject].append(row)
    return subjects


def _absent_from(other: Rows | Lineage, side: Rows | Lineage) -> list[str]:
    """The subjects of one side that the other lacks: names, or hashes where it has no more."""
    if isinstance(other, Lineage):
        subjects, signals = other.trained_subjects, other.known_signals
    else:
        subjects, signals = frozenset(hash_of(row.subject) for row in other), frozenset()
    if isinstance(side, Lineage):
        return sorted(side.trained_subjects - subjects)
    # A subject who was only tested on is known by their samples.
    return sorted(
        subject
        for subject, rows in _by_subject(side).items()
        if hash_of(subject) not in subjects and not any(row.signal_hash in signals for row in rows)
    )
