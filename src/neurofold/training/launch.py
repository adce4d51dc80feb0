"""Running jobs: one Ray Tune trial each, or one after another in this process."""

import os
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from neurofold import errors
from neurofold.errors import NeurofoldError, ServiceError, TrainingError
from neurofold.study.schema import Compute
from neurofold.training.cluster import autoscales, connect, places, resources
from neurofold.training.job import Job

TUNE_ENVIRONMENT = {
    # Ctrl-C must end the run; Tune's handler would return the finished trials as if they were all.
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "RAY_CHDIR_TO_TRIAL_DIR": "0",
}


def run_jobs(jobs: Sequence[Job], progress: Callable[[float], None] = lambda done: None) -> None:
    """Do every job, or raise the first failure. `progress` hears how many are done, in fractions."""
    shares = [0.0] * len(jobs)

    def advance(number: int, epoch: float) -> None:
        shares[number] = min(epoch / jobs[number].study.training.epochs, 1)
        progress(sum(shares))

    if jobs and jobs[0].study.compute.backend == "ray":
        _run_trials(jobs, jobs[0].study.compute, advance)
        return
    for number, job in enumerate(jobs):
        from neurofold.training.fit import fit_job

        if job.outcome() is None:  # Another run in this workspace may have done it meanwhile.
            fit_job(job, partial(_on_epoch, advance, number), gpu=job.study.compute.gpus_per_fold != 0)
        advance(number, float("inf"))


def _on_epoch(advance: Callable[[int, float], None], number: int, row: dict[str, float]) -> None:
    advance(number, row["epoch"])


def _run_trials(jobs: Sequence[Job], compute: Compute, advance: Callable[[int, float], None]) -> None:
    os.environ.update(TUNE_ENVIRONMENT)
    wanted = resources(compute)
    from ray import tune

    class Watch(tune.Callback):
        """Follows the trials, and ends the run at the first failure or when none can be placed."""

        last_running = time.monotonic()
        failure: NeurofoldError | None = None

        def on_trial_result(self, iteration: int, trials: Any, trial: Any, result: Any, **info: Any) -> None:
            if "failure" in result:
                kind, arguments = result["failure"]
                self.failure = self.failure or getattr(errors, kind)(*arguments)
            advance(trial.config["job"], result.get("epoch", float("inf")))

        def on_trial_error(self, iteration: int, trials: Any, trial: Any, **info: Any) -> None:
            name, cause = jobs[trial.config["job"]].fold.name, trial.get_error()
            self.failure = self.failure or TrainingError(
                f"{name} failed after {compute.retries} retries: {cause}"
            )

        def on_step_end(self, iteration: int, trials: Any, **info: Any) -> None:
            if any(trial.status == "RUNNING" for trial in trials):
                self.last_running = time.monotonic()
            elif time.monotonic() - self.last_running > compute.placement_timeout_s:
                self.failure = self.failure or ServiceError(
                    f"Ray had no room for a fold ({wanted}) for {compute.placement_timeout_s:g} s. "
                    "Check the cluster's workers, or raise compute.placement_timeout_s."
                )

    watch = Watch()

    class Stop(tune.Stopper):
        def __call__(self, trial_id: str, result: Any) -> bool:
            return False

        def stop_all(self) -> bool:
            return watch.failure is not None

    several = compute.workers_per_fold > 1
    trainable = tune.with_parameters(_trial, jobs=list(jobs), wanted=wanted)
    # With several workers the trial only waits for them, and must not take a CPU that they need.
    request = tune.PlacementGroupFactory([{"memory": 1 << 20} if several else wanted])
    with tempfile.TemporaryDirectory() as storage:
        tune.Tuner(
            tune.with_resources(trainable, request),
            param_space={"job": tune.grid_search(list(range(len(jobs))))},
            tune_config=tune.TuneConfig(reuse_actors=True, max_concurrent_trials=_at_once(compute, wanted)),
            run_config=tune.RunConfig(
                storage_path=storage,
                verbose=0,
                callbacks=[watch],
                stop=Stop(),
                failure_config=tune.FailureConfig(max_failures=compute.retries),
            ),
        ).fit()
    if watch.failure:
        raise watch.failure


def _at_once(compute: Compute, wanted: dict[str, float]) -> int | None:
    """Folds of several workers that cannot be placed time out and retry, so start only as many as fit."""
    if compute.workers_per_fold == 1 or autoscales():
        return None
    return max(places(connect().cluster_resources(), wanted) // compute.workers_per_fold, 1)


def _trial(config: dict[str, int], jobs: list[Job], wanted: dict[str, float]) -> None:
    from ray import tune

    from neurofold.training.fit import fit_job

    job = jobs[config["job"]]
    try:
        if job.study.compute.workers_per_fold > 1:
            _with_workers(job, wanted)
        elif job.outcome() is None:
            fit_job(job, tune.report, gpu="GPU" in wanted)
    except NeurofoldError as error:
        # Reported, not raised: Tune would retry, and these faults would only happen again.
        tune.report({"failure": (type(error).__name__, list(error.args))})
    else:
        tune.report({"finished": True})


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
