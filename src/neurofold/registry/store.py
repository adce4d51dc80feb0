"""Reaching MLflow: the server that MLFLOW_TRACKING_URI names, or else SQLite in the workspace."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from filelock import FileLock

from neurofold._internal.offline import stay_offline
from neurofold.errors import InputError, ServiceError
from neurofold.registry.embedded import DATABASE, create_store, rehome
from neurofold.storage.access import disk_errors, without_credentials
from neurofold.storage.workspace import Workspace

LEASE_S = 30
"""A lock is held for a few calls. One that stays this long belongs to a process that died."""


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
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "5")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    uri = tracking_uri(workspace)
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    try:
        if is_embedded():
            with disk_errors(workspace.local):
                workspace.local.mkdir(parents=True, exist_ok=True)
                # Two first runs would otherwise both create the tables.
                with FileLock(workspace.local / "mlflow.lock"):
                    create_store(workspace.local)
                    rehome(workspace.local)
                    client = MlflowClient(uri, uri)
                    client.search_registered_models(max_results=1)
        else:
            client = MlflowClient(uri, uri)
        yield client
    except MlflowException as error:
        cause = str(error).replace(uri.rstrip("/"), without_credentials(uri))[:400]
        raise ServiceError(
            f"MLflow at {without_credentials(uri)} failed: {cause}\nCheck that it is up, and "
            "check MLFLOW_TRACKING_URI, "
            "MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD. Then run the same command again."
        ) from None


def prepare(workspace: Workspace) -> None:
    """Take the seconds that MLflow needs to load, and to make a new embedded store. No server is asked.

    It is only for a process of our own.
    """
    stay_offline()
    import_module("mlflow.pyfunc")
    if is_embedded():
        with registry(workspace):
            pass
    # Saving a model would list the modules of every installed package, to find the versions of some that
    # have no metadata. Ours all have. Should MLflow rename this, it only takes that second again.
    vars(import_module("mlflow.utils.requirements_utils"))["_MODULES_TO_PACKAGES"] = {}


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
    lock, holder, since = f"{name} lock", None, time.monotonic()
    while True:
        # On a conflict MLflow looks the holder up, and by then it may be gone.
        with allowing("RESOURCE_ALREADY_EXISTS", "RESOURCE_DOES_NOT_EXIST"):
            ours = client.create_registered_model(
                lock, description="Held for a moment while neurofold changes a model."
            )
            break
        with allowing("RESOURCE_DOES_NOT_EXIST"):
            created = client.get_registered_model(lock).creation_timestamp
            if created != holder:
                holder, since = created, time.monotonic()
            elif time.monotonic() - since > LEASE_S:
                client.delete_registered_model(lock)
        time.sleep(0.2)
    try:
        yield
    finally:
        with suppress(Exception):  # If the server is gone, the lease runs out.
            if client.get_registered_model(lock).creation_timestamp == ours.creation_timestamp:
                client.delete_registered_model(lock)
