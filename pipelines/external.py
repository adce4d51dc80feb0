"""The pipeline that tests a registered model on another cohort."""

from components.external import external_test
from pipelines import form
from pipelines.pods import git, mlflow, pod, s3


@form.pipeline(
    "neurofold-test",
    "Score a registered model on a labelled cohort, without training. Fill in `model` and `data`.",
    data=form.RECORDINGS,
    overrides="Keys under data, labels or validation, each as key=value.",
    unrelated_ids="The cohort numbers its own subjects, so an id that the model trained on means nothing.",
)
def external_pipeline(
    model: str,
    data: str,
    repository: str = "",
    revision: str = "HEAD",
    overrides: list = [],  # noqa: B006
    unrelated_ids: bool = False,
    started_by: str = "",
) -> None:
    where = {"data": data, "repository": repository, "revision": revision}
    task = external_test(
        model=model, overrides=overrides, unrelated_ids=unrelated_ids, started_by=started_by, **where
    )
    pod(task, s3, mlflow, git, computes=True)
