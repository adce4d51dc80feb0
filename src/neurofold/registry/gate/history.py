"""The record of every change of champion, and of every review: a tag `KIND.NANOSECONDS` for each."""

import json
import time
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from neurofold.registry.references import CHALLENGER, CHAMPION
from neurofold.registry.store import allowing
from neurofold.registry.versions import holder, versions_of

GATE = "the gate"
"""Who promotes a version if nobody does by hand."""
CROWNING = ("promoted", "restored", "moved")
"""The actions by which a version becomes champion. It ceases by `replaced`, `rolled back` or `removed`."""


def entry(after_ms: int, action: str, by: str, reason: str, **details: Any) -> tuple[int, str]:
    """The time in nanoseconds and the text of a new record. It follows the last one, even by a slow clock."""
    now = max(time.time_ns(), (after_ms + 1) * 10**6)
    fields = {
        "format": 1,
        "action": action,
        "by": by[:200],
        "reason": reason[:2000],
        "time": datetime.fromtimestamp(now / 1e9, UTC).isoformat(timespec="seconds"),
        "time_ms": now // 10**6,
    }
    return now, json.dumps(fields | details, ensure_ascii=False)


def record(
    client: Any, name: str, number: str, kind: str, action: str, by: str, reason: str, **details: Any
) -> None:
    """Add an `event` or a `review` to a version. Call it under the model's lock."""
    earlier = (r["time_ms"] for v in versions_of(client, name) for r in (*events_of(v), *reviews_of(v)))
    now, text = entry(max(earlier, default=0), action, by, reason, **details)
    client.set_model_version_tag(name, number, f"{kind}.{now}", text)


def events_of(version: Any) -> list[dict[str, Any]]:
    """A version's changes of title, oldest first: action, by, reason and time."""
    return _records(version, "event")


def reviews_of(version: Any) -> list[dict[str, Any]]:
    """Its approvals and rejections, in the same form."""
    return _records(version, "review")


def _records(version: Any, kind: str) -> list[dict[str, Any]]:
    found = [json.loads(value) for key, value in sorted(version.tags.items()) if key.startswith(f"{kind}.")]
    # MLflow copies a version with its tags, but the original's titles and approvals were never the copy's.
    since_ms = version.creation_timestamp if is_copy(version) else 0
    return [each for each in found if each["time_ms"] >= since_ms]


def is_copy(version: Any) -> bool:
    """Whether MLflow made it from another version."""
    return version.source.startswith("models:/")


def recorded_champion(versions: Iterable[Any]) -> str | None:
    """Who is champion according to the history. Within a millisecond, one leaves before the next comes."""
    events = [(e["time_ms"], e["action"] in CROWNING, str(v.version)) for v in versions for e in events_of(v)]
    _, crowned, number = max(events, default=(0, False, None))
    return number if crowned else None


def may_return(version: Any) -> bool:
    """Whether its last time as champion broke no policy, and did not end in a rollback."""
    events = events_of(version)
    crownings = [event for event in events if event["action"] in CROWNING]
    if crownings and crownings[-1].get("broke_policy"):
        return False
    return bool(events) and events[-1]["action"] != "rolled back"


def crown(client: Any, name: str, number: str, action: str, by: str, reason: str, account: str = "") -> None:
    """Make a version champion. Call it under the model's lock, and only if the policy allows it."""
    previous = holder(client, name)
    client.set_registered_model_alias(name, CHAMPION, number)
    details = {"account": account} if account not in ("", by) else {}
    changes = {previous: "rolled back" if action == "restored" else "replaced", number: action}
    for changed, what in changes.items():
        if changed is not None:
            record(client, name, changed, "event", what, by, reason, **details)
    end_challenge(client, name, number)


def end_challenge(client: Any, name: str, number: str) -> None:
    """Take the alias `challenger` from this version. With EDIT, one may move aliases but remove none."""
    if holder(client, name, CHALLENGER) == number:
        with allowing("PERMISSION_DENIED"):
            client.delete_registered_model_alias(name, CHALLENGER)
