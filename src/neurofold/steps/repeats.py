"""The work of `compare`: every variant with every seed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from neurofold._internal.progress import log_step
from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import FoldPlan
from neurofold.errors import Notice
from neurofold.evaluation.pooling import at_level
from neurofold.evaluation.scoring import scoring_of, summarise_levels
from neurofold.evaluation.summary import Level
from neurofold.report.pages.comparison import Variant
from neurofold.report.sections.variant_classes import class_figures, length_figures, over_seeds
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.training.outcome import Outcome, held_out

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


def judge(
    changes: Variants, tested: dict[str, list[Repeat]], level: str, lengths_s: Sequence[float]
) -> tuple[list[Variant], pd.DataFrame, pd.DataFrame]:
    """The variants against the study, and their figures by class and by length."""
    base = tested[BASE][0].cohort
    scoring, metric = scoring_of(base.study, base.classes), base.study.gate.metric
    base_tables, rows, by_class = [one.at(level) for one in tested[BASE]], [], {}
    for name, each in tested.items():
        tables, bounds = base_tables, None
        if name != BASE:
            tables = [one.at(level) for one in each]
            bounds = scoring.paired_interval(list(zip(base_tables, tables, strict=True)), metric)
        repeats = [
            Variant.of(
                name, dict(changes[name]), own.parameters, own.levels, theirs.levels, level, metric, None
            )
            for own, theirs in zip(each, tested[BASE], strict=True)
        ]
        rows.append(Variant.mean_of(repeats, scoring, bounds))
        by_class[name] = [class_figures(scoring, table) for table in tables]
    by_length = {
        name: [length_figures(one.cohort, held_out(one.outcomes), lengths_s) for one in each]
        for name, each in tested.items()
    }
    return rows, over_seeds(by_class), over_seeds(by_length)
