"""Running a round of a search's trials: on Ray Tune, or one after another in this process."""

import os
import tempfile
import time
from collections.abc import Callable, Sequence
from typing import Any

from neurofold.errors import ServiceError
from neurofold.study.schema import Compute
from neurofold.training.cluster import resources
from neurofold.training.launch import TUNE_ENVIRONMENT
from neurofold.training.trial import Trial, Verdict


def run_trials(
    trials: Sequence[Trial], compute: Compute, progress: Callable[[float], None]
) -> dict[str, Verdict]:
    """Every trial's verdict by key, reusing the stored ones. `progress` hears the share that is done."""
    distinct = {trial.key: trial for trial in trials}
    verdicts = {key: verdict for key, trial in distinct.items() if (verdict := trial.stored())}
    pending = [trial for key, trial in distinct.items() if key not in verdicts]

    def hear(number: int, verdict: Verdict) -> None:
        verdicts[pending[number].key] = verdict
        progress(len(verdicts) / len(distinct))

    if pending and compute.backend == "ray":
        _on_ray(pending, compute, hear)
    else:
        for number, trial in enumerate(pending):
            hear(number, trial.run(gpu=compute.gpus_per_fold != 0))
    return verdicts


def _on_ray(trials: list[Trial], compute: Compute, hear: Callable[[int, Verdict], None]) -> None:
    os.environ.update(TUNE_ENVIRONMENT)
    wanted = resources(compute)
    from ray import tune

    class Listen(tune.Callback):
        """Collects the verdicts. A trial that keeps killing its worker, as by lack of memory, has failed."""

        outage = ""
        busy_at = time.monotonic()

        def on_trial_result(self, iteration: int, trials: Any, trial: Any, result: Any, **info: Any) -> None:
            if "verdict" in result:
                hear(trial.config["number"], Verdict.model_validate_json(result["verdict"]))
            self.outage = self.outage or result.get("outage", "")

        def on_trial_error(self, iteration: int, trials: Any, trial: Any, **info: Any) -> None:
            hear(trial.config["number"], Verdict(status="failed", cause=str(trial.get_error())[:500]))

        def on_step_end(self, iteration: int, trials: Any, **info: Any) -> None:
            if "RUNNING" in {trial.status for trial in trials}:
                self.busy_at = time.monotonic()
            if time.monotonic() - self.busy_at > compute.placement_timeout_s:
                self.outage = (
                    f"Ray had no room for a trial ({wanted}) for {compute.placement_timeout_s:g} s. "
                    "Check the cluster's workers, or raise compute.placement_timeout_s."
                )

    listen = Listen()

    class AtOutage(tune.Stopper):
        def __call__(self, trial_id: str, result: Any) -> bool:
            return False

        def stop_all(self) -> bool:
            return bool(listen.outage)

    trainable = tune.with_parameters(_attempt, trials=trials, gpu="GPU" in wanted)
    retries = tune.FailureConfig(max_failures=compute.retries)
    with tempfile.TemporaryDirectory() as storage:
        tune.Tuner(
            tune.with_resources(trainable, tune.PlacementGroupFactory([wanted])),
            param_space={"number": tune.grid_search(list(range(len(trials))))},
            tune_config=tune.TuneConfig(reuse_actors=True),
            run_config=tune.RunConfig(
                storage_path=storage, verbose=0, callbacks=[listen], stop=AtOutage(), failure_config=retries
            ),
        ).fit()
    if listen.outage:
        raise ServiceError(listen.outage)


def _attempt(config: dict[str, int], trials: list[Trial], gpu: bool) -> None:
    from ray import tune

    try:
        tune.report({"verdict": trials[config["number"]].run(gpu).model_dump_json()})
    except ServiceError as error:
        tune.report({"outage": str(error)})
