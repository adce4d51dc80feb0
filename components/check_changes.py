from kfp.dsl import Markdown, Output

from components.base import component


@component
def check_changes(plan: str, run_id: str, decision: Output[Markdown]) -> bool:
    """Whether data, study or code has changed since the model was last trained."""
    from neurofold.cluster import tasks

    return tasks.check_changes(plan, run_id, decision)
