"""Nested cross-validation: each fold chooses its settings on inner folds of its own training part."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from neurofold._internal.hashing import seed_of
from neurofold._internal.progress import bar, log_step
from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import Fold, Piece, plan_folds
from neurofold.errors import InputError
from neurofold.splits import stratified_groups
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.training.job import Job
from neurofold.training.search.options import InnerSearch, Range
from neurofold.training.search.proposals import Changes, proposer
from neurofold.training.search.trial import InnerJob, Trial, Verdict
from neurofold.training.search.tuning import run_trials
from neurofold.training.sites import site_folds


def search(spec: InnerSearch, jobs: list[Job]) -> list[Job]:
    """Each job with the changes that did best within it, and a `trials` table."""
    study = jobs[0].study
    check_space(spec, study)
    inner = [inner_folds(job, spec.inner_folds) for job in jobs]
    # Seeded by the fold's subjects, so its draws do not depend on which other folds are still to be done.
    sources = [proposer(spec, seed_of(study.seed, "search", job.fold.train_subjects)) for job in jobs]
    with bar("search", sources[0].total) as advance:
        while (done := len(sources[0].tried)) < sources[0].total:
            rounds = [
                [
                    (changes, _trial(spec, job, folds, changes, source.floors()))
                    for changes in source.propose()
                ]
                for job, folds, source in zip(jobs, inner, sources, strict=True)
            ]
            trials = [trial for proposed in rounds for _, trial in proposed if isinstance(trial, Trial)]
            verdicts = run_trials(trials, study.compute, partial(_advance, advance, done, len(rounds[0])))
            for source, proposed in zip(sources, rounds, strict=True):
                source.learn([(c, verdicts[t.key] if isinstance(t, Trial) else t) for c, t in proposed])
    broken = sum(verdict.score is None for source in sources for _, verdict in source.tried)
    log_step("search", f"{sources[0].total} trials for each of {len(jobs)} models ({broken} failed)")
    return [_decided(job, source.tried) for job, source in zip(jobs, sources, strict=True)]


def _advance(advance: Callable[[float], None], done: int, size: int, share: float) -> None:
    advance(done + share * size)


def check_search(spec: InnerSearch, cohort: Cohort) -> None:
    """Refuse a search that cannot run on this cohort's folds."""
    check_space(spec, cohort.study)
    if cohort.study.folds.unseen_subjects:
        plan = plan_folds(cohort.study, cohort.table(), cohort.classes)
        for fold in (*plan.folds, plan.final):
            _require_subjects(fold, spec.inner_folds)


def _require_subjects(fold: Fold, k: int) -> None:
    count = len({piece.subject for piece in fold.train})
    if count < k:
        cause = f"{k} inner folds need as many subjects, and {fold.name} trains on {count}"
        raise InputError("search.inner_folds", cause, "Lower it.")


def check_space(spec: InnerSearch, study: Study) -> None:
    """Refuse a misspelt key or an impossible value, before anything is trained."""
    values = {key: given.bounds if isinstance(given, Range) else given for key, given in spec.space.items()}
    for key, options in values.items():
        # An option may exist only under a method that the space itself chooses.
        parents = [
            {other: v}
            for other in values
            if key.startswith(other.removesuffix(".name") + ".") and other != key
            for v in values[other]
        ]
        for value in options:
            outcomes = [_variant(study, parent | {key: value}) for parent in parents or [{}]]
            errors = [outcome for outcome in outcomes if isinstance(outcome, InputError)]
            if len(errors) == len(outcomes):
                raise InputError(f"search.space: {key} = {value}", errors[0].cause, errors[0].remedy)


def _variant(study: Study, changes: Changes) -> Study | InputError:
    try:
        return changed(study, {**changes, "search": None})
    except InputError as error:
        return error


def inner_folds(job: Job, k: int) -> list[Fold]:
    """A fold's training part, divided by site or else by subject; by time where the study's own folds are."""
    pieces, by_site = job.fold.train, site_folds(job.study, job.members, job.classes, job.fold, k)
    if not job.study.folds.unseen_subjects:
        lengths = {member.name: member.facts.duration_s for member in job.members}
        blocks = [_blocks(piece, lengths[piece.recording], k) for piece in pieces]
        parts = [[own[i] for own in blocks] for i in range(k)]
    elif by_site.count:
        parts = [
            [piece for piece in pieces if by_site.of_subject[piece.subject] == i]
            for i in range(by_site.count)
        ]
    else:
        _require_subjects(job.fold, k)
        names = {member.name: sorted(member.labels.names) or [""] for member in job.members}
        rows = [(piece.subject, label) for piece in pieces for label in names[piece.recording]]
        subjects, labels = (pd.Series(column) for column in zip(*rows, strict=True))
        masks = stratified_groups(subjects, labels, k, seed_of(job.study.seed, "inner folds"))
        groups = [set(subjects[mask]) for mask in masks]
        parts = [[piece for piece in pieces if piece.subject in group] for group in groups]
    return [
        Fold(
            name=f"inner fold {i + 1}",
            train=tuple(piece for other in parts if other is not part for piece in other),
            test=tuple(part),
        )
        for i, part in enumerate(parts)
    ]


def _blocks(piece: Piece, length_s: float, k: int) -> list[Piece]:
    edges = np.linspace(piece.start_s, piece.stop_s or length_s, k + 1).tolist()
    return [piece.model_copy(update={"start_s": edges[i], "stop_s": edges[i + 1]}) for i in range(k)]


def _trial(
    spec: InnerSearch, job: Job, folds: list[Fold], changes: Changes, floors: tuple[float | None, ...]
) -> Trial | Verdict:
    """The trial, or at once its failure if its values do not go together."""
    study = _variant(job.study, changes)
    if isinstance(study, InputError):
        return Verdict(status="failed", cause=study.cause)
    # A trial is not even told where the other recordings are.
    names = {piece.recording for piece in job.fold.train}
    members = tuple(member for member in job.cohort_members if member.name in names)
    return Trial(spec, tuple(InnerJob(job.workspace, study, members, job.classes, f) for f in folds), floors)


def _decided(job: Job, tried: list[tuple[Changes, Verdict]]) -> Job:
    scores = {i: v.score for i, (_, v) in enumerate(tried) if v.status == "finished" and v.score is not None}
    if not scores:
        causes = dict.fromkeys(verdict.cause for _, verdict in tried)
        remedy = "Change search.space, or raise search.time_limit_s."
        raise InputError.listing(f"search: no trial of {job.fold.name} finished", list(causes)[:5], remedy)
    best = max(scores, key=scores.__getitem__)
    table = pd.DataFrame(
        {key: _column([changes[key] for changes, _ in tried]) for key in tried[0][0]}
        | {
            "score": pd.Series([verdict.score for _, verdict in tried], dtype=float),
            "status": [verdict.status for _, verdict in tried],
            "chosen": np.arange(len(tried)) == best,
            "inner_folds": [len(verdict.scores) for _, verdict in tried],
            "seconds": [verdict.seconds for _, verdict in tried],
            "cause": [verdict.cause for _, verdict in tried],
        }
    )
    return replace(job, changes=tried[best][0], tables={**job.tables, "trials": table})


def _column(values: list[Any]) -> list[Any]:
    """Numbers as they are, and all else as text, since a column has one type."""
    if all(type(value) in (int, float) for value in values):
        return values
    return [value if isinstance(value, str) else json.dumps(value) for value in values]
