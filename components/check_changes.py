from kfp.dsl import Dataset, Input, Markdown, Output

from components.base import component


@component
def check_changes(recordings: Input[Dataset], run_id: str, decision: Output[Markdown]) -> bool:
    """Whether data, study or code has changed since the model was last trained."""
    from neurofold.cluster import artifacts, tasks

    return tasks.check_changes(artifacts.plan_of(recordings), run_id, decision)
