"""A validated cohort: what the later steps know of the data."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd
from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold.data.decisions.applied import Applied
from neurofold.data.manifests.entry import Entry
from neurofold.data.validation.channel_use import ChannelUse
from neurofold.data.validation.facts import Facts
from neurofold.errors import Notice
from neurofold.study.code import code_key
from neurofold.study.schema import Study
from neurofold.targets.base import Target, target_of
from neurofold.targets.labels import UNLABELLED, Labels


@dataclass(frozen=True)
class Member:
    """A recording that passed validation."""

    entry: Entry
    content_hash: str
    facts: Facts
    labels: Labels
    stamp: str = ""
    """That of its files when they were hashed."""
    uncorrected: Labels | None = None
    """The original labels, if readers' decisions changed them."""

    @property
    def original(self) -> Labels:
        """Its labels without the readers' decisions."""
        return self.labels if self.uncorrected is None else self.uncorrected

    def corrected_from(self, original: Labels) -> "Member":
        """The same with a note of its original labels, if they differ. Its entry gets the new label too."""
        if original == self.labels:
            return self
        names = self.labels.names
        entry = replace(self.entry, label=min(names)) if self.entry.label and len(names) == 1 else self.entry
        return replace(self, entry=entry, uncorrected=original)

    @property
    def name(self) -> str:
        """Its name in the manifest."""
        return self.entry.name

    @property
    def subject(self) -> str:
        """Its subject; where the manifest names none, each recording is its own group."""
        return self.entry.subject or self.entry.name

    @property
    def start_s(self) -> float | None:
        """When it begins, by the manifest or else by its file, in seconds since 1970."""
        start = self.entry.start or self.facts.start
        return pd.Timestamp(start).timestamp() if start else None

    @property
    def fingerprint(self) -> str:
        """Changes when its samples, subject, labels or any other cell of its row in the manifest do."""
        return self.fingerprint_with(self.entry.columns)

    def fingerprint_with(self, columns: Collection[str]) -> str:
        """The same for work that reads only these of the manifest's further columns."""
        cells = {name: value for name, value in self.entry.columns.items() if name in columns}
        return hash_of(self._own_fingerprint, cells) if cells else self._own_fingerprint

    @cached_property
    def _own_fingerprint(self) -> str:
        entry = self.entry
        labels = self.labels.model_dump(mode="json")
        return hash_of(
            self.name, self.content_hash, entry.subject, entry.hints, entry.start, entry.split, labels
        )


@dataclass(frozen=True)
class Problem:
    """One check that one recording failed."""

    recording: str
    check: str
    message: str

    def __str__(self) -> str:
        return f"{self.recording}: {self.message}"


@dataclass(frozen=True)
class Check:
    """One expectation, and how many recordings failed it."""

    name: str
    rule: str
    failed: int


class Trait(BaseModel, frozen=True):
    """How well one fact about the recordings predicts the class, or the stratum, of unseen subjects."""

    name: str
    balanced_accuracy: float
    chance: float
    confound: bool


class NearCopy(BaseModel, frozen=True):
    """Two recordings of different subjects that hold nearly the same signal."""

    first: str
    second: str
    correlation: float


class Audit(BaseModel, frozen=True):
    """What could make a model look better than it is."""

    format: int = 1
    traits: tuple[Trait, ...] = ()
    near_copies: tuple[NearCopy, ...] = ()


@dataclass(frozen=True)
class Cohort:
    """The result of validate. Its `study` has every `auto` resolved, and is the one that later steps use."""

    study: Study
    source: str
    folder: str
    members: tuple[Member, ...]
    classes: tuple[str, ...]
    simulated: bool = False
    checks: tuple[Check, ...] = ()
    problems: tuple[Problem, ...] = ()
    notices: tuple[Notice, ...] = ()
    audit: Audit = field(default_factory=Audit)
    gate: str = ""
    """How its versions will be judged."""
    channels: ChannelUse = field(default_factory=ChannelUse)
    absent: dict[str, str] = field(default_factory=dict)
    """The subject of each recording that the manifest lists and that is no member."""
    decisions: Applied = field(default_factory=Applied)

    @cached_property
    def fingerprint(self) -> str:
        """Identifies the data and its manifest, wherever they lie and in whatever order they are listed."""
        rows = sorted((m.fingerprint_with(()), sorted(m.entry.columns.items())) for m in self.members)
        # The folds are dealt by the original labels.
        originals = {m.name: m.uncorrected.model_dump(mode="json") for m in self.members if m.uncorrected}
        return hash_of(rows, self.classes, self.excluded, self.simulated, *sorted(originals.items()))

    @property
    def archived_study(self) -> Study:
        """Its study for the record, which knows the data that it was run on."""
        data = self.study.data.model_copy(update={"fingerprint": self.fingerprint})
        return self.study.model_copy(update={"data": data})

    @property
    def unlike_archive(self) -> tuple[Notice, ...]:
        """A warning if the study was archived with other data.

        It is not among `notices`, since the report is also that of the same study unarchived.
        """
        if self.study.data.fingerprint in (None, self.fingerprint):
            return ()
        message = (
            "This study was archived with other recordings or labels than its data has today, so this is not "
            "the run that it records. `neurofold reproduce NAME/VERSION` reruns a version as it was, and "
            "lists what differs. To use the study on today's data, remove its data.fingerprint."
        )
        return (Notice("archived-study", message),)

    @property
    def excluded(self) -> list[str]:
        """The recordings that failed validation."""
        return sorted({problem.recording for problem in self.problems})

    @property
    def has_subjects(self) -> bool:
        """Whether the manifest says who the recordings are from."""
        return all(member.entry.subject for member in self.members)

    @property
    def unit(self) -> str:
        """What folds keep together: a `subject`, or where the manifest names none a `recording`."""
        return "subject" if self.has_subjects else "recording"

    @cached_property
    def target(self) -> Target:
        """What its study predicts."""
        return target_of(self.study, self.classes)

    def table(self) -> pd.DataFrame:
        """What folds are planned on: a row per recording and stratum, as `label`, without the controls.

        `start` is a recording's time in seconds, if it has one, and `events` are those of `Target.events`.
        The manifest's own columns follow the others, each as `manifest.NAME`.
        If readers corrected labels, `original` holds each recording's strata as they were.
        """
        members = [member for member in self.members if not member.labels.control]
        events = self.target.events
        rows = [
            (m.name, m.subject, stratum, m.entry.split, m.facts.duration_s, m.start_s, events(m.labels))
            for m, strata in zip(members, self.target.strata([m.labels for m in members]), strict=True)
            for stratum in strata or [UNLABELLED]
        ]
        names = ["recording", "subject", "label", "split", "duration_s", "start", "events"]
        table = pd.DataFrame(rows, columns=names)
        if any(member.uncorrected for member in members):
            before = self.target.strata([m.original if m.original.names else m.labels for m in members])
            by_name = {m.name: strata or [UNLABELLED] for m, strata in zip(members, before, strict=True)}
            table["original"] = table["recording"].map(by_name)
        columns = {member.name: member.entry.columns for member in self.members}
        return table.join(pd.DataFrame([columns[row[0]] for row in rows]).add_prefix("manifest."))

    @cached_property
    def key(self) -> str:
        """Identifies a whole run: its data, its study and the code."""
        identity = self.study.identity()
        code = code_key("neurofold.steps.run", [getattr(self.study, name) for name in identity])
        target = self.study.target
        judging = [code_key(place.partition(":")[0]) for place in (target.scoring, target.presentation)]
        return hash_of(code, judging, identity, self.fingerprint)

    def class_counts(self) -> dict[str, dict[str, int]]:
        """How many recordings and subjects have each class, without the controls."""
        counts = {}
        for name in self.classes:
            members = [m for m in self.members if name in m.labels.names and not m.labels.control]
            counts[name] = {"recordings": len(members), "subjects": len({m.subject for m in members})}
        return counts

    def to_json(self) -> dict[str, Any]:
        """What `validate --json` prints."""
        return {
            "fingerprint": self.fingerprint,
            "recordings": len(self.members),
            "subjects": len({member.subject for member in self.members}),
            "target": {"name": self.study.target.name, "column": self.study.target.label},
            "classes": list(self.classes),
            "class_counts": self.class_counts(),
            "unlabelled": [m.name for m in self.members if not m.labels.names and not m.labels.control],
            "simulated": self.simulated,
            "channels": asdict(self.channels),
            "checks": [asdict(check) for check in self.checks],
            "excluded": [asdict(problem) for problem in self.problems],
            "audit": self.audit.model_dump(mode="json"),
            "gate": self.gate,
            "decisions": self.decisions.to_json() if self.decisions.rows else None,
            "warnings": [asdict(notice) for notice in (*self.unlike_archive, *self.notices)],
        }
