from kfp.dsl import Dataset, Output

from components.base import component


@component
def fetch(
    study: str,
    data: str,
    repository: str,
    revision: str,
    overrides: list,
    name: str,
    promotion: str,
    target: str,
    event: str,
    started_by: str,
    run_id: str,
    recordings: Output[Dataset],
) -> None:
    """Settle the study, and put its data at a DVC revision on S3."""
    from neurofold.cluster import tasks

    form = {"name": name, "promotion": promotion, "target": target, "event": event, "started_by": started_by}
    tasks.fetch(study, data, repository, revision, overrides, run_id, recordings=recordings, **form)
