"""People's accounts on the shared MLflow server. Passwords are made here, so none is weak or typed."""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from neurofold.cluster.tracking_server import ACCOUNTS
from neurofold.errors import InputError, suggest
from neurofold.registry.identity import current_user
from neurofold.registry.store import allowing
from neurofold.registry.versions import model_names

# A colon would end the name in a login, and clients disagree on how to encode letters beyond ASCII.
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]*")
WRITES = ("EDIT", "MANAGE")


@dataclass(frozen=True)
class Account:
    """`approves` names models, and `*` stands for all."""

    name: str
    admin: bool
    trains: bool
    approves: list[str]


def accounts(client: Any) -> list[Account]:
    """Every account, with the rights that it has beyond reading."""
    found = []
    for name, admin in sorted(_users(client).items()):
        places = _writable(client, name)
        models = sorted(model for kind, model in places if kind == "registered_model")
        found.append(Account(name, admin, ("experiment", "*") in places, models))
    return found


def add(
    client: Any, name: str, *, train: bool = False, approve: Sequence[str] = (), admin: bool = False
) -> str | None:
    """Give a person these rights, beside those that they have. Returns the password of a new account."""
    _check_person(name)
    known = model_names(client)
    for model in approve:
        if model not in known:
            remedy = f"Train it or set its policy first. {suggest(model, known)}"
            raise InputError(model, "no model has this name", remedy)
    password = None
    if name not in _users(client):
        password = _new_password()
        _call(client, "POST", "2.0", "create", username=name, password=password)
    for model in approve:
        _grant(client, name, "registered_model", model)
    if train:
        _grant(client, name, "experiment", "*")
    if admin:
        _call(client, "PATCH", "2.0", "update-admin", username=name, is_admin=True)
    return password


def remove(client: Any, name: str) -> None:
    """Their runs, versions and approvals keep their name."""
    _check_known(client, name)
    _call(client, "DELETE", "2.0", "delete", username=name)


def renew_password(client: Any, name: str) -> str:
    """One's own, or as an administrator anybody's."""
    from mlflow.utils.credentials import get_default_host_creds

    _check_person(name)
    if name != current_user(client):
        _check_known(client, name)
    password, current = _new_password(), get_default_host_creds(client.tracking_uri).password
    _call(
        client, "PATCH", "2.0", "update-password", username=name, password=password, current_password=current
    )
    return password


def _new_password() -> str:
    return secrets.token_hex(16)


def _check_person(name: str) -> None:
    if name in ("admin", *ACCOUNTS):
        raise InputError(
            name, "is the cluster's own account, in the secret neurofold-mlflow", "Name a person."
        )
    if not NAME.fullmatch(name):
        raise InputError(name, "cannot be an account's name", "Use ASCII letters, digits and . _ @ - alone.")


def _check_known(client: Any, name: str) -> None:
    _check_person(name)
    if name not in (names := _users(client)):
        raise InputError(name, "has no account", suggest(name, names))


def _users(client: Any) -> dict[str, bool]:
    """For each name, whether it is an administrator's."""
    me = _call(client, "GET", "2.0", "current")["user"]
    if not me["is_admin"]:
        remedy = "Set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD to those of one."
        raise InputError(me["username"], "is not an administrator of MLflow", remedy)
    return {user["username"]: user["is_admin"] for user in _call(client, "GET", "2.0", "list")["users"]}


def _writable(client: Any, name: str) -> set[tuple[str, str]]:
    held = _call(client, "GET", "3.0", "permissions/list", username=name)["permissions"]
    return {
        (each["resource_type"], each["resource_pattern"]) for each in held if each["permission"] in WRITES
    }


def _grant(client: Any, name: str, kind: str, which: str) -> None:
    """MLflow refuses a second grant on one thing, so a lesser one goes first."""
    place = {"username": name, "resource_type": kind, "resource_id": which}
    if (kind, which) not in _writable(client, name):
        with allowing("RESOURCE_DOES_NOT_EXIST"):
            _call(client, "POST", "3.0", "permissions/revoke", **place)
        _call(client, "POST", "3.0", "permissions/grant", **place, permission="EDIT")


def _call(client: Any, method: str, version: str, action: str, **fields: Any) -> Any:
    """MLflow's own client for these routes imports its whole server."""
    from mlflow.utils.credentials import get_default_host_creds
    from mlflow.utils.rest_utils import http_request, verify_rest_response

    route = f"/api/{version}/mlflow/users/{action}"
    sent: dict[str, Any] = {"params" if method == "GET" else "json": fields}
    response = http_request(get_default_host_creds(client.tracking_uri), route, method, **sent)
    return verify_rest_response(response, route).json()
