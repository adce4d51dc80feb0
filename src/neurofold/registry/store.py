"""Reaching MLflow: the server that MLFLOW_TRACKING_URI names, or else SQLite in the workspace."""

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from filelock import FileLock

from neurofold._internal.offline import stay_offline
from neurofold._internal.process import environment, unless_set
from neurofold.errors import InputError, ServiceError
from neurofold.registry.embedded import DATABASE, rehome
from neurofold.storage.access import disk_errors, is_read_only, without_credentials
from neurofold.storage.heartbeat import Silence, heartbeat
from neurofold.storage.workspace import Workspace

CLIENT_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "5",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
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
    return f"sqlite:///{workspace.local / DATABASE}"


@contextmanager
def registry(workspace: Workspace) -> Iterator[Any]:
    """An MlflowClient. Calls retry a bounded number of times; then the error names the service."""
    stay_offline()
    uri = tracking_uri(workspace)
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    try:
        with environment(unless_set(CLIENT_DEFAULTS)):
            if is_embedded() and not is_read_only(workspace.local, workspace.local / DATABASE):
                _set_up(workspace)
            yield MlflowClient(uri, uri)
    except MlflowException as error:
        cause = str(error).replace(uri.rstrip("/"), without_credentials(uri))[:400]
        raise ServiceError(
            f"MLflow at {without_credentials(uri)} failed: {cause}\nCheck that it is up, and "
            "check MLFLOW_TRACKING_URI, "
            "MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD. Then run the same command again."
        ) from None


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
