"""What a registered model asks of a new champion. Each change is a tag on it; the last one holds."""

import re
from typing import Any, Literal

from pydantic import BaseModel, NonNegativeInt, PositiveInt, ValidationError

from neurofold.registry.store import allowing

TAG = re.compile(r"policy\.\d{19}")


class Policy(BaseModel, frozen=True):
    """How many people must approve a version, and how many cases it must have shadowed by then."""

    approvers: PositiveInt = 1
    shadowed: NonNegativeInt = 0
    log: str | None = None
    """The place of `serve --log`."""

    def __str__(self) -> str:
        people = "1 approver" if self.approvers == 1 else f"{self.approvers} approvers"
        cases = "1 shadowed case" if self.shadowed == 1 else f"{self.shadowed} shadowed cases"
        return f"{people} and {cases}" if self.shadowed else people


class Unreadable(Policy, frozen=True):
    """Stands for a damaged or newer policy. Nothing meets it, and a rollback remains possible."""

    def __str__(self) -> str:
        return "something that this neurofold cannot read"


class Change(BaseModel, frozen=True):
    """One setting or removal of a policy."""

    format: Literal[1]
    action: str
    by: str
    reason: str
    time: str
    time_ms: int
    policy: Policy | None


def changes_of(client: Any, name: str) -> list[Change]:
    """The history of a model's policy, oldest first."""
    with allowing("RESOURCE_DOES_NOT_EXIST"):
        tags = client.get_registered_model(name).tags
        return [_parsed(key, tags[key]) for key in sorted(tags) if TAG.fullmatch(key)]
    return []


def policy_of(client: Any, name: str) -> Policy | None:
    """The policy in force."""
    changes = changes_of(client, name)
    return changes[-1].policy if changes else None


def _parsed(key: str, text: str) -> Change:
    try:
        return Change.model_validate_json(text)
    except ValidationError:
        time_ms = int(key.partition(".")[2]) // 10**6
        return Change(
            format=1, action="unreadable", by="", reason="", time="", time_ms=time_ms, policy=Unreadable()
        )
