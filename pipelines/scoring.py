"""The pipeline that applies a registered model to many recordings."""

from kfp import dsl

from components.score import score
from pipelines.pods import git, mlflow, pod, s3


@dsl.pipeline(name="neurofold-score")
def score_pipeline(
    model: str, data: str, repository: str = "", revision: str = "HEAD", out: str = ""
) -> None:
    """Diagnose every recording in a folder with a registered model.

    Args:
        model: NAME (its champion), NAME@ALIAS or NAME/VERSION.
        data: A folder, manifest or table of spectra: a path in the repository, or an s3:// address.
        repository: The Git address of a DVC repository. Empty if the data is on S3 already.
        revision: The repository's branch, tag or commit. HEAD is the default branch.
        out: An s3:// prefix for the results. Empty means scores/RUN_ID in the workspace.
    """
    where = {"data": data, "repository": repository, "revision": revision, "out": out}
    pod(score(model=model, run_id=dsl.PIPELINE_JOB_ID_PLACEHOLDER, **where), s3, mlflow, git, computes=True)
