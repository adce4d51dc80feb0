from kfp.dsl import Markdown, Output

from components.base import component


@component
def doctor(wait_s: int, summary: Output[Markdown]) -> None:
    """Try the workspace, S3, MLflow and each kind of Ray worker, with a task's own rights."""
    from neurofold.cluster import tasks

    tasks.doctor(wait_s, summary)


@component
def fail_once(run_id: str) -> None:
    """Fail at the first attempt, to show that the cluster retries."""
    from neurofold.cluster import tasks

    tasks.fail_once(run_id)
