from kfp.dsl import Input, Markdown, Model, Output

from components.base import component


@component
def register(model: Input[Model], run_id: str, version: Output[Model], summary: Output[Markdown]) -> str:
    """Register a model version and apply the gate. Returns NAME/VERSION."""
    from neurofold.cluster import artifacts, tasks

    registered = tasks.register(artifacts.plan_of(model), run_id, summary)
    artifacts.derive(version, model, model=registered)
    return registered
