"""Giving each of several pieces of work a Ray Tune trial."""

import logging
import os
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from neurofold import errors
from neurofold._internal.process import claim_process, environment, log_level
from neurofold.compute.gpu import require_gpu
from neurofold.compute.ray_cluster import autoscales, connect, label_selector, no_room, places, resources
from neurofold.errors import NeurofoldError
from neurofold.study.schema import Compute

T = TypeVar("T")
Report = Callable[[dict[str, Any]], None]
Work = Callable[[T, dict[str, float], Report], None]

GROUPS_AT_ONCE = 4
"""Folds of several workers on a cluster that grows. Each keeps about 0.5 GB on the head while it waits."""
TUNE_ENVIRONMENT = {
    # Ctrl-C must end the run; Tune's handler would return the finished trials as if they were all.
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    # The newer output prints its tables whatever `verbose` says.
    "RAY_AIR_NEW_OUTPUT": "0",
    "RAY_CHDIR_TO_TRIAL_DIR": "0",
}


@contextmanager
def _quiet_tune() -> Iterator[None]:
    # It warns that it finds none of the log files that we have switched off.
    with environment(TUNE_ENVIRONMENT), log_level("ray.tune.analysis.experiment_analysis", logging.ERROR):
        yield


@_quiet_tune()
def run_on_tune(
    work: Work[T],
    items: Sequence[T],
    compute: Compute,
    on_result: Callable[[int, dict[str, Any]], None],
    on_crash: Callable[[int, str], NeurofoldError | None],
    workers: int = 1,
) -> None:
    """Call `work(item, resources, report)` in a trial per item; `on_result` hears its reports, by position.

    All trials end at the first NeurofoldError: from the work, from `on_crash` for a trial that is out of
    retries, or for lack of room. With several `workers`, the work must start those itself.
    """
    wanted = resources(compute)
    from ray import tune

    failures: list[NeurofoldError] = []

    class Watch(tune.Callback):
        last_running = time.monotonic()

        def on_trial_result(self, iteration: int, trials: Any, trial: Any, result: Any, **info: Any) -> None:
            if "failure" in result:
                kind, arguments = result["failure"]
                failures.append(getattr(errors, kind, NeurofoldError)(*arguments))
            else:
                on_result(trial.config["number"], result)

        def on_trial_error(self, iteration: int, trials: Any, trial: Any, **info: Any) -> None:
            if failure := on_crash(trial.config["number"], str(trial.get_error())):
                failures.append(failure)

        def on_step_end(self, iteration: int, trials: Any, **info: Any) -> None:
            if time.monotonic() - self.last_running < min(compute.placement_timeout_s, 5):
                return
            if any(trial.status == "RUNNING" for trial in trials) and (workers == 1 or _workers_placed()):
                self.last_running = time.monotonic()
            elif time.monotonic() - self.last_running > compute.placement_timeout_s:
                failures.append(no_room("a fold", wanted, compute))

    class Stop(tune.Stopper):
        def __call__(self, trial_id: str, result: Any) -> bool:
            return False

        def stop_all(self) -> bool:
            return bool(failures)

    trainable = tune.with_parameters(_trial, work=work, items=list(items), wanted=wanted, alone=workers == 1)
    # With several workers the trial only waits for them, and must not take a CPU that they need.
    bundle = {"memory": 2.0**20} if workers > 1 else wanted
    request = tune.PlacementGroupFactory([bundle], bundle_label_selector=[label_selector(bundle)])
    with tempfile.TemporaryDirectory() as storage:
        tune.Tuner(
            tune.with_resources(trainable, request),
            param_space={"number": tune.grid_search(list(range(len(items))))},
            tune_config=tune.TuneConfig(reuse_actors=True, max_concurrent_trials=_at_once(workers, wanted)),
            run_config=tune.RunConfig(
                storage_path=storage,
                verbose=0,
                callbacks=[Watch()],
                stop=Stop(),
                failure_config=tune.FailureConfig(max_failures=compute.retries),
            ),
        ).fit()
    if failures:
        raise failures[0]


def _at_once(workers: int, wanted: dict[str, float]) -> int | None:
    """Groups of workers that cannot be placed time out and retry, so start only as many as fit."""
    if workers == 1:
        return None
    if autoscales():
        return int(os.environ.get("NEUROFOLD_RAY_GROUPS_AT_ONCE") or GROUPS_AT_ONCE)
    return max(places(connect().cluster_resources(), wanted) // workers, 1)


def _workers_placed() -> bool:
    """A trial runs while Ray Train still asks for its workers, which that does for ever."""
    groups = connect().util.placement_group_table().values()
    placed = (
        bundle for group in groups if group["state"] == "CREATED" for bundle in group["bundles"].values()
    )
    return any("CPU" in bundle for bundle in placed)


def _trial(
    config: dict[str, int], work: Work[T], items: list[T], wanted: dict[str, float], alone: bool
) -> None:
    from ray import tune

    claim_process()
    try:
        if alone and "GPU" in wanted:  # Several workers use NCCL, which fails by itself.
            require_gpu()
        work(items[config["number"]], wanted, tune.report)
    except NeurofoldError as error:
        # Reported, not raised: Tune would retry, and these faults would only happen again.
        tune.report({"failure": (type(error).__name__, list(error.args))})
