"""The bodies of the KFP components. Each imports only the step that it runs.

Pipelines that an earlier release compiled call them too, so a new parameter needs a default.
"""

import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from neurofold._internal.hashing import hash_of
from neurofold._internal.progress import log_step
from neurofold._internal.text import markdown
from neurofold.cluster import artifacts
from neurofold.cluster.lease import Lease
from neurofold.cluster.outcomes import PipelineRun
from neurofold.cluster.plan import follow, make_plan, table_at
from neurofold.cluster.pod import task
from neurofold.errors import InputError
from neurofold.storage.workspace import Workspace

if TYPE_CHECKING:
    from neurofold.study.schema import Study

MANY_RECORDINGS = 10
"""Fewer new ones are read in the task's own pod, so that a quiet night wakes no Ray worker."""


def _workspace() -> Workspace:
    location = os.environ.get("NEUROFOLD_WORKSPACE", "")
    if not location.startswith("s3://"):
        raise InputError(
            "NEUROFOLD_WORKSPACE", "is not an s3:// prefix", "Pods share no disk: set it to one."
        )
    return Workspace(location)


@contextmanager
def _step(name: str, run_id: str, started_by: str = "") -> Iterator[PipelineRun]:
    """A task whose failure the exit handler will want to know of."""
    with task(run_id):
        run = PipelineRun(_workspace(), run_id)
        if started_by:
            run.add(started_by=started_by)
        with run.task(name):
            yield run


def fetch(
    study: str,
    data: str,
    repository: str,
    revision: str,
    overrides: Sequence[str],
    run_id: str = "",
    *,
    name: str = "",
    promotion: str = "",
    target: str = "",
    event: str = "",
    started_by: str = "",
    recordings: Any = None,
) -> str:
    with _step("fetch", run_id, started_by) as run:
        fields = {"name": name.strip(), "promotion": promotion.strip()}
        # Quoted, since an override is YAML and a name such as 2024 is text.
        overrides = [*overrides, *(f"{key}={json.dumps(value)}" for key, value in fields.items() if value)]
        run.add(source=hash_of(study, data, repository, revision, overrides, *filter(None, [target, event])))
        columns = {"target": target, "event": event}
        plan = make_plan(study, data, repository, revision or "HEAD", overrides, _workspace(), **columns)
        run.add(study=plan.study.name)
        key = plan.save(_workspace())
        if recordings:
            source = plan.study.data
            facts = {"study": plan.study.name, "workspace": _workspace().location, "plan": key}
            artifacts.refer_to_data(recordings, source.path, repository, source.revision, **facts)
        return key


def check_changes(plan: str, run_id: str, decision: Any) -> bool:
    with _step("check-changes", run_id) as run, follow(plan, _workspace()) as study:
        from neurofold.steps.retrain import unchanged, what_changed
        from neurofold.steps.validate import validate

        _validate_on_ray(study, plan, run_id)
        cohort = validate(study, _workspace())
        reason = unchanged(study, _workspace(), cohort)
        verdict = reason or what_changed(cohort, _workspace())
        log_step("retrain", verdict)
        artifacts.write_page(decision, markdown(verdict))
        run.add(finished=reason is not None)
        return reason is None


def validate(plan: str, run_id: str, summary: Any) -> dict[str, object]:
    with _step("validate", run_id), follow(plan, _workspace()) as study:
        from neurofold.steps.validate import validate

        _validate_on_ray(study, plan, run_id)
        cohort = validate(study, _workspace())
        artifacts.describe_cohort(cohort, summary)
        return artifacts.cohort_facts(cohort)


def on_ray(step: str, plan: str, run_id: str) -> None:
    with _step(step, run_id):
        _as_ray_job(step, plan, run_id)


def _as_ray_job(step: str, plan: str, run_id: str) -> None:
    from neurofold.cluster.ray_jobs import run_job

    workspace = _workspace()
    lease = Lease(workspace.address("leases", hash_of(run_id, step, plan)))
    run_job(
        ["python", "-m", "neurofold.cluster.job", step, plan, run_id, workspace.location, lease.url], lease
    )


def _validate_on_ray(study: "Study", plan: str, run_id: str) -> None:
    """If there is much to read. The job leaves its cohort for this task and the later ones."""
    from neurofold.steps.validate import unread

    # A pipeline that an earlier release compiled gives these tasks no way to Ray.
    if os.environ.get("RAY_API_SERVER_ADDRESS") and unread(study, _workspace()) >= MANY_RECORDINGS:
        _as_ray_job("validate", plan, run_id)


def evaluate(plan: str, run_id: str, metrics: Any, roc: Any, confusion: Any, report: Any) -> None:
    with _step("evaluate", run_id), follow(plan, _workspace()) as study:
        from neurofold.steps.evaluate import evaluate

        evaluation = evaluate(study, _workspace())
        artifacts.record_figures(evaluation.summary, metrics, roc, confusion)
        shutil.copyfile(evaluation.report, report.path)
        link = artifacts.run_link(_workspace(), evaluation.training.run_id)
        metrics.metadata["mlflow_run"] = report.metadata["mlflow_run"] = link


def register(plan: str, run_id: str, summary: Any) -> str:
    with _step("register", run_id) as run:
        from neurofold.steps.evaluate import evaluate
        from neurofold.steps.register import register

        # The plan is checked on leaving the block, so before a version exists that names its revision.
        with follow(plan, _workspace()) as study:
            evaluation = evaluate(study, _workspace())
        result = register(study, _workspace(), evaluation)
        for line in (*result.decision.reasons, *(notice.message for notice in result.decision.notices)):
            log_step("register", line)
        link = artifacts.run_link(_workspace(), evaluation.training.run_id)
        artifacts.describe_registration(result, link, summary)
        run.add(finished=True)
        return f"{result.name}/{result.version}"


def score(
    model: str,
    data: str,
    repository: str,
    revision: str,
    out: str,
    run_id: str,
    table: Any,
    summary: Any,
    *,
    log: str = "",
    version: Any = None,
    recordings: Any = None,
) -> str:
    with task():
        from neurofold.cluster.scoring import score

        out = out.rstrip("/") or _workspace().address("scores", run_id)
        result = score(model, data, repository, revision or "HEAD", out, _workspace(), table.path, log)
        artifacts.describe_scores(result, out, summary)
        if version:  # A pipeline that an earlier release compiled keeps its copy of the table.
            artifacts.refer(version, model=result.model)
            artifacts.refer_to_data(recordings, data, repository, revision if repository else None)
            artifacts.refer(table, model=result.model, data=artifacts.table_of(result, out))
        return out


def external_test(
    model: str,
    data: str,
    repository: str,
    revision: str,
    overrides: Sequence[str],
    unrelated_ids: bool,
    metrics: Any,
    roc: Any,
    confusion: Any,
    report: Any,
    *,
    started_by: str = "",
    version: Any = None,
    recordings: Any = None,
) -> None:
    with task(started_by=started_by):
        from neurofold.cluster.scoring import other_cohort
        from neurofold.steps.external import evaluate_model

        workspace = _workspace()
        data, changes, check = other_cohort(data, repository, revision, overrides, workspace)
        result = evaluate_model(model, data, workspace, changes, unrelated_ids=unrelated_ids, check=check)
        for notice in result.summary.notices:
            log_step("test", notice.message)
        artifacts.record_figures(result.summary, metrics, roc, confusion)
        shutil.copyfile(result.report, report.path)
        if version:
            artifacts.refer(version, model=f"{result.name}/{result.version}")
            artifacts.refer_to_data(recordings, data, repository, changes["data.revision"])
        if result.run_id:
            metrics.metadata["mlflow_run"] = artifacts.run_link(workspace, result.run_id)


def adapt(
    model: str,
    data: str,
    repository: str,
    revision: str,
    overrides: Sequence[str],
    unrelated_ids: bool,
    site: str,
    prevalence: Sequence[object],
    started_by: str,
    outputs: Mapping[str, Any],
) -> str:
    with task(started_by=started_by):
        from neurofold.cluster.scoring import other_cohort
        from neurofold.steps.adaptation.adapt import Request, adapt, folder_of

        workspace, site = _workspace(), site.strip() or folder_of(data, is_local=False)
        data, changes, check = other_cohort(data, repository, revision, overrides, workspace)
        request = Request(site, list(map(str, prevalence)), changes, unrelated_ids)
        result = adapt(model, data, workspace, request, check)
        artifacts.refer_to_data(outputs["recordings"], data, repository, changes["data.revision"])
        return artifacts.describe_adaptation(result, artifacts.run_link(workspace, result["run_id"]), outputs)


def monitor(
    model: str,
    log: str,
    labels: str,
    by: Any,
    wait_days: int,
    repository: str,
    revision: str,
    study: str,
    started_by: str,
    run_id: str,
    version: Any,
    answers: Any,
    metrics: Any,
    report: Any,
) -> tuple[bool, str]:
    with _step("monitor", run_id, started_by) as run:
        from neurofold.steps.monitor import monitor

        run.add(study=re.split("[@/]", model)[0])
        log = log or os.environ.get("NEUROFOLD_ANSWER_LOG", "")
        if not log.startswith("s3://"):
            raise InputError(log or "log", "is not an s3:// prefix", "Give that of `serve --log` as `log`.")
        with table_at(labels, repository, revision or "HEAD") as table:
            result = monitor(model, log, _workspace(), table, by, wait_days)
        findings = result.findings
        for line in (findings.verdict, *findings.points, *(notice.message for notice in findings.warnings)):
            log_step("monitor", line)
        artifacts.refer(version, model=f"{findings.name}/{findings.version}")
        artifacts.refer(answers, data=log, labels=labels, answers=findings.answers)
        metrics.metadata.update(
            answers=findings.answers, labelled=findings.labelled, alarms=len(result.alarms)
        )
        if result.run_id:
            metrics.metadata["mlflow_run"] = artifacts.run_link(_workspace(), result.run_id)
        shutil.copyfile(result.page, report.path)
        retrain = bool(result.alarms and study.strip())
        run.add(finished=not retrain)
        return retrain, findings.name


def record_failure(run_id: str, state: str, message: str | None, retraining: bool = False) -> None:
    with task():
        # A pipeline that an earlier release compiled gives this task no workspace.
        workspace = _workspace() if "NEUROFOLD_WORKSPACE" in os.environ else Workspace()
        PipelineRun(workspace, run_id).close(state, message, retraining)


def doctor(wait_s: int, summary: Any) -> None:
    with task():
        from neurofold.cluster.doctor import examine, require_health

        findings = examine(_workspace(), wait_s)
        lines = [f"{each.check}: {each.status}, {each.detail}" for each in findings]
        for line in lines:
            log_step("doctor", line)
        artifacts.write_page(summary, *map(markdown, lines))
        require_health(findings)


def fail_once(run_id: str) -> None:
    with task():
        from neurofold.cluster.doctor import fail_once

        fail_once(_workspace(), run_id)
