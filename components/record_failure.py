from kfp.dsl import PipelineTaskFinalStatus

from components.base import component


@component
def record_failure(run_id: str, retraining: bool, status: PipelineTaskFinalStatus) -> None:
    """Note how a retraining ended. After a failure, leave a failed MLflow run with the cause."""
    from neurofold.cluster import tasks

    tasks.record_failure(run_id, status.state, status.error_message, retraining)
