"""The two pipelines that train: always, or only after a change."""

from typing import Any

from kfp import dsl

from components.check_changes import check_changes
from components.evaluate import evaluate
from components.fetch import fetch
from components.preprocess import preprocess
from components.record_failure import record_failure
from components.register import register
from components.train import train
from components.validate import validate
from pipelines import form
from pipelines.pods import Access, git, mlflow, pod, ray, s3, webhook

RUN_ID = dsl.PIPELINE_JOB_ID_PLACEHOLDER


def recording_failure(*, retraining: bool) -> dsl.ExitHandler:
    return dsl.ExitHandler(pod(record_failure(run_id=RUN_ID, retraining=retraining), s3, mlflow, webhook))


def step(task: Any, *access: Access, computes: bool = False) -> Any:
    """Any step may end a run that was retried from the UI, and must then announce its own failure."""
    return pod(task, s3, webhook, *access, computes=computes)


def five_steps(recordings: Any) -> None:
    cohort = step(validate(recordings=recordings, run_id=RUN_ID), ray, computes=True).outputs["cohort"]
    shards = step(preprocess(cohort=cohort, run_id=RUN_ID), ray).outputs["shards"]
    model = step(train(shards=shards, run_id=RUN_ID), ray).outputs["model"]
    evaluated = step(evaluate(model=model, run_id=RUN_ID), mlflow, computes=True)
    step(register(model=model, run_id=RUN_ID), mlflow, computes=True).after(evaluated)


def fetch_and_train(*, only_if_changed: bool, **fields: Any) -> None:
    recordings = step(fetch(**fields, run_id=RUN_ID), git).outputs["recordings"]
    if not only_if_changed:
        five_steps(recordings)
        return
    checked = check_changes(recordings=recordings, run_id=RUN_ID)
    changed = step(checked, mlflow, ray, computes=True).outputs["Output"]
    with dsl.If(changed == True, name="changed"):  # noqa: E712 (this builds a condition)
        five_steps(recordings)


def study_pipeline(title: str, description: str, *, only_if_changed: bool) -> Any:
    @form.pipeline(title, f"{description} Fill in `data`, and `repository` unless the data is on S3.")
    def pipeline(
        study: str = "eeg",
        data: str = "",
        repository: str = "",
        revision: str = "HEAD",
        overrides: list = [],  # noqa: B006 (KFP copies it into the form)
        name: str = "",
        promotion: str = "",
        started_by: str = "",
        target: str = "",
        event: str = "",
    ) -> None:
        with recording_failure(retraining=only_if_changed):
            fetch_and_train(
                only_if_changed=only_if_changed,
                study=study,
                data=data,
                repository=repository,
                revision=revision,
                target=target,
                event=event,
                overrides=overrides,
                name=name,
                promotion=promotion,
                started_by=started_by,
            )

    return pipeline


train_pipeline = study_pipeline(
    "neurofold-train",
    "Validate, preprocess, train, evaluate and register a study of EEG or MR spectra.",
    only_if_changed=False,
)
retrain_pipeline = study_pipeline(
    "neurofold-retrain",
    "Train again and apply the gate, unless data, study and code are unchanged.",
    only_if_changed=True,
)
