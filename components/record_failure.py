from kfp.dsl import PipelineTaskFinalStatus

from components.base import component


@component
def record_failure(run_id: str, status: PipelineTaskFinalStatus) -> None:
    """Unless the pipeline succeeded, mark its MLflow run as failed."""
    from neurofold.cluster import tasks

    tasks.record_failure(run_id, status.state, status.error_message)
