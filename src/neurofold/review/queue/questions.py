"""What can be asked about a cohort. Each labelling names a function that finds it, as its `questions`."""

import pkgutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from neurofold.data.cohort import Cohort, Member
from neurofold.errors import Notice
from neurofold.evaluation.calibration import Calibration
from neurofold.registry.held_out import HeldOut
from neurofold.review.items import Item
from neurofold.review.session import Course, Event
from neurofold.storage.workspace import Workspace
from neurofold.targets.base import Target


@dataclass(frozen=True)
class Scored:
    """A cohort with its original labels, and the scores of a model that has this `target`."""

    cohort: Cohort
    target: Target
    scores: HeldOut | None
    workspace: Workspace

    @property
    def members(self) -> list[Member]:
        """Without the controls, whose labels nothing uses."""
        return [member for member in self.cohort.members if not member.labels.control]

    def questions(self) -> "Questions":
        """Those of its labelling."""
        return pkgutil.resolve_name(self.cohort.study.labels.questions)(self)

    def parts(self, member: Member) -> Iterator[tuple[pd.DataFrame, Calibration | None]]:
        """A recording's segments in order, and their calibration, for each fold that scored any."""
        if self.scores and member.name in self._rows:
            rows = self.scores.predictions.iloc[self._rows[member.name]]
            for fold, own in rows.groupby("fold", observed=True):
                yield own.sort_values("onset_s", kind="stable"), self.scores.calibrations[str(fold)]

    @cached_property
    def _rows(self) -> dict:
        return self.scores.predictions.groupby("recording", observed=True).indices if self.scores else {}


@dataclass
class Questions:
    """`items` holds every label and mark. Those that nothing speaks against have the reason `random`.

    The other fields are those of a `Session`.
    """

    items: list[Item] = field(default_factory=list)
    event: str | None = None
    instants: bool = False
    stretch_s: float | None = None
    """The length of the stretches that are drawn, to be searched for events."""
    marks: dict[str, list[Event]] = field(default_factory=dict)
    detections: dict[str, list[Event]] = field(default_factory=dict)
    courses: dict[str, Course] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def of_derived_labels(scored: Scored) -> Questions:
    """None, where a label is worked out from a table and no reader could tell it from the signal."""
    message = (
        f"Labels of the kind '{scored.cohort.study.labels.name}' cannot be reviewed, only the recordings' "
        "quality. To correct one, edit the table that it comes from."
    )
    return Questions(notices=[Notice("quality-only", message)])
