"""Reaching MLflow: the server that MLFLOW_TRACKING_URI names, or else SQLite in the workspace."""

import errno
import os
import re
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from neurofold._internal.offline import stay_offline
from neurofold._internal.process import environment, unless_set
from neurofold.errors import InputError, ServiceError
from neurofold.registry.embedded import ARTIFACTS, DATABASE, explained, rehome
from neurofold.storage.access import (
    disk_errors,
    disk_full,
    is_read_only,
    without_credentials,
    without_secrets,
)
from neurofold.storage.heartbeat import Silence, heartbeat
from neurofold.storage.workspace import Workspace

CLIENT_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "5",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
SQLITE = "sqlite:///"
LEASE_S = 30
"""A lock that is not renewed for this long belongs to a process that died."""


def is_embedded() -> bool:
    """Whether the store lives in the workspace."""
    return not os.environ.get("MLFLOW_TRACKING_URI")


def tracking_uri(workspace: Workspace) -> str:
    """The address of the tracking store and registry."""
    if not is_embedded():
        return os.environ["MLFLOW_TRACKING_URI"]
    if workspace.remote:
        raise InputError(
            workspace.location, "a workspace on S3 cannot hold MLflow's database", "Set MLFLOW_TRACKING_URI."
        )
    return f"{SQLITE}{workspace.local / DATABASE}"


@contextmanager
def registry(workspace: Workspace) -> Iterator[Any]:
    """An MlflowClient. Calls retry a bounded number of times; then the error names the service."""
    stay_offline()
    uri = tracking_uri(workspace)
    from mlflow import MlflowClient

    with (
        _named(uri),
        explained(Path(uri.removeprefix(SQLITE)).absolute()) if uri.startswith(SQLITE) else nullcontext(),
        environment(unless_set(CLIENT_DEFAULTS)),
    ):
        if is_embedded() and not is_read_only(workspace.local, workspace.local / DATABASE):
            _set_up(workspace)
        yield MlflowClient(uri, uri)


@contextmanager
def _named(uri: str) -> Iterator[None]:
    """Files travel apart from MLflow's other calls, so a refused one raises its carrier's own error."""
    try:
        yield
    except Exception as error:
        if type(error).__module__.partition(".")[0] not in ("mlflow", "requests", "boto3", "botocore"):
            raise
        said = " ".join(without_secrets(str(error)).split())
        if "while downloading" in said and os.strerror(errno.ENOSPC) in said:
            raise disk_full(tempfile.gettempdir()) from None
        raise ServiceError(
            f"MLflow at {without_credentials(uri)} failed: {said[:400]}\n"
            f"{_remedy(error, said)} Then run the same command again."
        ) from None


def _remedy(error: Exception, said: str) -> str:
    if is_embedded():
        return f"Check that the workspace's {DATABASE} and {ARTIFACTS} are whole."
    if re.search(r"\b413 ", said):
        return "A file is too large for it, or for a proxy before it: raise that limit on a request's size."
    if type(error).__module__.startswith("boto"):
        return "Its files go straight to S3: check that the AWS_ variables give access to that bucket."
    if "while downloading" in said and re.search(r"\b404 |No such artifact", said):
        return "The file is gone from its store: restore it from a backup, or run its study again."
    login = "MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD"
    if re.search(r"\b40[13] |PERMISSION_DENIED", said):
        return f"Check {login}, that account's rights, and that MLFLOW_TRACKING_URI names an allowed host."
    return f"Check that it is up, and check MLFLOW_TRACKING_URI, {login}."


def download_artifacts(client: Any, run_id: str, path: str, folder: Path | str) -> Path:
    """Fetch a run's file or folder. The client's own call gives any failure as a wrong path."""
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    files = get_artifact_repository(client.get_run(run_id).info.artifact_uri, client.tracking_uri)
    return Path(files.download_artifacts(path, str(folder)))


def pages(search: Callable[..., Any], *arguments: Any) -> list[Any]:
    """All results of one of the client's searches."""
    page = search(*arguments)
    found = list(page)
    while page.token:
        page = search(*arguments, page_token=page.token)
        found += page
    return found


def _set_up(workspace: Workspace) -> None:
    """Create the embedded store, or point one that was moved at its own files."""
    from mlflow import MlflowClient

    database = workspace.local / DATABASE
    with disk_errors(workspace.local):
        workspace.local.mkdir(parents=True, exist_ok=True)
        with FileLock(workspace.local / "mlflow.lock"):
            if not database.exists():
                # MLflow cannot go on with tables that a killed process left half made.
                with workspace.scratch() as scratch:
                    draft = f"sqlite:///{scratch / 'draft.db'}"
                    MlflowClient(draft, draft).search_registered_models(max_results=1)
                    # A copy, since MLflow keeps the draft open.
                    shutil.copyfile(scratch / "draft.db", scratch / DATABASE).replace(database)
            rehome(workspace.local)


@contextmanager
def allowing(*codes: str) -> Iterator[None]:
    """Let MLflow errors with these codes pass."""
    from mlflow.exceptions import MlflowException

    try:
        yield
    except MlflowException as error:
        if error.error_code not in codes:
            raise


@contextmanager
def exclusive(client: Any, name: str) -> Iterator[None]:
    """Keep other processes, on any machine, from changing a model meanwhile.

    MLflow has no compare-and-swap, but names are unique: whoever creates the model `NAME lock` holds it.
    """
    lock = f"{name} lock"
    taken_ms = _acquire(client, lock)

    def is_ours() -> bool:
        return client.get_registered_model(lock).creation_timestamp == taken_ms

    def renew() -> None:
        if is_ours():
            client.set_registered_model_tag(lock, "renewal", uuid.uuid4().hex)

    try:
        with heartbeat(renew, LEASE_S):
            yield
    finally:
        with suppress(Exception):  # If the server is gone, the lease runs out.
            if is_ours():
                client.delete_registered_model(lock)


def _acquire(client: Any, lock: str) -> int:
    """Wait until the lock is free or its holder is silent. Gives the time at which MLflow created ours."""
    silence = Silence()
    while True:
        # On a conflict MLflow looks the holder up, and by then it may be gone.
        with allowing("RESOURCE_ALREADY_EXISTS", "RESOURCE_DOES_NOT_EXIST"):
            description = "Held for a moment while neurofold changes a model."
            return client.create_registered_model(lock, description=description).creation_timestamp
        with allowing("RESOURCE_DOES_NOT_EXIST"):
            holder = client.get_registered_model(lock)
            silence.observe((holder.creation_timestamp, holder.tags))
            if silence.seconds > LEASE_S:
                client.delete_registered_model(lock)
        time.sleep(0.2)
