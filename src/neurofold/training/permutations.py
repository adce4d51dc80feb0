"""The whole cross-validation again, with the labels shuffled between subjects."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neurofold.data.cohort import Cohort, Member
from neurofold.data.folds import plan_folds
from neurofold.data.workspace import Workspace
from neurofold.errors import InputError
from neurofold.hashing import seed_of
from neurofold.study.options.evidence import PermutationTest
from neurofold.training.job import Job

ATTEMPTS = 100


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
    return tuple(replace(m, labels=m.labels.mapped(new[m.subject])) for m in members if not m.labels.control)


def permutation_runs(spec: PermutationTest, workspace: Workspace, cohort: Cohort) -> list[list[Job]]:
    """The folds of each permutation. They are planned anew, as stratified folds depend on the labels."""
    if cohort.study.search:
        cause = "the permutations would skip the search, and so flatter the model"
        raise InputError(spec.name, cause, "Set the keys that the search chose, and search=null.")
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
