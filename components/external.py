from kfp.dsl import HTML, ClassificationMetrics, Dataset, Metrics, Model, Output

from components.base import component


@component
def external_test(
    model: str,
    data: str,
    repository: str,
    revision: str,
    overrides: list,
    unrelated_ids: bool,
    started_by: str,
    version: Output[Model],
    recordings: Output[Dataset],
    metrics: Output[Metrics],
    roc: Output[ClassificationMetrics],
    confusion: Output[ClassificationMetrics],
    report: Output[HTML],
) -> None:
    """Score a model on a labelled cohort, and log the result on its version."""
    from neurofold.cluster import tasks

    named = {"version": version, "recordings": recordings, "started_by": started_by}
    tasks.external_test(
        model, data, repository, revision, overrides, unrelated_ids, metrics, roc, confusion, report, **named
    )
