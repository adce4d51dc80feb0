"""What `reproduce` found."""

from dataclasses import asdict, dataclass, field
from typing import Any

from neurofold._internal.text import first_few
from neurofold.registry.lineage.changes import Differences
from neurofold.registry.lineage.subjects import KINDS, SubjectChanges
from neurofold.steps.reproduction.files import Files

IN_MANIFEST = {kind: words for kind, words in KINDS.items() if kind != "recordings_changed"}


@dataclass(frozen=True)
class Reproduction:
    """`subjects` are those whom today's manifest, tables and readers' decisions would treat otherwise."""

    version: str
    tolerance: float
    files: Files
    subjects: SubjectChanges
    code: Differences
    unknown: list[str]
    """What cannot be told, and why."""
    figures: Differences = field(default_factory=dict)
    same_weights: bool | None = None
    obstacle: str | None = None
    """Why it could not be rerun."""

    @property
    def differing(self) -> list[str]:
        """The figures beyond the tolerance, which for a figure above 1 is a share of it."""
        return [
            name
            for name, pair in self.figures.items()
            if pair["after"] is None
            or not abs(pair["after"] - pair["before"]) <= self.tolerance * max(1, abs(pair["before"]))
        ]

    @property
    def reproduced(self) -> bool:
        """Whether the same samples gave the same figures."""
        return not (self.obstacle or self.differing or self.files.changed)

    def differences(self) -> list[str]:
        """A sentence for each thing that is not as it was, or that cannot be told."""
        files, names = self.files, self.subjects.names
        lists = {
            "Missing or unreadable recordings": list(files.missing),
            "Recordings with other samples": files.changed,
            "Recordings with the same samples in an edited file": files.edited,
            **{f"Subjects {words} since": names.get(kind) for kind, words in IN_MANIFEST.items()},
        }
        said = [f"{what} ({len(found)}): {first_few(found)}." for what, found in lists.items() if found]
        said += [
            f"{name} was {pair['before'] or 'not installed'}, and is {pair['after'] or 'not installed'}."
            for name, pair in self.code.items()
        ]
        return said + self.unknown or ["The recordings, labels, libraries and code are as they were."]

    def verdict(self) -> str:
        """In one sentence."""
        if self.obstacle:
            return f"{self.version} was not rerun: {self.obstacle}"
        count, within = len(self.figures), f"{self.tolerance:g}"
        if differing := len(self.differing):
            cause = f"{differing} of {count} figures differ by more than {within}"
            return f"{self.version} is not reproduced: {cause}."
        agreement = f"all {count} figures agree within {within}"
        if self.files.changed:
            return f"{self.version} is not reproduced: {agreement}, but some recordings have other samples."
        weights = ", and its weights are the same to the bit" if self.same_weights else ""
        return f"{self.version} is reproduced: {agreement}{weights}."

    def to_json(self) -> dict[str, Any]:
        """What `reproduce --json` prints. What cannot be known is null."""
        differing = set(self.differing)
        return {
            "version": self.version,
            "reproduced": self.reproduced,
            "figures_agree": None if self.obstacle else not differing,
            "tolerance": self.tolerance,
            "figures": {
                name: pair | {"agrees": name not in differing} for name, pair in self.figures.items()
            },
            "same_weights": self.same_weights,
            "files": asdict(self.files),
            "subjects": {kind: self.subjects.names.get(kind) for kind in IN_MANIFEST},
            "code": self.code,
            "unknown": self.unknown,
            "obstacle": self.obstacle,
            "summary": " ".join([self.verdict(), *self.differences()]),
        }
