from kfp.dsl import Markdown, Output

from components.base import component


@component
def validate(plan: str, run_id: str, summary: Output[Markdown]) -> None:
    """Check every recording, before any training."""
    from neurofold.cluster import tasks

    tasks.validate(plan, run_id, summary)
