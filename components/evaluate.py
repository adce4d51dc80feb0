from kfp.dsl import HTML, ClassificationMetrics, Metrics, Output

from components.base import component


@component
def evaluate(
    plan: str,
    run_id: str,
    metrics: Output[Metrics],
    roc: Output[ClassificationMetrics],
    confusion: Output[ClassificationMetrics],
    report: Output[HTML],
) -> None:
    """Score the held-out predictions and write the report."""
    from neurofold.cluster import tasks

    tasks.evaluate(plan, run_id, metrics, roc, confusion, report)
