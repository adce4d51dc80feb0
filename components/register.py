from kfp.dsl import Markdown, Output

from components.base import component


@component
def register(plan: str, run_id: str, summary: Output[Markdown]) -> str:
    """Register a model version and apply the gate. Returns NAME/VERSION."""
    from neurofold.cluster import tasks

    return tasks.register(plan, run_id, summary)
