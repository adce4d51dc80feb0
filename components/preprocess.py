from components.base import component


@component
def preprocess(plan: str, run_id: str) -> None:
    """Turn new recordings into shards, as a job on the Ray cluster."""
    from neurofold.cluster import tasks

    tasks.on_ray("preprocess", plan, run_id)
