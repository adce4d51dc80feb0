"""A model's opinion of a cohort, and the queue that follows from it: all that the review's server needs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from neurofold._internal.hashing import hash_of
from neurofold.data.cohort import Cohort, Member
from neurofold.data.decisions import table
from neurofold.data.decisions.agreement import tally
from neurofold.data.decisions.applying import current
from neurofold.data.decisions.standing import by_reader
from neurofold.errors import InputError, Notice
from neurofold.review.items import Item
from neurofold.storage.workspace import Workspace


@dataclass(frozen=True)
class Event:
    """A mark or a detection. A marker stops at its onset, and only a detection has a score."""

    onset_s: float
    stop_s: float
    label: str
    channel: str | None = None
    score: float | None = None


@dataclass(frozen=True)
class Course:
    """A recording's scores over time, as arrays (segments,) in order. Of several channels, the highest."""

    onset_s: np.ndarray
    stop_s: np.ndarray
    score: np.ndarray
    name: str
    """What is scored, such as a class."""
    threshold: float | None = None


@dataclass(frozen=True)
class Session:
    """The cohort has its original labels, so that every reader is asked the same."""

    model: str
    """NAME/VERSION."""
    cohort: Cohort
    workspace: Workspace
    table: Path | str
    """Where readers' decisions go."""
    items: tuple[Item, ...]
    """In order, with those that a reader has already judged."""
    event: str | None = None
    """The class of an event that a reader adds; None where the labels are not events."""
    instants: bool = False
    """Whether events are markers, which have no length."""
    marks: Mapping[str, list[Event]] = field(default_factory=dict)
    """By recording, as are `detections` and `courses`. A recording that has none may be absent."""
    detections: Mapping[str, list[Event]] = field(default_factory=dict)
    courses: Mapping[str, Course] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    @property
    def classes(self) -> tuple[str, ...]:
        """Empty where a label is typed, as a number is."""
        return self.cohort.classes

    @cached_property
    def members(self) -> dict[str, Member]:
        """By name. Each has its file in `entry`, and its length in `facts`."""
        return {member.name: member for member in self.cohort.members}

    def to_json(self, *, blind: bool = False) -> dict[str, Any]:
        """What `review --json` prints."""
        rows = current(table.read(str(self.table)), self.cohort)
        readers = by_reader(rows)
        items = [
            item.to_json(blind=blind)
            | {"decisions": {name: own[item.key].action for name, own in readers.items() if item.key in own}}
            for item in (sorted(self.items, key=lambda item: hash_of(item.key)) if blind else self.items)
        ]
        return {
            "model": self.model,
            "cohort": self.cohort.source,
            "table": str(self.table),
            "classes": list(self.classes),
            "reasons": dict(Counter(item.reason for item in self.items)),
            "items": items,
            "state": tally(rows).model_dump(mode="json"),
            "warnings": [asdict(notice) for notice in self.notices],
        }

    def parse_label(self, text: str) -> str:
        """A label that a reader typed or chose, as the table holds it."""
        text = text.strip()
        if not self.cohort.target.meanings([text], decimal_comma=False):
            remedy = f"Give one of: {', '.join(self.classes)}." if self.classes else "Give a number, as 12.5."
            raise InputError(f"'{text}'", "is not a label that this model could give", remedy)
        return text
