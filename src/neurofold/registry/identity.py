"""Who is acting, and who started a run."""

import getpass
import os
from http import HTTPStatus
from typing import Any

STARTED_BY = "mlflow.user"
"""The tag of a run that names who started it. MLflow's pages show it as "Created by"."""
CURRENT_USER = "/api/2.0/mlflow/users/current"


def current_user(client: Any) -> str:
    """The account that MLflow authenticates, or this machine's login if it has no accounts."""
    from mlflow.utils.credentials import get_default_host_creds
    from mlflow.utils.rest_utils import http_request, verify_rest_response

    if client.tracking_uri.startswith("http"):
        response = http_request(get_default_host_creds(client.tracking_uri), CURRENT_USER, "GET")
        # A server without MLflow's own accounts, or a proxy before it, has no such route.
        if response.status_code not in (HTTPStatus.NOT_FOUND, HTTPStatus.FORBIDDEN):
            answer = verify_rest_response(response, CURRENT_USER).json()
            if user := answer.get("user"):
                return user["username"]
    return login()


def login() -> str:
    """The user's name on this machine."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run under a number that has no name.
        return f"uid {os.getuid()}"


def started_by(client: Any) -> str:
    """The value of `STARTED_BY`. MLflow sees a pipeline as its account, so the pipeline names the person."""
    return os.environ.get("NEUROFOLD_STARTED_BY", "").strip() or current_user(client)
