"""Running jobs: one Ray Tune trial each, or in this process."""

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from neurofold._internal.progress import bar
from neurofold.compute.ray_cluster import ray_scope
from neurofold.compute.threads import starts_locally, store_while_short
from neurofold.compute.tune import Report, run_on_tune
from neurofold.errors import NeurofoldError, TrainingError
from neurofold.study.schema import Compute
from neurofold.training.job import Job
from neurofold.training.outcome import Outcome


def outcomes_of(
    jobs: Sequence[Job], step: str, found: Sequence[Outcome | None] | None = None
) -> list[Outcome]:
    """Every job's outcome. Those that the workspace lacks are run first, and all of them must succeed.

    A caller that has looked already passes what it `found`, which spares checking those files again.
    """
    found = [job.outcome() for job in jobs] if found is None else found
    with ray_scope(), bar(step, len(waiting := pending(jobs, found))) as advance:
        run_jobs(waiting, advance)
    outcomes = []
    for job, before in zip(jobs, found, strict=True):
        if (outcome := before or job.outcome()) is None:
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

    def here(number: int) -> None:
        from neurofold.training.fit import fit_job

        job = jobs[number]
        if job.outcome() is None:  # Another run in this workspace may have done it meanwhile.
            fit_job(job, partial(_on_epoch, advance, number), gpu=job.study.compute.gpus_per_fold != 0)
        advance(number, float("inf"))

    if not jobs:
        return
    compute, before = jobs[0].study.compute, 0
    if compute.backend == "inline":
        for number in range(len(jobs)):
            here(number)
        return
    if starts_locally(compute) and compute.workers_per_fold == 1 and all(map(_is_cheap, jobs)):
        before = store_while_short(here, range(len(jobs)), lambda done: None)
    if jobs[before:]:
        _run_trials(jobs[before:], compute, lambda number, epoch: advance(before + number, epoch))


def _is_cheap(job: Job) -> bool:
    """A network's fold can take hours, and seeds torch for its whole process, so it never gets a thread."""
    return job.study.model.is_cheap() and not job.changes


def _on_epoch(advance: Callable[[int, float], None], number: int, row: dict[str, float]) -> None:
    advance(number, row["epoch"])


def _run_trials(jobs: Sequence[Job], compute: Compute, advance: Callable[[int, float], None]) -> None:
    def hear(number: int, result: dict[str, Any]) -> None:
        advance(number, result.get("epoch", float("inf")))

    def crashed(number: int, cause: str) -> TrainingError:
        return TrainingError(f"{jobs[number].fold.name} failed after {compute.retries} retries: {cause}")

    run_on_tune(_fit, jobs, compute, hear, crashed, compute.workers_per_fold)


def _fit(job: Job, wanted: dict[str, float], report: Report) -> None:
    from neurofold.training.fit import fit_job

    if job.study.compute.workers_per_fold > 1:
        _with_workers(job, wanted)
    elif job.outcome() is None:
        fit_job(job, report, gpu="GPU" in wanted)
    report({"finished": True})


def _with_workers(job: Job, wanted: dict[str, float]) -> None:
    from ray import train
    from ray.train.torch import TorchTrainer

    from neurofold.training.fit import fit_job

    gpu = "GPU" in wanted
    scaling = train.ScalingConfig(
        num_workers=job.study.compute.workers_per_fold, use_gpu=gpu, resources_per_worker=wanted
    )
    with tempfile.TemporaryDirectory() as storage:
        run = train.RunConfig(name=job.key, storage_path=storage)
        try:
            TorchTrainer(lambda: fit_job(job, gpu=gpu), scaling_config=scaling, run_config=run).fit()
        except train.WorkerGroupError as error:
            ours = [cause for cause in error.worker_failures.values() if isinstance(cause, NeurofoldError)]
            raise (ours[0] if ours else error) from None
