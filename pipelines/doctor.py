"""The pipeline that checks a cluster from inside."""

from kfp import dsl

from components.doctor import doctor, fail_once
from pipelines.pods import mlflow, pod, ray, s3


@dsl.pipeline(name="neurofold-doctor")
def doctor_pipeline(wait_s: int = 900) -> None:
    """Check that tasks can use S3, MLflow and Ray, and that a failed task is retried.

    Args:
        wait_s: How many seconds each kind of Ray worker may take to appear.
    """
    pod(doctor(wait_s=wait_s), s3, mlflow, ray)
    pod(fail_once(run_id=dsl.PIPELINE_JOB_ID_PLACEHOLDER), s3)
