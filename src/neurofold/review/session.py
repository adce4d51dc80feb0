"""A model's opinion of a cohort, and the queue that follows from it: all that the review's server needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from neurofold.data.cohort import Cohort, Member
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
    table: Path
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

    def parse_label(self, text: str) -> str:
        """A label that a reader typed or chose, as the table holds it."""
        text = text.strip()
        if not self.cohort.target.meanings([text], decimal_comma=False):
            remedy = f"Give one of: {', '.join(self.classes)}." if self.classes else "Give a number, as 12.5."
            raise InputError(f"'{text}'", "is not a label that this model could give", remedy)
        return text
