"""Running jobs: one Ray Tune trial each or, if they are cheap, by the parallel map."""

import math
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from neurofold._internal.process import claim_process
from neurofold._internal.progress import bar
from neurofold.compute.parallel import parallel_map, starts_locally
from neurofold.compute.ray_cluster import for_models, label_selector, ray_scope
from neurofold.compute.tune import Report, run_on_tune
from neurofold.errors import NeurofoldError, TrainingError
from neurofold.study.schema import Compute
from neurofold.training.fit import fit_job
from neurofold.training.job import Job
from neurofold.training.outcome import Outcome


def outcomes_of(
    jobs: Sequence[Job], step: str, found: Sequence[Outcome | None] | None = None
) -> list[Outcome]:
    """Every job's outcome. Those that the workspace lacks are run first, and all of them must succeed.

    A caller that has looked already passes what it `found`, which spares checking those files again.
    """
    found = [job.outcome() for job in jobs] if found is None else found
    waiting = pending(jobs, found)
    with ray_scope(), bar(step, len(waiting)) as advance:
        run_jobs(waiting, advance)
    outcomes = []
    for job, before in zip(jobs, found, strict=True):
        outcome = before or job.outcome()
        if outcome is None:
            cause = f"{job.fold.name} left no result in {job.workspace.location}"
            raise TrainingError(f"{cause}. Can every Ray node reach it?")
        outcomes.append(outcome)
    return outcomes


def pending(jobs: Sequence[Job], found: Sequence[Outcome | None] | None = None) -> list[Job]:
    """Those that the workspace lacks; of several with one key, the first."""
    found = [job.outcome() for job in jobs] if found is None else found
    lacking = [job for job, outcome in zip(jobs, found, strict=True) if outcome is None]
    return list({job.key: job for job in reversed(lacking)}.values())[::-1]


def run_jobs(jobs: Sequence[Job], progress: Callable[[float], None] = lambda done: None) -> None:
    """Do every job, or raise the first failure. `progress` hears how many are done, in fractions."""
    shares = [0.0] * len(jobs)

    def advance(number: int, epoch: float) -> None:
        shares[number] = min(epoch / jobs[number].study.training.epochs, 1)
        progress(sum(shares))

    if not jobs:
        return
    compute = jobs[0].study.compute
    if compute.backend == "inline":
        for number, job in enumerate(jobs):
            _fit_here(job, partial(_on_epoch, advance, number))
            advance(number, math.inf)
    elif starts_locally(compute) and compute.workers_per_fold == 1 and all(map(_is_cheap, jobs)):
        parallel_map(_fit_here, jobs, compute, progress)
    else:
        _run_trials(jobs, compute, advance)


def _fit_here(job: Job, on_epoch: Report = lambda row: None) -> None:
    if job.outcome() is None:  # Another run in this workspace may have done it meanwhile.
        fit_job(job, on_epoch, gpu=job.study.compute.gpus_per_fold != 0)


def _is_cheap(job: Job) -> bool:
    """A network's fold can take hours, and needs what a Tune trial has: a GPU, and reports of its epochs."""
    return job.study.model.is_cheap() and not job.changes


def _on_epoch(advance: Callable[[int, float], None], number: int, row: dict[str, float]) -> None:
    advance(number, row["epoch"])


def _run_trials(jobs: Sequence[Job], compute: Compute, advance: Callable[[int, float], None]) -> None:
    def hear(number: int, result: dict[str, Any]) -> None:
        advance(number, result.get("epoch", math.inf))

    def crashed(number: int, cause: str) -> TrainingError:
        return TrainingError(f"{jobs[number].fold.name} failed after {compute.retries} retries: {cause}")

    compute = for_models(compute, (job.chosen_study.model for job in jobs))
    run_on_tune(_fit, jobs, compute, hear, crashed, compute.workers_per_fold)


def _fit(job: Job, wanted: dict[str, float], report: Report) -> None:
    if job.study.compute.workers_per_fold > 1:
        _with_workers(job, wanted)
    elif job.outcome() is None:
        fit_job(job, report, gpu="GPU" in wanted)
    report({"finished": True})


def _with_workers(job: Job, wanted: dict[str, float]) -> None:
    from ray import train
    from ray.train.torch import TorchTrainer

    gpu = "GPU" in wanted

    def work() -> None:
        claim_process()
        fit_job(job, gpu=gpu)

    scaling = train.ScalingConfig(
        num_workers=job.study.compute.workers_per_fold,
        use_gpu=gpu,
        resources_per_worker=wanted,
        label_selector=label_selector(wanted) or None,
    )
    with tempfile.TemporaryDirectory() as storage:
        run = train.RunConfig(name=job.key, storage_path=storage)
        try:
            TorchTrainer(work, scaling_config=scaling, run_config=run).fit()
        except train.WorkerGroupError as error:
            ours = [cause for cause in error.worker_failures.values() if isinstance(cause, NeurofoldError)]
            raise (ours[0] if ours else error) from None
