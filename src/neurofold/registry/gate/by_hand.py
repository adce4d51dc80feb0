"""Choosing the champion by hand."""

from typing import Any

from neurofold.errors import InputError
from neurofold.registry.gate.history import crown, events_of, may_return
from neurofold.registry.gate.outside import changing
from neurofold.registry.gate.standing import standing_of
from neurofold.registry.identity import current_user
from neurofold.registry.references import CHALLENGER
from neurofold.registry.versions import find_version, holder, versions_of
from neurofold.registry.webhook import announce


def candidate(client: Any, reference: str) -> Any:
    """The version that `promote` means: a bare NAME is its challenger."""
    return find_version(
        client, reference if "@" in reference or "/" in reference else f"{reference}@{CHALLENGER}"
    )


def promote(client: Any, reference: str, by: str, reason: str) -> Any:
    """Make a version champion, whatever the gate said, unless a policy forbids it."""
    version, account = candidate(client, reference), current_user(client)
    name, number = version.name, str(version.version)
    with changing(client, name):
        standing = standing_of(client, name, number)
        if objection := standing and standing.objection():
            raise objection
        crown(client, name, number, "promoted", by, reason, account)
    announce("promoted", name, f"{_named(by, account)} promoted {name}/{number}.", number)
    return version


def rollback(client: Any, name: str, by: str, reason: str) -> Any:
    """Give the title back to the champion before this one. Doing so again goes further back."""
    versions_of(client, name)  # An unknown name takes no lock.
    account = current_user(client)
    with changing(client, name):
        current = holder(client, name)
        earlier = [v for v in versions_of(client, name) if may_return(v) and str(v.version) != current]
        if not earlier:
            raise InputError(
                name, "has no earlier champion", f"Choose a version: neurofold promote {name}/VERSION."
            )
        version = max(earlier, key=lambda version: events_of(version)[-1]["time_ms"])
        number = str(version.version)
        crown(client, name, number, "restored", by, reason, account)
    announce("restored", name, f"{_named(by, account)} rolled {name} back to version {number}.", number)
    return version


def _named(by: str, account: str) -> str:
    return by if by == account else f"{by} (as {account})"
