from kfp.dsl import Dataset, Input, Output

from components.base import component


@component
def preprocess(cohort: Input[Dataset], run_id: str, shards: Output[Dataset]) -> None:
    """Turn new recordings into shards, as a job on the Ray cluster."""
    from neurofold.cluster import artifacts, tasks

    tasks.on_ray("preprocess", artifacts.plan_of(cohort), run_id)
    artifacts.derive(shards, cohort)
