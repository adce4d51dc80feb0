from kfp.dsl import HTML, Dataset, Markdown, Metrics, Model, Output

from components.base import component


@component
def adapt(
    model: str,
    data: str,
    repository: str,
    revision: str,
    overrides: list,
    unrelated_ids: bool,
    site: str,
    prevalence: list,
    started_by: str,
    version: Output[Model],
    recordings: Output[Dataset],
    metrics: Output[Metrics],
    summary: Output[Markdown],
    report: Output[HTML],
) -> str:
    """Adapt a model to a site, register the version and apply the gate. Returns NAME/VERSION."""
    from neurofold.cluster import tasks

    outputs = {"version": version, "recordings": recordings, "metrics": metrics}
    outputs |= {"summary": summary, "report": report}
    return tasks.adapt(
        model, data, repository, revision, overrides, unrelated_ids, site, prevalence, started_by, outputs
    )
