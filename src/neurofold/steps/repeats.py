"""The work of `compare`: every variant with every seed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import pandas as pd

from neurofold._internal.progress import log_step
from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import FoldPlan
from neurofold.errors import Notice
from neurofold.evaluation.answers import given_level
from neurofold.evaluation.intervals import Bounds
from neurofold.evaluation.pooling import at_level
from neurofold.evaluation.scoring import Scoring, scoring_of, summarise_answers, summarise_levels
from neurofold.evaluation.summary import Level
from neurofold.report.pages.comparison import Variant
from neurofold.report.sections.variant_classes import class_figures, length_figures, over_seeds
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.training.outcome import Outcome, held_out, held_out_answers

BASE = "study"
Variants = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Repeat:
    """One variant's folds with one seed. Their predictions can be millions, so they are read when needed."""

    cohort: Cohort
    plan: FoldPlan
    outcomes: list[Outcome]

    @property
    def parameters(self) -> int:
        """The size of its first fold's model."""
        return self.outcomes[0].info.facts["parameters"]

    @cached_property
    def levels(self) -> dict[str, Level]:
        """Its figures."""
        cohort = self.cohort
        return summarise_levels(held_out(self.outcomes), cohort.study, cohort.classes, cohort.has_subjects)

    def at(self, level: str) -> pd.DataFrame:
        """Its held-out predictions at one level."""
        return at_level(self.cohort.study.evaluation.pooling, held_out(self.outcomes), level)

    def answers(self, level: str) -> pd.DataFrame:
        """Its held-out answers at one level."""
        return held_out_answers(self.outcomes, self.cohort.study, level, list(self.levels))

    def notices(self) -> list[Notice]:
        """The warnings about its folds."""
        scoring = scoring_of(self.cohort.study, self.cohort.classes)
        return [*self.plan.notices, *scoring.cautions(held_out(self.outcomes))]


def train_repeats(workspace: Workspace, cohorts: dict[str, Cohort], repeats: int) -> dict[str, list[Repeat]]:
    """Each variant with each seed. Shards do not depend on the seed, so only the folds are planned again."""
    prepared = {name: preprocess(cohort.study, workspace, cohort) for name, cohort in cohorts.items()}
    tested: dict[str, list[Repeat]] = {name: [] for name in cohorts}
    for repeat in range(repeats):
        base = _reseeded(cohorts[BASE], repeat)
        plan = (preprocess(base.study, workspace, base) if repeat else prepared[BASE]).plan
        for name, first in prepared.items():
            one = replace(first, cohort=_reseeded(first.cohort, repeat), plan=plan)
            outcomes, trained = train_folds(workspace, one, plan.folds)
            seed = f", seed {one.cohort.study.seed}" if repeats > 1 else ""
            log_step("train", f"{name}{seed} ({trained} folds trained, {len(outcomes) - trained} reused)")
            tested[name].append(Repeat(one.cohort, plan, outcomes))
    return tested


def _reseeded(cohort: Cohort, repeat: int) -> Cohort:
    return replace(cohort, study=cohort.study.model_copy(update={"seed": cohort.study.seed + repeat}))


@dataclass(frozen=True)
class _Seed:
    """A repeat's tables at the levels of the comparison. `quoted` has the figures that a run's card gives."""

    repeat: Repeat
    scores: pd.DataFrame
    answers: pd.DataFrame | None
    quoted: dict[str, Level]


def _seeds(repeats: Sequence[Repeat], scoring: Scoring, level: str, given: str | None) -> list[_Seed]:
    seeds = []
    for one in repeats:
        answers, quoted = None, {}
        if given:
            answers = one.answers(given)
            quoted = {level: one.levels[level].with_answers(summarise_answers(answers, scoring))}
        seeds.append(_Seed(one, one.at(level), answers, quoted))
    return seeds


def _variant(
    name: str,
    changes: dict[str, Any],
    ours: Sequence[_Seed],
    theirs: Sequence[_Seed],
    scoring: Scoring,
    level: str,
    given: str | None,
) -> Variant:
    metric, pairs = scoring.study.gate.metric, list(zip(theirs, ours, strict=True))

    def paired(table_of: Callable[[_Seed], Any]) -> Bounds | None:
        tables = [(table_of(base), table_of(own)) for base, own in pairs]
        return None if name == BASE else scoring.paired_interval(tables, metric)

    def mean(levels_of: Callable[[_Seed], dict[str, Level]], bounds: Bounds | None) -> Variant:
        repeats = [
            Variant.of(
                name, changes, own.repeat.parameters, levels_of(own), levels_of(base), level, metric, None
            )
            for base, own in pairs
        ]
        return Variant.mean_of(repeats, scoring, bounds)

    scores = mean(attrgetter("repeat.levels"), paired(attrgetter("scores")))
    if not given:
        return scores
    bounds = paired(attrgetter("answers")) if scoring.counts_answers(metric) else scores.interval
    return replace(scores, answered=mean(attrgetter("quoted"), bounds), answer_level=given)


def judge(
    changes: Variants, tested: dict[str, list[Repeat]], level: str, lengths_s: Sequence[float]
) -> tuple[list[Variant], pd.DataFrame, pd.DataFrame]:
    """The variants against the study, and their figures by class and by length."""
    base = tested[BASE][0]
    study, levels = base.cohort.study, list(base.levels)
    scoring = scoring_of(study, base.cohort.classes)
    # Where no figure depends on the calibration, the scores' are the answers'.
    given = None
    if any(map(scoring.counts_answers, scoring.compared)):
        given = given_level(levels[: levels.index(level) + 1], held_out(base.outcomes), study)
    theirs, rows, by_class = _seeds(tested[BASE], scoring, level, given), [], {}
    for name, each in tested.items():
        ours = theirs if name == BASE else _seeds(each, scoring, level, given)
        rows.append(_variant(name, dict(changes[name]), ours, theirs, scoring, level, given))
        by_class[name] = [class_figures(scoring, one.scores, one.answers) for one in ours]
    by_length = {
        name: [length_figures(one.cohort, held_out(one.outcomes), lengths_s) for one in each]
        for name, each in tested.items()
    }
    return rows, over_seeds(by_class), over_seeds(by_length)
