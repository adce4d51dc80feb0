from typing import NamedTuple

from kfp.dsl import HTML, Dataset, Metrics, Model, Output

from components.base import component


# kfp.local takes a condition on an output of any other name than "Output" for false.
@component
def monitor(
    model: str,
    log: str,
    labels: str,
    by: str,
    wait_days: int,
    repository: str,
    revision: str,
    study: str,
    started_by: str,
    run_id: str,
    version: Output[Model],
    answers: Output[Dataset],
    metrics: Output[Metrics],
    report: Output[HTML],
) -> NamedTuple("Outputs", [("Output", bool), ("name", str)]):
    """Review a model's answers. Returns whether to retrain it, and its name."""
    from neurofold.cluster import tasks

    source = (model, log, labels, by, wait_days, repository, revision)
    return tasks.monitor(*source, study, started_by, run_id, version, answers, metrics, report)
