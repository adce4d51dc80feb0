"""Step 3: one trial per fold, and the final model."""

import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

from neurofold._internal.progress import log_step
from neurofold.compute.ray_cluster import ray_scope
from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import Fold
from neurofold.registry.folds import log_folds
from neurofold.registry.tracking import tracked
from neurofold.steps.preprocess import Prepared, preprocess
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.training.job import Job
from neurofold.training.launch import outcomes_of, pending
from neurofold.training.outcome import Outcome

SMALL_BATCH, SHARING_FOLDS = 1 << 16, 4


@dataclass(frozen=True)
class TrainingResult:
    """The result of train."""

    prepared: Prepared
    folds: tuple[Outcome, ...]
    final: Outcome
    run_id: str
    trained: int

    def to_json(self) -> dict[str, Any]:
        """What `train --json` prints."""
        return {"run_id": self.run_id, "trained": self.trained, "folds": self.prepared.to_json()["folds"]}


def train(study: Study, workspace: Workspace, prepared: Prepared | None = None) -> TrainingResult:
    """Train the folds that the workspace lacks. Preprocesses first, unless given that step's result."""
    with ray_scope():
        prepared = prepared or preprocess(study, workspace)
        plan = prepared.plan
        with tracked(workspace, prepared.cohort, "train") as run:
            outcomes, trained = train_folds(workspace, prepared, [*plan.folds, plan.final])
            outcomes_of(_jobs_of_analyses(workspace, prepared.cohort), "analyses")
            log_folds(run, prepared.cohort, outcomes)
    log_step(
        "train",
        f"{len(plan.folds)} folds and the final model ({trained} trained, {len(outcomes) - trained} reused)",
    )
    return TrainingResult(prepared, tuple(outcomes[:-1]), outcomes[-1], run.id, trained)


def _jobs_of_analyses(workspace: Workspace, cohort: Cohort) -> list[Job]:
    """They run here because evaluate may have neither Ray nor a GPU."""
    planners = [
        (spec, pkgutil.resolve_name(spec.jobs)) for spec in cohort.study.evaluation.analyses if spec.jobs
    ]
    return [job for spec, planner in planners for job in planner(spec, workspace, cohort)]


def train_folds(workspace: Workspace, prepared: Prepared, folds: Sequence[Fold]) -> tuple[list[Outcome], int]:
    """Every fold's outcome, and how many had to be trained. There is no result unless all succeed."""
    cohort, study = prepared.cohort, sharing_gpus(prepared)
    jobs = [Job(workspace, study, cohort.members, cohort.classes, fold) for fold in folds]
    found = [job.outcome() for job in jobs]
    with ray_scope():
        waiting = pending(jobs, found)
        if waiting and study.search:
            chosen = {job.key: job for job in study.search.resolve()(study.search, waiting)}
            jobs = [replace(chosen.get(job.key, job), fold=job.fold) for job in jobs]
        return outcomes_of(jobs, "train", found), len(waiting)


def sharing_gpus(prepared: Prepared) -> Study:
    """The study with `compute.folds_per_gpu` resolved. Small batches leave most of a GPU idle."""
    study = prepared.cohort.study
    if study.compute.folds_per_gpu != "auto":
        return study
    values = study.training.batch_size * max(prod(summary.shape) for summary in prepared.summaries.values())
    return changed(study, {"compute.folds_per_gpu": SHARING_FOLDS if values <= SMALL_BATCH else 1})
