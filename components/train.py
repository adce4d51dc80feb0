from kfp.dsl import Dataset, Input, Model, Output

from components.base import component


@component
def train(shards: Input[Dataset], run_id: str, model: Output[Model]) -> None:
    """Train the folds and the final model in parallel, as a job on the Ray cluster."""
    from neurofold.cluster import artifacts, tasks

    tasks.on_ray("train", artifacts.plan_of(shards), run_id)
    artifacts.derive(model, shards)
