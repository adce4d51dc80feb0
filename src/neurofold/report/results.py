"""All that a section of the report can draw on."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import within
from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.shards import ShardSummary
from neurofold.evaluation.answers import given_level
from neurofold.evaluation.calibrating import is_detector
from neurofold.evaluation.calibration import Calibration, answer_level
from neurofold.evaluation.pooling import EVENT_LEVEL, at_level
from neurofold.evaluation.scoring import Scoring, scoring_of
from neurofold.evaluation.summary import Level
from neurofold.explain.sample import Sample, sample_of
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.targets.base import target_of
from neurofold.training.equipment.harmonising import Adjustments, harmonised
from neurofold.training.outcome import Outcome, held_out_answers


@dataclass(frozen=True)
class Results:
    """`predictions` holds every fold's held-out segments: `Examples.index`, with fold and the predictions.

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

    @cached_property
    def final_study(self) -> Study:
        """The same with what a search chose for the final model. Whatever describes that model reads this."""
        chosen = self.final.info.facts.get("chosen")
        return changed(self.study, chosen) if chosen else self.study

    @property
    def classes(self) -> tuple[str, ...]:
        """The class names, in the order of p0, p1, ..."""
        return self.cohort.classes

    @cached_property
    def scoring(self) -> Scoring:
        """How its target is judged."""
        return scoring_of(self.study, self.classes)

    @property
    def level(self) -> str:
        """The coarsest level with one label."""
        return list(self.levels)[-1]

    @cached_property
    def calibration(self) -> Calibration | None:
        """That of the final model."""
        level = answer_level(list(self.levels))
        own = self.final.calibration(self.study, level)
        return own or self.scoring.calibration_over_folds(level, self.predictions)

    @cached_property
    def answer_level(self) -> str:
        """The coarsest level with one label for which `predict` gives an answer."""
        return given_level(list(self.levels), self.predictions, self.study)

    @cached_property
    def answers(self) -> dict[str, pd.DataFrame]:
        """By level, what the folds' models answer for their test data, beside the true `label`.

        A detector's recordings have the event's label if they hold any.
        """
        if self.level == EVENT_LEVEL:  # Its figures are those of the answers already.
            return {}
        levels = list(self.levels)
        first = self.calibration.level if self.calibration else answer_level(levels)
        given = levels[: levels.index(self.answer_level) + 1]
        if first != "segment" and "recording" in given:
            given.remove("segment")
        if is_detector(self.predictions, self.study, first):
            given = list(dict.fromkeys([*given, "recording"]))
        return {level: held_out_answers(self.folds, self.study, level, levels) for level in given}

    @cached_property
    def sample(self) -> Sample | None:
        """The spectra of some segments of each subject, if the examples have any."""
        return sample_of(self.examples(), self.cohort.members, self.study.preprocessing)

    def at(self, level: str) -> pd.DataFrame:
        """The counted predictions, pooled to a level."""
        return at_level(self.study.evaluation.pooling, self.predictions, level)

    def examples(
        self,
        recordings: Collection[str] | None = None,
        study: Study | None = None,
        sites: Adjustments | None = None,
    ) -> Examples:
        """The examples of some or all recordings, without training-only views. Arrays load on demand."""
        places = self._places
        chosen = (
            places.values() if recordings is None else sorted(places[n] for n in places.keys() & recordings)
        )
        members = [self.cohort.members[place] for place in chosen]
        study = study or self.study
        examples = harmonised(self.workspace, study, sites or {}, members, target_of(study, self.classes))[1]
        return replace(examples, stored={}).take(examples.index["view"] == 0)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {member.name: place for place, member in enumerate(self.cohort.members)}

    def test_examples(self, outcome: Outcome) -> Examples:
        """The labelled examples that a fold's model was tested on."""
        examples = self.examples(
            {piece.recording for piece in outcome.fold.test}, outcome.info.study, outcome.info.sites
        )
        return examples.take(within(outcome.fold.test, examples.index) & (examples.labels >= 0))
