"""The MLflow run of a study. Its key finds it again, so every step and every retry continues the same run."""

import json
import os
import posixpath
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from neurofold._internal.hashing import code_version, hash_of
from neurofold.data.cohort import Cohort
from neurofold.evaluation.summary import ANSWERS, WHICH_TO_QUOTE, Summary
from neurofold.registry.embedded import ARTIFACTS
from neurofold.registry.identity import STARTED_BY, started_by
from neurofold.registry.lineage.origin import ORIGIN, cohort_input, origin
from neurofold.registry.store import allowing, exclusive, is_embedded, pages, registry
from neurofold.storage.access import without_secrets
from neurofold.storage.usage import recording
from neurofold.storage.workspace import DONE, Workspace

MAX_KEY, MAX_VALUE = 250, 5000
DESCRIPTION = "mlflow.note.content"
LOGGED = "in_mlflow"
"""The attribute of an error that has failed a run."""


@dataclass(frozen=True)
class Run:
    """An MLflow run, and the client that reaches it."""

    client: Any
    id: str
    experiment_id: str

    @property
    def started_ms(self) -> int:
        """When it was created."""
        return self.client.get_run(self.id).info.start_time

    @property
    def attempt_started_ms(self) -> int:
        """When the command or the pipeline run began that last continued it. That may be days later."""
        return int(self.tag("attempt_started_ms") or self.started_ms)

    def tag(self, name: str) -> str | None:
        """The value of a tag."""
        return self.client.get_run(self.id).data.tags.get(name)

    def set_tags(self, tags: Mapping[str, object]) -> None:
        """Set those tags that have a value."""
        from mlflow.entities import RunTag

        self.client.log_batch(
            self.id, tags=[RunTag(k, str(v)[:MAX_VALUE]) for k, v in tags.items() if v is not None]
        )

    def log_params(self, values: Mapping[str, Any]) -> None:
        """Log nested values under dotted keys."""
        from mlflow.entities import Param

        named = _named(_flat(values, keep_odd_keys=True))
        self.client.log_batch(self.id, params=[Param(k, str(v)[:MAX_VALUE]) for k, v in named.items()])

    def log_metrics(self, *steps: Mapping[str, Any]) -> None:
        """Log nested numbers under dotted keys, one mapping per step."""
        from mlflow.entities import Metric

        now = int(time.time() * 1000)
        metrics = [
            Metric(k, float(v), now, i)
            for i, values in enumerate(steps)
            for k, v in _named(_flat(values)).items()
            if v is not None
        ]
        self.client.log_batch(self.id, metrics=metrics)

    def log_results(self, metrics: Mapping[str, Any], folder: Path) -> None:
        """Log metrics, and attach the files of a workspace output.

        Its folders stay behind: the numbers of a report's figures include stretches of signal.
        """
        self.log_metrics(metrics)
        for path in folder.iterdir():
            if path.name != DONE and path.is_file():
                self.client.log_artifact(self.id, str(path))

    def log_summary(self, summary: Summary | None, folder: Path) -> None:
        """The same for held-out figures, with a description that says which of them to quote."""
        self.log_results(logged_figures(summary) if summary else {}, folder)
        if summary and summary.answer_level in summary.answers:
            self.set_tags({"answer_level": summary.answer_level})
            # A user may have written a description of their own.
            self.set_tags({DESCRIPTION: self.tag(DESCRIPTION) or WHICH_TO_QUOTE})

    def once(self, tag: str, value: str, action: Callable[[], object]) -> None:
        """Do something unless a tag says that it was done, however many processes continue this run."""
        if self.tag(tag) != value:
            with exclusive(self.client, f"run {self.id}"):
                if self.tag(tag) != value:
                    action()
                    self.set_tags({tag: value})

    def child(self, name: str, key: str) -> "Run":
        """The child run of this key, created if need be. Call it within `once`."""
        parent = self.client.get_run(self.id)
        tags = {tag: value for tag, value in parent.data.tags.items() if tag in (STARTED_BY, *ORIGIN)}
        tags["mlflow.parentRunId"] = self.id
        run = _find_or_create(self.client, self.experiment_id, name, f"{self.id}-{key}", tags)
        self.client.log_inputs(run.id, parent.inputs.dataset_inputs)
        return run

    def finish(self, status: str = "FINISHED") -> None:
        """End it."""
        self.client.set_terminated(self.id, status)


@contextmanager
def tracked(workspace: Workspace, cohort: Cohort, step: str, key: str | None = None) -> Iterator[Run]:
    """The study's run, marked as running for one step, and afterwards as finished, failed or killed."""
    study = cohort.study
    with recording(workspace, study.name, step, key or cohort.key), registry(workspace) as client:
        experiment_id = _experiment(client, workspace, study.name)
        key = key or cohort.key
        run = _find(client, experiment_id, key)
        if run is None:
            with exclusive(client, f"run {key}"):
                tags = provenance(cohort) | origin(cohort) | {STARTED_BY: started_by(client)}
                run = _find_or_create(client, experiment_id, f"{study.name}-{key[:6]}", key, tags)
        run.once("study_logged", "true", partial(_log_inputs, run, cohort, step))
        client.update_run(run.id, status="RUNNING")
        pipeline_run = os.environ.get("NEUROFOLD_PIPELINE_RUN")
        # Each command passes through train, and so does each of a pipeline run's later tasks.
        if step == "train" and (not pipeline_run or pipeline_run != run.tag("pipeline_run")):
            run.set_tags({"attempt_started_ms": time.time_ns() // 10**6})
        run.set_tags({"step": step, "pipeline_run": pipeline_run})
        try:
            yield run
        except BaseException as error:
            vars(error)[LOGGED] = True
            with suppress(Exception):  # The fault may be MLflow's own, and must not be hidden.
                run.finish("FAILED" if isinstance(error, Exception) else "KILLED")
                run.set_tags({"failure": without_secrets(str(error)) or type(error).__name__})
            raise
        if run.tag("failure"):
            with allowing("RESOURCE_DOES_NOT_EXIST"):
                client.delete_tag(run.id, "failure")
        run.finish()


def _log_inputs(run: Run, cohort: Cohort, step: str) -> None:
    run.log_params(cohort.study.identity())
    run.client.log_text(run.id, cohort.archived_study.to_yaml(), "study.yaml")
    tags, context = run.client.get_run(run.id).data.tags, "testing" if step == "test" else "training"
    run.client.log_inputs(run.id, [cohort_input(cohort, tags, context)])


def logged_figures(summary: Summary) -> dict[str, float | None]:
    """The held-out figures under the names that they have in MLflow."""
    given = summary.answers.get(summary.answer_level)
    per_class = {ANSWERS: {"per_class": given.per_class}} if given else {}
    return _named(_flat(summary.figures)) | _named(_flat(per_class))


def provenance(cohort: Cohort) -> dict[str, str]:
    """What made a run or a model version. Without a DVC or git revision, the fingerprint names the data."""
    return {
        "data_fingerprint": cohort.fingerprint,
        "data_revision": cohort.study.data.revision or f"fingerprint:{cohort.fingerprint}",
        "simulated": str(cohort.simulated).lower(),
        "code_version": code_version(),
    }


def mark_failed(pipeline_run: str, reason: str, workspace: Workspace | None = None) -> list[str]:
    """Fail the runs of a pipeline run that did not finish all steps, as when a pod dies; give their ids."""
    with registry(workspace or Workspace()) as client:
        experiments = [experiment.experiment_id for experiment in pages(client.search_experiments)]
        quoted = pipeline_run.replace("'", "").replace("\\", "")
        failed = []
        for found in pages(client.search_runs, experiments, f"tags.pipeline_run = '{quoted}'"):
            if found.info.status != "FINISHED" or found.data.tags.get("step") != "register":
                run = Run(client, found.info.run_id, found.info.experiment_id)
                run.set_tags({"failure": found.data.tags.get("failure", reason)})
                run.finish("FAILED")
                failed.append(run.id)
    return failed


def log_failure(workspace: Workspace, study: str, step: str, cause: str, pipeline_run: str | None) -> str:
    """A failed run of its own, for a failure that came before the study's run began. Returns its id."""
    with registry(workspace) as client:
        run = begin(client, workspace, study, f"{study}-failed")
        run.set_tags(
            {"step": step, "failure": cause, "pipeline_run": pipeline_run, "code_version": code_version()}
        )
        run.finish("FAILED")
    return run.id


def begin(client: Any, workspace: Workspace, experiment: str, name: str) -> Run:
    """A new run, which no key finds again."""
    experiment_id = _experiment(client, workspace, experiment)
    created = client.create_run(experiment_id, run_name=name, tags={STARTED_BY: started_by(client)})
    return Run(client, created.info.run_id, experiment_id)


def _experiment(client: Any, workspace: Workspace, name: str) -> str:
    if client.get_experiment_by_name(name) is None:
        with allowing("RESOURCE_ALREADY_EXISTS"):
            client.create_experiment(name, (workspace.local / ARTIFACTS).as_uri() if is_embedded() else None)
    experiment = client.get_experiment_by_name(name)
    if experiment.lifecycle_stage != "active":
        client.restore_experiment(experiment.experiment_id)
    return experiment.experiment_id


def _find(client: Any, experiment_id: str, key: str) -> Run | None:
    runs = pages(client.search_runs, [experiment_id], f"tags.key = '{key}'")
    return Run(client, runs[0].info.run_id, experiment_id) if runs else None


def _find_or_create(client: Any, experiment_id: str, name: str, key: str, tags: dict[str, str]) -> Run:
    if run := _find(client, experiment_id, key):
        return run
    created = client.create_run(experiment_id, run_name=name, tags={"key": key, **tags})
    return Run(client, created.info.run_id, experiment_id)


def _flat(
    values: Mapping[str, Any], prefix: str = "", *, keep_odd_keys: bool = False
) -> Iterator[tuple[str, Any]]:
    """With `keep_odd_keys`, a mapping whose keys MLflow would refuse stays one value, which shows them."""
    for key, value in values.items():
        name = f"{prefix}{key}"
        if not isinstance(value, Mapping):
            yield name, value
        elif keep_odd_keys and any(_allowed(f"{name}.{inner}") != f"{name}.{inner}" for inner in value):
            yield name, json.dumps(value, ensure_ascii=False, default=str)
        else:
            yield from _flat(value, f"{name}.", keep_odd_keys=keep_odd_keys)


def _named(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Each value under a key of its own. Some of MLflow's databases ignore case."""
    named, taken = {}, set()
    for key, value in items:
        name = _allowed(key)
        while name.lower() in taken:
            name = _marked(name)
        taken.add(name.lower())
        named[name] = value
    return named


def _allowed(key: str) -> str:
    """The key itself if MLflow takes it: it must also be a relative path in its shortest form."""
    is_path = posixpath.normpath(key) == key and not key.startswith((".", "/"))
    return key if is_path and re.fullmatch(rf"[\w. /-]{{1,{MAX_KEY}}}", key) else _marked(key)


def _marked(key: str) -> str:
    plain = re.sub(r"[^\w. -]|^\.", "_", key)
    return f"{plain[: MAX_KEY - 7]}-{hash_of(key)[:6]}"
