"""The pipeline that watches a served model, and can retrain it on an alarm."""

from kfp import dsl

from components.monitor import monitor
from pipelines import form
from pipelines.pods import answer_log, git, mlflow, pod, s3, webhook
from pipelines.training import RUN_ID, fetch_and_train, recording_failure


@form.pipeline(
    "neurofold-monitor",
    "Look for drift and falling accuracy in a served model's answers. Fill in `model`, and `labels` for "
    "accuracy. With `study`, an alarm starts a retraining.",
    model="Required. NAME (all its versions), NAME@ALIAS or NAME/VERSION.",
    log="The s3:// prefix of the log of answers. Empty means the model server's.",
    labels=f"A table of later diagnoses, with `id` or `case` and the target's column: {form.PLACE}.",
    by="The period of the figures: week or month.",
    wait_days="How long labels take to come in. The alarm of accuracy waits that long.",
    study=f"What to train while an alarm stands, if anything changed. Empty only watches. {form.STUDY}",
    data=f"The recordings to retrain on, unless the study has a data.path: {form.PLACE}.",
)
def monitor_pipeline(
    model: str,
    log: str = "",
    labels: str = "",
    by: str = "week",
    wait_days: int = 0,
    study: str = "",
    data: str = "",
    repository: str = "",
    revision: str = "HEAD",
    overrides: list = [],  # noqa: B006 (KFP copies it into the form)
    promotion: str = "",
    started_by: str = "",
    target: str = "",
    event: str = "",
) -> None:
    shared = {"study": study, "repository": repository, "revision": revision, "started_by": started_by}
    # Its retrainings are rare, so they must not count as a schedule's, which can be overdue.
    with recording_failure(retraining=False):
        task = monitor(
            model=model, log=log, labels=labels, by=by, wait_days=wait_days, run_id=RUN_ID, **shared
        )
        found = pod(task, s3, answer_log, mlflow, git, webhook, computes=True).outputs
        with dsl.If(found["Output"] == True, name="alarm"):  # noqa: E712 (this builds a condition)
            training = {"name": found["name"], "data": data, "overrides": overrides, "promotion": promotion}
            fetch_and_train(only_if_changed=True, target=target, event=event, **training, **shared)
