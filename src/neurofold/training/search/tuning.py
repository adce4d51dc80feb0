"""Running a round of a search's trials: on Ray Tune, or one after another in this process."""

from collections.abc import Callable, Sequence
from typing import Any

from neurofold.compute.ray_cluster import for_models
from neurofold.compute.tune import Report, run_on_tune
from neurofold.study.schema import Compute
from neurofold.training.search.trial import Trial, Verdict


def run_trials(
    trials: Sequence[Trial], compute: Compute, progress: Callable[[float], None]
) -> dict[str, Verdict]:
    """Every trial's verdict by key, reusing the stored ones. `progress` hears the share that is done."""
    distinct = {trial.key: trial for trial in trials}
    stored = {key: trial.stored() for key, trial in distinct.items()}
    verdicts = {key: verdict for key, verdict in stored.items() if verdict}
    pending = [trial for key, trial in distinct.items() if key not in verdicts]

    def hear(number: int, verdict: Verdict) -> None:
        verdicts[pending[number].key] = verdict
        progress(len(verdicts) / len(distinct))

    if pending and compute.backend != "inline":
        _on_ray(pending, compute, hear)
    else:
        for number, trial in enumerate(pending):
            hear(number, trial.run(gpu=compute.gpus_per_fold != 0))
    return verdicts


def _on_ray(trials: list[Trial], compute: Compute, hear: Callable[[int, Verdict], None]) -> None:
    def reported(number: int, result: dict[str, Any]) -> None:
        hear(number, Verdict.model_validate_json(result["verdict"]))

    def crashed(number: int, cause: str) -> None:
        """A trial that keeps killing its worker, as by lack of memory, has failed; the search goes on."""
        hear(number, Verdict(status="failed", cause=cause[:500]))

    compute = for_models(compute, (trial.folds[0].chosen_study.model for trial in trials))
    run_on_tune(_attempt, trials, compute, reported, crashed)


def _attempt(trial: Trial, wanted: dict[str, float], report: Report) -> None:
    report({"verdict": trial.run("GPU" in wanted).model_dump_json()})
