"""The bodies of the KFP components. Each imports only the step that it runs."""

import logging
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from neurofold.cluster import artifacts
from neurofold.cluster.lease import Lease
from neurofold.cluster.plan import follow, make_plan
from neurofold.errors import InputError, NeurofoldError
from neurofold.hashing import hash_of
from neurofold.offline import stay_offline
from neurofold.progress import log, log_step
from neurofold.storage.workspace import Workspace
from neurofold.text import markdown


@contextmanager
def task(run_id: str | None = None) -> Iterator[None]:
    """Steps go to the log, and a known fault ends the process with its message and no traceback."""
    stay_offline()
    if run_id:
        os.environ["NEUROFOLD_PIPELINE_RUN"] = run_id
    logging.basicConfig(format="%(asctime)s %(message)s", level=logging.WARNING, force=True)
    log.setLevel(logging.INFO)
    try:
        yield
    except NeurofoldError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _workspace() -> Workspace:
    location = os.environ.get("NEUROFOLD_WORKSPACE", "")
    if not location.startswith("s3://"):
        raise InputError(
            "NEUROFOLD_WORKSPACE", "is not an s3:// prefix", "Pods share no disk: set it to one."
        )
    return Workspace(location)


def fetch(study: str, data: str, repository: str, revision: str, overrides: Sequence[str]) -> str:
    with task():
        return make_plan(study, data, repository, revision or "HEAD", overrides, _workspace()).save(
            _workspace()
        )


def check_changes(plan: str, run_id: str, decision: Any) -> bool:
    with task(run_id), follow(plan, _workspace()) as study:
        from neurofold.steps.retrain import unchanged

        reason = unchanged(study, _workspace())
        verdict = reason or "Data, study or code has changed, so the model is trained again."
        log_step("retrain", verdict)
        artifacts.write_page(decision, markdown(verdict))
        return reason is None


def validate(plan: str, run_id: str, summary: Any) -> None:
    with task(run_id), follow(plan, _workspace()) as study:
        from neurofold.steps.validate import validate

        artifacts.describe_cohort(validate(study, _workspace()), summary)


def on_ray(step: str, plan: str, run_id: str) -> None:
    with task():
        from neurofold.cluster.ray_jobs import run_job

        workspace = _workspace()
        lease = Lease(workspace.address("leases", hash_of(run_id, step, plan)))
        run_job(
            ["python", "-m", "neurofold.cluster.job", step, plan, run_id, workspace.location, lease.url],
            lease,
        )


def evaluate(plan: str, run_id: str, metrics: Any, roc: Any, confusion: Any, report: Any) -> None:
    with task(run_id), follow(plan, _workspace()) as study:
        from neurofold.steps.evaluate import evaluate

        evaluation = evaluate(study, _workspace())
        artifacts.record_figures(evaluation.summary, metrics, roc, confusion)
        shutil.copyfile(evaluation.report, report.path)
        link = artifacts.run_link(_workspace(), evaluation.training.run_id)
        metrics.metadata["mlflow_run"] = report.metadata["mlflow_run"] = link


def register(plan: str, run_id: str, summary: Any) -> str:
    with task(run_id):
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
        return f"{result.name}/{result.version}"


def score(
    model: str, data: str, repository: str, revision: str, out: str, run_id: str, table: Any, summary: Any
) -> str:
    with task():
        from neurofold.cluster.scoring import score

        out = out.rstrip("/") or _workspace().address("scores", run_id)
        result = score(model, data, repository, revision or "HEAD", out, _workspace(), table.path)
        artifacts.describe_scores(result, out, summary)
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
) -> None:
    with task():
        from neurofold.cluster.scoring import reachable
        from neurofold.steps.external import evaluate_model
        from neurofold.study.load import parse_overrides

        workspace = _workspace()
        data, mirror, commit = reachable(data, repository, revision or "HEAD", workspace)
        changes = {"compute.backend": "inline", "data.revision": commit, **dict(parse_overrides(overrides))}
        check = mirror.check if mirror else None
        result = evaluate_model(model, data, workspace, changes, unrelated_ids=unrelated_ids, check=check)
        for notice in result.summary.notices:
            log_step("test", notice.message)
        artifacts.record_figures(result.summary, metrics, roc, confusion)
        shutil.copyfile(result.report, report.path)
        if result.run_id:
            metrics.metadata["mlflow_run"] = artifacts.run_link(workspace, result.run_id)


def record_failure(run_id: str, state: str, message: str | None) -> None:
    if state == "SUCCEEDED":
        return
    with task():
        from neurofold.registry.tracking import mark_failed

        failed = mark_failed(run_id, f"The pipeline ended as {state}. {message or ''}".strip())
        log_step("exit", f"MLflow runs marked as failed: {', '.join(failed) or 'none had begun'}")
