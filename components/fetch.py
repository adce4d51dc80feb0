from components.base import component


@component
def fetch(study: str, data: str, repository: str, revision: str, overrides: list, run_id: str) -> str:
    """Settle the study, and put its data at a DVC revision on S3. Returns the key of that plan."""
    from neurofold.cluster import tasks

    return tasks.fetch(study, data, repository, revision, overrides, run_id)
