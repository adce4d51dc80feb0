"""The model's figure among those that shuffled labels give."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from neurofold._internal.hashing import seed_of
from neurofold.data.cohort import Cohort, Member
from neurofold.data.folds.plan import plan_folds
from neurofold.errors import InputError
from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import at_level
from neurofold.report.charts.plots import GREY, colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section
from neurofold.report.wording import METRIC_NAMES, metric_name
from neurofold.storage.workspace import Workspace
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements
from neurofold.training.job import Job
from neurofold.training.launch import outcomes_of
from neurofold.training.outcome import held_out

TITLE = "Permutation test"
ATTEMPTS = 100


class PermutationTest(Analysis):
    """How often the folds do as well in `gate.metric` with the labels shuffled between subjects."""

    name: Literal["permutation-test"] = "permutation-test"
    jobs: ClassVar[str | None] = f"{__name__}:permutation_jobs"
    permutations: int = Field(19, ge=1, le=9999)
    """Each trains every fold again. The smallest possible p is 1 / (permutations + 1)."""

    def check_cohort(self, cohort: Cohort) -> None:
        if cohort.study.search:
            cause = "the permutations would skip the search, and so flatter the model"
            raise InputError(self.name, cause, "Set the keys that the search chose, and search=null.")


def permuted(members: Sequence[Member], rng: np.random.Generator) -> tuple[Member, ...]:
    """Subjects of one class swap classes with each other; a subject of several has its own shuffled.

    Either way a subject's segments stay together, as they do under the real labels.
    """
    held: dict[str, set[str]] = defaultdict(set)
    for member in members:
        held[member.subject] |= set() if member.labels.control else member.labels.names
    names = {subject: sorted(held[subject]) for subject in sorted(held)}
    single = [subject for subject, own in names.items() if len(own) == 1]
    donors = dict(zip(single, rng.permutation(single), strict=True))
    new = {
        subject: dict(zip(own, map(str, rng.permutation(names[donors.get(subject, subject)])), strict=True))
        for subject, own in names.items()
    }
    counted = [member for member in members if not member.labels.control]
    return tuple(replace(m, labels=m.labels.mapped(new[m.subject]), uncorrected=None) for m in counted)


def permutation_runs(spec: PermutationTest, workspace: Workspace, cohort: Cohort) -> list[list[Job]]:
    """The folds of each permutation. They are planned anew, as stratified folds depend on the labels."""
    spec.check_cohort(cohort)
    runs: list[list[Job]] = []
    for number in range(spec.permutations):
        rng = np.random.default_rng(seed_of(cohort.study.seed, "permutation", number))
        for attempt in range(1, ATTEMPTS + 1):
            members = permuted(cohort.members, rng)
            try:
                folds = plan_folds(
                    cohort.study, replace(cohort, members=members).table(), cohort.classes
                ).folds
                break
            except InputError:  # A given split can be left with one class on a side.
                if attempt == ATTEMPTS:
                    raise
        named = (fold.model_copy(update={"name": f"permutation-{number + 1}-{fold.name}"}) for fold in folds)
        runs.append([Job(workspace, cohort.study, members, cohort.classes, fold) for fold in named])
    return runs


def permutation_jobs(spec: PermutationTest, workspace: Workspace, cohort: Cohort) -> list[Job]:
    """All of them, for train to run."""
    return [job for run in permutation_runs(spec, workspace, cohort) for job in run]


@implements(PermutationTest)
def section(spec: PermutationTest, results: Results) -> Section:
    """A permutation whose figure is undefined counts against the model."""
    study, level, metric = results.study, results.level, results.study.gate.metric
    if (observed := results.levels[level].metrics[metric]) is None:
        return Section(TITLE, [f"The held-out data cannot tell the {METRIC_NAMES[metric]}."])
    shuffled = [
        score(at_level(study.evaluation.pooling, held_out(outcomes_of(jobs, "permutation")), level))[metric]
        for jobs in permutation_runs(spec, results.workspace, results.cohort)
    ]
    reached = sum(value is None or value >= observed - 1e-12 for value in shuffled)
    p = (reached + 1) / (len(shuffled) + 1)
    drawn, (axes,) = figure(height=2.4)
    axes.hist([value for value in shuffled if value is not None], 20, color=GREY, label="shuffled labels")
    axes.axvline(observed, color=colour(1), lw=2, label="true labels")
    axes.set(xlabel=f"{metric_name(metric, results.classes)} by {level}", ylabel="Permutations")
    axes.legend(frameon=False, fontsize=9)
    text = (
        f"With the labels shuffled and every fold trained again, {reached} of {len(shuffled)} permutations "
        f"did as well as the model: p = {p:.3g}."
    )
    values = {"metric": metric, "level": level, "observed": observed, "shuffled": shuffled, "p": p}
    return Section(TITLE, [text, Picture(drawn, "Held-out figures of each permutation.")], values)
