"""The pipelines that test a registered model on another cohort, and adapt it to a site."""

from components.adapt import adapt
from components.external import external_test
from pipelines import form
from pipelines.pods import git, mlflow, pod, s3, webhook

COHORT = {
    "data": form.RECORDINGS,
    "overrides": "Keys under data, labels or validation, each as key=value.",
    "unrelated_ids": "The cohort numbers its own subjects, so an id that the model trained on means nothing.",
}


@form.pipeline(
    "neurofold-test",
    "Score a registered model on a labelled cohort, without training. Fill in `model` and `data`.",
    **COHORT,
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


@form.pipeline(
    "neurofold-adapt",
    "Make a version of a registered model for one site, with or without labels. Fill in `model` and `data`.",
    site="The site's name. Empty means that of the cohort's folder. The new version is of MODEL-at-SITE.",
    prevalence='The share of the positive class at the site, as [0.3], or of each, as ["ad=0.3", "ftd=0.1"].',
    **COHORT,
)
def adapt_pipeline(
    model: str,
    data: str,
    site: str = "",
    prevalence: list = [],  # noqa: B006
    repository: str = "",
    revision: str = "HEAD",
    overrides: list = [],  # noqa: B006
    unrelated_ids: bool = False,
    started_by: str = "",
) -> None:
    where = {"data": data, "repository": repository, "revision": revision}
    task = adapt(
        model=model,
        site=site,
        prevalence=prevalence,
        overrides=overrides,
        unrelated_ids=unrelated_ids,
        started_by=started_by,
        **where,
    )
    pod(task, s3, mlflow, git, webhook, computes=True)
