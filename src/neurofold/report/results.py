"""All that a section of the report can draw on."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import within
from neurofold.data.preprocessing.examples import Examples, load_examples
from neurofold.data.preprocessing.shards import ShardSummary
from neurofold.evaluation.calibration import Calibration, answer_level
from neurofold.evaluation.pooling import at_level
from neurofold.evaluation.summary import Level
from neurofold.explain.sample import Sample, sample_of
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study
from neurofold.training.outcome import Outcome


@dataclass(frozen=True)
class Results:
    """`predictions` holds every fold's held-out segments: `Examples.index`, with fold and p0, p1, ...

    It includes unlabelled segments, and the controls once per fold; `pooling.counted` leaves both out.
    """

    workspace: Workspace
    cohort: Cohort
    shards: dict[str, ShardSummary]
    folds: tuple[Outcome, ...]
    final: Outcome
    predictions: pd.DataFrame
    levels: dict[str, Level]

    @property
    def study(self) -> Study:
        """The resolved study."""
        return self.cohort.study

    @property
    def classes(self) -> tuple[str, ...]:
        """The class names, in the order of p0, p1, ..."""
        return self.cohort.classes

    @property
    def level(self) -> str:
        """The coarsest level with one label."""
        return list(self.levels)[-1]

    @cached_property
    def calibration(self) -> Calibration | None:
        """That of the final model."""
        return self.final.calibration(self.study, answer_level(list(self.levels)))

    @cached_property
    def sample(self) -> Sample | None:
        """The spectra of some segments of each subject, if the examples have any."""
        return sample_of(self.examples(), self.cohort.members, self.study.preprocessing)

    def at(self, level: str) -> pd.DataFrame:
        """The counted predictions, pooled to a level."""
        return at_level(self.study.evaluation.pooling, self.predictions, level)

    def examples(self, recordings: Collection[str] | None = None, study: Study | None = None) -> Examples:
        """The examples of some or all recordings, without training-only views. Arrays load on demand."""
        members = [m for m in self.cohort.members if recordings is None or m.name in recordings]
        examples = load_examples(self.workspace, study or self.study, members, self.classes)
        return examples.take(examples.index["view"] == 0)

    def test_examples(self, outcome: Outcome) -> Examples:
        """The labelled examples that a fold's model was tested on."""
        examples = self.examples({piece.recording for piece in outcome.fold.test}, outcome.info.study)
        return examples.take(within(outcome.fold.test, examples.index) & (examples.labels >= 0))
