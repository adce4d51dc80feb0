from kfp.dsl import HTML, ClassificationMetrics, Input, Metrics, Model, Output

from components.base import component


@component
def evaluate(
    model: Input[Model],
    run_id: str,
    metrics: Output[Metrics],
    roc: Output[ClassificationMetrics],
    confusion: Output[ClassificationMetrics],
    report: Output[HTML],
) -> None:
    """Score the held-out predictions and write the report."""
    from neurofold.cluster import artifacts, tasks

    tasks.evaluate(artifacts.plan_of(model), run_id, metrics, roc, confusion, report)
