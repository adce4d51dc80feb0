"""One fold's work, described so that any worker can do it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from neurofold._internal.hashing import hash_of
from neurofold.data.cohort import Member
from neurofold.data.folds.plan import Fold
from neurofold.storage.workspace import Workspace
from neurofold.study.code import code_key, methods_in
from neurofold.study.kinds import Model
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.training.outcome import Outcome
from neurofold.training.sites import site_column

KIND = "folds"


@dataclass(frozen=True)
class Job:
    """Train on a fold's training part, then score its test part and the cohort's controls.

    A search sets `changes`, by dotted key, and `tables` to store with the fold. They follow from the rest,
    and so are no part of the key.
    """

    workspace: Workspace
    study: Study
    cohort_members: tuple[Member, ...]
    classes: tuple[str, ...]
    fold: Fold
    changes: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def members(self) -> list[Member]:
        """The recordings that this fold touches."""
        names = {piece.recording for piece in self.fold.train + self.fold.test}
        return [member for member in self.cohort_members if member.name in names or member.labels.control]

    @property
    def chosen_study(self) -> Study:
        """The study that is trained: with a search's changes."""
        return changed(self.study, self.changes) if self.changes else self.study

    @cached_property
    def key(self) -> str:
        """Folds with the same data and settings share a key, whatever they are called."""
        settings = self.study.part(
            "seed", "target", "covariates", "preprocessing", "model", "training", "search"
        )
        pooling = self.study.evaluation.pooling if self.study.search or self.study.covariates else None
        parts = [getattr(self.study, name) for name in settings]
        code = code_key("neurofold.training.fit", parts, pooling)
        models = [method for method in methods_in(self.study.model) if isinstance(method, Model)]
        columns = {name for model in models for name in model.manifest_columns()} | {site_column(self.study)}
        data = sorted(member.fingerprint_with({*columns, *self.study.covariates}) for member in self.members)
        fold = self.fold.model_dump(exclude={"name"})
        return hash_of(
            code, settings, self.study.span_s, pooling and pooling.model_dump(), self.classes, fold, data
        )

    def outcome(self) -> Outcome | None:
        """Its result, if that is in the workspace."""
        folder = self.workspace.fetch(KIND, self.key)
        return Outcome(self.fold, self.key, folder) if folder else None
