from kfp.dsl import Dataset, Markdown, Model, Output

from components.base import component


@component
def score(
    model: str,
    data: str,
    repository: str,
    revision: str,
    out: str,
    log: str,
    run_id: str,
    version: Output[Model],
    recordings: Output[Dataset],
    predictions: Output[Dataset],
    summary: Output[Markdown],
) -> str:
    """Diagnose every recording in a folder. Returns the address of the results."""
    from neurofold.cluster import tasks

    named = {"log": log, "version": version, "recordings": recordings}
    return tasks.score(model, data, repository, revision, out, run_id, predictions, summary, **named)
