"""How a run is shown: the part of a target that the report, the model card and the methods use."""

import pkgutil
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import pandas as pd

from neurofold.data.cohort import Member
from neurofold.evaluation.answer_context import AnswerContext
from neurofold.evaluation.pooling import counted
from neurofold.evaluation.summary import Summary
from neurofold.report.results import Results
from neurofold.report.section import Section, Tile


@dataclass(frozen=True)
class CardParts:
    """`use` ends the sentence "Research on ...", and `limit` is a sentence. The rest is Markdown."""

    use: str
    figures: str
    limit: str
    answers: list[str]
    slices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class MethodsParts:
    """`labels` follows "We analysed 20 recordings". The rest are sentences, of which any may be empty."""

    labels: str
    training: list[str]
    testing: list[str]


class Presentation(ABC):
    """Built as `Presentation(results)`."""

    def __init__(self, results: Results) -> None:
        self.results = results

    @abstractmethod
    def verdict(self, summary: Summary) -> str:
        """The result in plain words, claiming no more than its interval allows."""

    @abstractmethod
    def tiles(self, summary: Summary) -> list[Tile]:
        """The headline figures."""

    @abstractmethod
    def performance(self) -> list[Section]:
        """The held-out figures and their pictures."""

    @abstractmethod
    def evidence(self) -> dict[str, Section]:
        """What says how far to trust those, by its key in `Summary.evidence`."""

    def truth_cells(self, member: Member) -> dict[str, str]:
        """A recording's truth as further columns of the manifest, for the table of the cohort."""
        return {}

    def stratum_names(self) -> list[str]:
        """Those of the target's strata, in order."""
        return list(self.results.classes)

    @abstractmethod
    def label_names(self) -> tuple[str, list[str]]:
        """A heading for the table of what was tested, and the name of each `label`."""

    @abstractmethod
    def readable(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of predictions or answers, as it is written for a user."""

    def held_out(self) -> pd.DataFrame:
        """The answers that the headline's figures are of, each beside its truth, `subject` and `fold`."""
        return self.readable(self.results.answers[self.results.answer_level])

    def answer_context(self) -> AnswerContext | None:
        """What a version keeps for the pages of its answers."""
        return None

    @abstractmethod
    def card(self, summary: Summary) -> CardParts:
        """Its parts of the model card."""

    @abstractmethod
    def methods(self, summary: Summary) -> MethodsParts:
        """Its parts of the methods."""


def presentation_of(results: Results) -> Presentation:
    """That of the study's target."""
    return pkgutil.resolve_name(results.study.target.presentation)(results)


def opening_tiles(sections: list[Section], results: Results, summary: Summary) -> list[Tile]:
    """The sections' own, where they have any."""
    own = [tile for section in sections for tile in section.tiles]
    usual = presentation_of(results).tiles(summary)
    if not own:
        return usual
    return own + usual[-2:] if any(section.with_answers for section in sections) else own


def tested_on(results: Results) -> str:
    """Whom or what the held-out figures are of."""
    if not results.study.folds.unseen_subjects:
        return "times that it was not trained on, from the same subjects"
    count = counted(results.predictions)["subject"].nunique()
    return (
        f"{count:,} {'subjects' if results.cohort.has_subjects else 'recordings'} that it was not trained on"
    )
