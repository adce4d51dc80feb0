"""Entering in the history that the alias `champion` was changed outside neurofold, as in MLflow's UI."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from neurofold._internal.progress import log, log_step
from neurofold.registry.gate.history import events_of, record, recorded_champion
from neurofold.registry.gate.policy import policy_of
from neurofold.registry.gate.standing import Standing
from neurofold.registry.store import exclusive
from neurofold.registry.versions import holder, versions_of
from neurofold.registry.webhook import announce, receiver

UNKNOWN = "unknown"
"""MLflow keeps no record of who changed an alias, or when."""


@contextmanager
def changing(client: Any, name: str) -> Iterator[None]:
    """Hold a model's lock, with a history that is up to date."""
    breaches = []
    try:
        with exclusive(client, name):
            _record_move(client, name)
            breaches = _unannounced(versions_of(client, name))
            for number, event in breaches:
                client.set_model_version_tag(name, number, _announced(event), "true")
            yield
    finally:
        for number, event in breaches:
            announce("bypassed", name, f"The policy of {name} was broken. {event['reason']}", number)


def catch_up(client: Any, name: str) -> None:
    """Bring the history up to date if this process may write. If it is, nothing is locked or written."""
    versions = versions_of(client, name)
    if not any("key" in version.tags for version in versions):  # Another program's model.
        return
    if recorded_champion(versions) != holder(client, name) or _unannounced(versions):
        try:
            with changing(client, name):
                pass
        except Exception:  # A reader's account, a backup or a full disk. The next writer does it.
            log.info("The history of %s could not be written", name, exc_info=True)
            log_step(
                "history", f"The champion of {name} was changed outside neurofold; it cannot be recorded now"
            )


def _record_move(client: Any, name: str) -> None:
    before, now = recorded_champion(versions_of(client, name)), holder(client, name)
    if before == now:
        return
    policy = policy_of(client, name)
    broke = policy is not None
    if policy and now:
        broke = Standing(client.get_model_version(name, now), policy, before).objection() is not None
    what = f"moved to {name}/{now}" if now else f"removed from {name}/{before}"
    reason = f"The alias champion was {what} outside neurofold, as in MLflow's UI."
    details = {"broke_policy": True} if broke else {}
    if now is None:
        record(client, name, str(before), "event", "removed", UNKNOWN, reason, **details)
    else:
        if before:
            record(client, name, before, "event", "replaced", UNKNOWN, reason)
        record(client, name, now, "event", "moved", UNKNOWN, reason, **details)
    log_step("history", f"{reason} That broke the policy." if broke else reason)


def _unannounced(versions: list[Any]) -> list[tuple[str, dict[str, Any]]]:
    """Whoever sees a breach first may have no webhook. It then waits for a process that has one."""
    if not receiver():
        return []
    return [
        (str(version.version), event)
        for version in versions
        for event in events_of(version)
        if event.get("broke_policy") and _announced(event) not in version.tags
    ]


def _announced(event: dict[str, Any]) -> str:
    return f"announced.{event['time_ms']}"
