"""Trying each configured service with what a run will ask of it. Every failure comes with its remedy."""

import json
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Literal

from rich.filesize import decimal

from neurofold._internal.hashing import code_version
from neurofold.cluster.probe import MARK, probe
from neurofold.errors import NeurofoldError, ServiceError
from neurofold.light import LeftOutError, explaining_imports
from neurofold.registry.store import download_artifacts, registry, tracking_uri
from neurofold.registry.tracking import begin
from neurofold.storage.access import disk_errors, without_credentials
from neurofold.storage.buckets import delete_objects
from neurofold.storage.json_store import JsonStore
from neurofold.storage.workspace import Workspace

NAME = "neurofold-doctor"
PIPELINES = ("neurofold-train", "neurofold-retrain", "neurofold-score", NAME)


@dataclass(frozen=True)
class Finding:
    """`detail` says what was tried, or else the cause and the remedy."""

    check: str
    status: Literal["ok", "failed", "skipped"]
    detail: str


def examine(
    workspace: Workspace, wait_s: float, host: str | None = None, namespace: str | None = None
) -> list[Finding]:
    """All checks; one that fails does not stop the next. `host` is that of Kubeflow Pipelines."""
    checks: dict[str, Callable[[], Iterator[Finding]]] = {
        "workspace": lambda: check_disk(workspace),
        "S3": lambda: check_s3(workspace),
        "MLflow": lambda: check_mlflow(workspace),
        "Ray": lambda: check_ray(workspace, wait_s),
        "Kubeflow": lambda: check_kubeflow(host, namespace),
    }
    found: list[Finding] = []
    for name, check in checks.items():
        try:
            with explaining_imports(name):
                found.extend(check())
        except LeftOutError as error:
            found.append(Finding(name, "skipped", f"it {error.cause}"))
        except NeurofoldError as error:
            found.append(Finding(name, "failed", str(error)))
        except ImportError as error:
            found.append(Finding(name, "failed", f"{error}. Install neurofold's `kubeflow` extra."))
        except Exception as error:
            remedy = f"Check the settings for {name}, and that it is up."
            found.append(Finding(name, "failed", f"{type(error).__name__}: {error}. {remedy}"))
    return found


def check_disk(workspace: Workspace) -> Iterator[Finding]:
    """The workspace's folder, or this machine's cache of it."""
    with disk_errors(workspace.local), workspace.scratch() as folder:
        (folder / "sign").write_bytes(os.urandom(1 << 16))
    free = decimal(shutil.disk_usage(workspace.local).free)
    yield Finding("workspace", "ok", f"{workspace.local} can be written to, and has {free} free")


def check_s3(workspace: Workspace) -> Iterator[Finding]:
    """Two objects under the workspace's prefix."""
    if not workspace.remote:
        yield Finding("S3", "skipped", "the workspace is a folder")
        return
    store, token = JsonStore(workspace.location), uuid.uuid4().hex
    single, bulk = names = [f"doctor/{token}-{way}.json" for way in ("single", "bulk")]
    try:
        for name in names:
            store.write(name, token)
        intact = store.read(names) == dict.fromkeys(names, token) and single in store.under("doctor")
        delete_objects(workspace.location, [bulk])
        store.remove([single])
        left = store.read(names)
    finally:
        with suppress(ServiceError):
            store.remove(names)
    if not intact or left:
        raise ServiceError(
            f"{workspace.location} does not show a write or a deletion at once. Use an S3 service with "
            "strong consistency, and no cache before it."
        )
    yield Finding("S3", "ok", f"wrote, read, listed, and deleted singly and in bulk in {workspace.location}")


def check_mlflow(workspace: Workspace) -> Iterator[Finding]:
    """A run and a model, both deleted afterwards."""
    name = f"{NAME}-{uuid.uuid4().hex[:8]}"
    with registry(workspace) as client, ExitStack() as undo, tempfile.TemporaryDirectory() as folder:
        # An experiment belongs to the account that made it.
        account = os.environ.get("MLFLOW_TRACKING_USERNAME")
        run = begin(client, workspace, f"{NAME}-{account}" if account else NAME, name)
        undo.callback(client.delete_run, run.id)
        run.log_metrics({"tried": 1})
        client.log_text(run.id, name, "model/sign.txt")
        sign = download_artifacts(client, run.id, "model/sign.txt", folder)
        if sign.read_text(encoding="utf-8") != name:
            raise ServiceError("MLflow gave back another file. Check its MLFLOW_ARTIFACTS_DESTINATION.")
        run.finish()
        client.create_registered_model(name)
        undo.callback(client.delete_registered_model, name)
        version = client.create_model_version(
            name, f"{client.get_run(run.id).info.artifact_uri}/model", run.id
        )
        client.set_registered_model_alias(name, "tried", version.version)
    place = without_credentials(tracking_uri(workspace))
    yield Finding("MLflow", "ok", f"logged a run with a file, registered a model and set an alias at {place}")


def check_ray(workspace: Workspace, wait_s: float) -> Iterator[Finding]:
    """Through the Jobs API as the pipelines do, or else as `neurofold run` does."""
    if os.environ.get("RAY_API_SERVER_ADDRESS"):
        from neurofold.cluster.ray_jobs import job_log

        command = ["python", "-m", probe.__module__, workspace.location, str(wait_s)]
        log = job_log(command, 2 * wait_s + 120)
        if MARK not in log:
            last = (log.strip() or "its log is empty").splitlines()[-1].rstrip(".")
            raise ServiceError(
                f"Its job failed: {last}. Check the head's settings, and that it has this build."
            )
        nodes = json.loads(log.rpartition(MARK)[2].splitlines()[0])
    else:
        nodes = probe(workspace.location, wait_s)
    for kind, node in nodes.items():
        faults = [node["fault"]] if node["fault"] else []
        if node["code"] not in (None, code_version()):
            faults.append(
                f"It has neurofold {node['code']}, and this is {code_version()}. Use one build for both."
            )
        detail = "ran the same code"
        if node.get("declared"):
            detail += "; its GPU is only declared"
        if node.get("trained"):
            detail += "; a small fold on its GPU agrees with the CPU's"
        yield Finding(f"Ray {kind}", "failed" if faults else "ok", " ".join(faults) or detail)


def check_kubeflow(host: str | None, namespace: str | None) -> Iterator[Finding]:
    """That it answers, and has our pipelines."""
    if not host:
        yield Finding("Kubeflow", "skipped", "KF_PIPELINES_ENDPOINT is not set")
        return
    from neurofold.cluster import kubeflow

    with kubeflow.connect(host, namespace) as server:
        for pipeline in PIPELINES:
            kubeflow.reference(server, pipeline)
    yield Finding("Kubeflow", "ok", f"{without_credentials(host)} has our pipelines")


def require_health(findings: list[Finding]) -> None:
    """Raise if any check failed."""
    if failed := [finding.check for finding in findings if finding.status == "failed"]:
        raise ServiceError(f"These checks failed: {', '.join(failed)}.")


def fail_once(workspace: Workspace, run_id: str) -> None:
    """Succeeds only at a second attempt, which shows that the cluster retries a failed task."""
    store, name = JsonStore(workspace.location), f"doctor/{uuid.uuid5(uuid.NAMESPACE_OID, run_id)}.json"
    if not store.read([name]):
        store.write(name, True)
        raise NeurofoldError(
            "This first attempt fails on purpose. If no second one follows, Argo's default retryPolicy is "
            "not Always: see 'A Kubeflow that is already there' in docs/how-to/deployment.md."
        )
    store.remove([name])
