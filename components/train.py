from components.base import component


@component
def train(plan: str, run_id: str) -> None:
    """Train the folds and the final model in parallel, as a job on the Ray cluster."""
    from neurofold.cluster import tasks

    tasks.on_ray("train", plan, run_id)
