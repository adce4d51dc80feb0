"""The pipeline that applies a registered model to many recordings."""

from kfp import dsl

from components.score import score
from pipelines import form
from pipelines.pods import git, mlflow, pod, s3


@form.pipeline(
    "neurofold-score",
    "Diagnose every recording in a folder with a registered model. Fill in `model` and `data`.",
    data=form.RECORDINGS,
    out="An s3:// prefix for the results. Empty means scores/RUN_ID in the workspace.",
    log="The s3:// prefix of a log of answers, to which these are added for the monitor. Empty means none.",
)
def score_pipeline(
    model: str, data: str, repository: str = "", revision: str = "HEAD", out: str = "", log: str = ""
) -> None:
    where = {"data": data, "repository": repository, "revision": revision, "out": out, "log": log}
    pod(score(model=model, run_id=dsl.PIPELINE_JOB_ID_PLACEHOLDER, **where), s3, mlflow, git, computes=True)
