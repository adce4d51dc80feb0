"""The pipeline that tests a registered model on another cohort."""

from kfp import dsl

from components.external import external_test
from pipelines.pods import git, mlflow, pod, s3


@dsl.pipeline(name="neurofold-test")
def external_pipeline(
    model: str,
    data: str,
    repository: str = "",
    revision: str = "HEAD",
    overrides: list = [],  # noqa: B006
    unrelated_ids: bool = False,
) -> None:
    """Score a registered model on a labelled cohort, without training.

    Args:
        model: NAME (its champion), NAME@ALIAS or NAME/VERSION.
        data: A folder, manifest or table of spectra: a path in the repository, or an s3:// address.
        repository: The Git address of a DVC repository. Empty if the data is on S3 already.
        revision: The repository's branch, tag or commit. HEAD is the default branch.
        overrides: Keys under data, labels or validation, each as key=value.
        unrelated_ids: The cohort numbers its own subjects, so an id that the model trained on means nothing.
    """
    where = {"data": data, "repository": repository, "revision": revision}
    task = external_test(model=model, overrides=overrides, unrelated_ids=unrelated_ids, **where)
    pod(task, s3, mlflow, git, computes=True)
