"""The commands about a model's policy, and the accounts of those who approve."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from neurofold.cli.logs import quiet_reading
from neurofold.cli.models import Reason, connected
from neurofold.cli.options import DEFAULT_WORKSPACE, Json, WorkspaceOption
from neurofold.cli.terminal import print_json, print_notices, print_table
from neurofold.errors import InputError, Notice

if TYPE_CHECKING:
    from neurofold.registry.gate.policy import Change

Version = Annotated[str, typer.Argument(metavar="NAME/VERSION", help="The pending version.")]
Person = Annotated[str, typer.Argument(help="The person's account.")]
accounts = typer.Typer(help="People's accounts on the MLflow server.", no_args_is_help=True)


def policy(
    name: Annotated[str, typer.Argument(help="The model's name.")],
    approvers: Annotated[
        int | None, typer.Option(min=1, help="How many people must approve a version.")
    ] = None,
    shadowed: Annotated[int | None, typer.Option(min=0, help="How many cases it must have shadowed.")] = None,
    log: Annotated[str | None, typer.Option(metavar="PLACE", help="The place of `serve --log`.")] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Let the gate promote again.")] = False,
    reason: Annotated[str, typer.Option(help="Why; it is stored with the change.")] = "",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    as_json: Json = False,
) -> None:
    """Show, set or remove what a version needs to become champion. Options that are left out stay."""
    options = {"approvers": approvers, "shadowed": shadowed, "log": log}
    given = {key: value for key, value in options.items() if value is not None}
    if remove and given:
        raise InputError("--remove", f"contradicts --{next(iter(given))}", "Give one of them.")
    if given or remove:
        _change(name, given, reason, workspace)
    changes = _changes(name, workspace)
    now = changes[-1].policy if changes else None
    if as_json:
        history = [change.model_dump() for change in changes]
        print_json({"name": name, "policy": now and now.model_dump(), "changes": history})
        return
    place = f" Its log is {now.log}" if now and now.log else ""
    print(f"The policy of {name} asks for {now}.{place}" if now else f"{name} has no policy.")
    if changes:
        rows = [(c.time, c.action, c.policy or "", c.by, c.reason) for c in changes]
        print_table(["Time", "Action", "Asks for", "By", "Reason"], rows)


def _change(name: str, given: dict[str, Any], reason: str, workspace: str) -> None:
    """With nothing given, the policy is removed."""
    with connected(workspace) as client:
        from neurofold.registry.gate.approval import set_policy
        from neurofold.registry.versions import model_names

        names = model_names(client)
        set_policy(client, name, given or None, reason)
    if name not in names:
        others = f" The other models are: {', '.join(names)}." if names else ""
        print_notices([Notice("new-model", f"{name} is new: the policy awaits its first version.{others}")])


def _changes(name: str, workspace: str) -> "list[Change]":
    from neurofold.registry.store import registry
    from neurofold.storage.workspace import Workspace

    place = Workspace(workspace)
    with quiet_reading(place), registry(place) as client:
        from neurofold.registry.gate.outside import catch_up
        from neurofold.registry.gate.policy import changes_of

        catch_up(client, name)
        return changes_of(client, name)


def approve(
    model: Version,
    reason: Reason,
    log: Annotated[
        str | None, typer.Option(metavar="PLACE", help="The log, if the policy names none.")
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Approve a pending version, as your MLflow account. With enough approvals it becomes champion."""
    with connected(workspace) as client:
        from neurofold.registry.gate.approval import approve

        standing = approve(client, model, reason, log)
    crowned = standing.champion == str(standing.version.version) and not standing.pending
    print(f"{standing.reference} is {'champion' if crowned else standing.status or 'not champion yet'}.")


def reject(model: Version, reason: Reason, workspace: WorkspaceOption = DEFAULT_WORKSPACE) -> None:
    """Reject a pending version for good, as your MLflow account."""
    with connected(workspace) as client:
        from neurofold.registry.gate.approval import reject

        standing = reject(client, model, reason)
    print(f"{standing.reference} is rejected.")
    if standing.champion == str(standing.version.version):
        print(f"It still has the alias champion: neurofold rollback {standing.version.name} --reason TEXT")


@contextmanager
def _server() -> Iterator[Any]:
    from neurofold.registry.store import registry
    from neurofold.storage.workspace import Workspace

    if not os.environ.get("MLFLOW_TRACKING_URI", "").startswith("http"):
        raise InputError(
            "MLFLOW_TRACKING_URI", "names no server", "Only a shared MLflow server has accounts."
        )
    with registry(Workspace(DEFAULT_WORKSPACE)) as client:
        yield client


@accounts.command("add")
def add_account(
    name: Person,
    train: Annotated[bool, typer.Option("--train", help="May continue everybody's runs.")] = False,
    approve: Annotated[
        list[str] | None, typer.Option(metavar="MODEL", help="May approve, promote and add its versions.")
    ] = None,
    admin: Annotated[bool, typer.Option("--admin", help="May do everything, and manage accounts.")] = False,
) -> None:
    """Add a person who may read, and print their password. To one who exists, add rights."""
    from neurofold.cluster.accounts import add

    with _server() as client:
        password = add(client, name, train=train, approve=approve or (), admin=admin)
    print(password or f"{name} has those rights now, and the same password.")


@accounts.command("list")
def list_accounts(as_json: Json = False) -> None:
    """Show each account and its rights."""
    from neurofold.cluster.accounts import accounts

    with _server() as client:
        found = accounts(client)
    if as_json:
        print_json({"accounts": [asdict(each) for each in found]})
        return
    mark = {True: "yes", False: ""}
    rows = [(each.name, mark[each.admin], mark[each.trains], ", ".join(each.approves)) for each in found]
    print_table(["Account", "Administrator", "Trains", "Approves"], rows)


@accounts.command("password")
def renew_password(name: Person) -> None:
    """Replace your password, or as an administrator anybody's, and print the new one."""
    from neurofold.cluster.accounts import renew_password

    with _server() as client:
        print(renew_password(client, name))


@accounts.command("remove")
def remove_account(name: Person) -> None:
    """Remove a person. Their runs and approvals keep their name."""
    from neurofold.cluster.accounts import remove

    with _server() as client:
        remove(client, name)
    print(f"{name} is removed.")
