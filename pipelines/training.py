"""The two pipelines that train: always, or only after a change."""

from kfp import dsl

from components.check_changes import check_changes
from components.evaluate import evaluate
from components.fetch import fetch
from components.preprocess import preprocess
from components.record_failure import record_failure
from components.register import register
from components.train import train
from components.validate import validate
from pipelines.pods import git, mlflow, pod, ray, s3, webhook

PARAMETERS = """

Args:
    study: A preset (eeg, mrs, ...), a study file in the repository, or a study's YAML text.
    data: The recordings: a path in the repository, or an s3:// address. Empty means the study's data.path.
    repository: The Git address of a DVC repository. Empty if the data is on S3 already.
    revision: The repository's branch, tag or commit. HEAD is the default branch.
    overrides: Changes to the study, such as ["training.epochs=50", "compute.gpus_per_fold=0.5"].
"""


def five_steps(plan: str) -> None:
    step = {"plan": plan, "run_id": dsl.PIPELINE_JOB_ID_PLACEHOLDER}
    validated = pod(validate(**step), s3, ray, computes=True)
    preprocessed = pod(preprocess(**step), s3, ray).after(validated)
    trained = pod(train(**step), s3, ray).after(preprocessed)
    evaluated = pod(evaluate(**step), s3, mlflow, computes=True).after(trained)
    pod(register(**step), s3, mlflow, webhook, computes=True).after(evaluated)


def study_pipeline(
    name: str, description: str, *, only_if_changed: bool
) -> dsl.graph_component.GraphComponent:
    def pipeline(
        study: str = "eeg",
        data: str = "",
        repository: str = "",
        revision: str = "HEAD",
        overrides: list = [],  # noqa: B006 (KFP copies it into the form)
    ) -> None:
        run_id = dsl.PIPELINE_JOB_ID_PLACEHOLDER
        ending = record_failure(run_id=run_id, retraining=only_if_changed)
        with dsl.ExitHandler(pod(ending, s3, mlflow, webhook)):
            fetched = fetch(
                study=study,
                data=data,
                repository=repository,
                revision=revision,
                overrides=overrides,
                run_id=run_id,
            )
            plan = pod(fetched, s3, git).output
            if not only_if_changed:
                five_steps(plan)
                return
            checked = check_changes(plan=plan, run_id=run_id)
            changed = pod(checked, s3, mlflow, ray, computes=True).outputs["Output"]
            with dsl.If(changed == True, name="changed"):  # noqa: E712 (this builds a condition)
                five_steps(plan)

    # KFP takes the form's descriptions from the docstring.
    pipeline.__doc__ = description + PARAMETERS
    return dsl.pipeline(pipeline, name=name)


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
