"""The gate between challenger and champion, and the record of every change of champion."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel

from neurofold.data.cohort import Cohort
from neurofold.errors import InputError, Notice
from neurofold.evaluation.audit.drift import DRIFT_P as DRIFT_P
from neurofold.evaluation.audit.drift import drift_notices
from neurofold.evaluation.summary import Summary
from neurofold.registry.gate.conditions import against, on_its_own
from neurofold.registry.gate.head_to_head import Match, drift_since, match
from neurofold.registry.held_out import fetch_held_out
from neurofold.registry.store import exclusive
from neurofold.registry.tracking import Run
from neurofold.registry.versions import CHALLENGER, CHAMPION, aliased, download, find_version, versions_of
from neurofold.registry.webhook import announce
from neurofold.storage.workspace import Workspace
from neurofold.training.outcome import Outcome

GATE = "the gate"
"""Who promotes a version if nobody does by hand."""


class Decision(BaseModel, frozen=True):
    """What the gate decided; it is stored on the version as the tag `decision`."""

    format: int = 1
    promoted: bool
    reasons: tuple[str, ...]
    drift: dict[str, Any] | None = None
    comparison: dict[str, Any] | None = None
    """The figures of its `Match` with the champion, if there was one."""

    @property
    def notices(self) -> list[Notice]:
        """A warning if the new recordings differ from the champion's training data."""
        if not self.drift:
            return []
        sentence = "The new recordings differ from the champion's training data"
        return drift_notices(self.drift["measures"], sentence, self.drift.get("heeds_gain", True))


def decision_of(version: Any) -> Decision | None:
    """The stored decision, if the version has been through the gate."""
    return Decision.model_validate_json(version.tags["decision"]) if "decision" in version.tags else None


def apply_gate(
    run: Run,
    workspace: Workspace,
    version: Any,
    cohort: Cohort,
    final: Outcome,
    summary: Summary,
    folds: Sequence[Outcome] = (),
) -> Decision:
    """Make a new version challenger, and champion if it passes. A version is judged once, so that a rerun
    never undoes a rollback or an alias moved by hand."""
    client, name, number = run.client, version.name, str(version.version)
    while (decision := decision_of(client.get_model_version(name, number))) is None:
        champion = aliased(client, name, CHAMPION)
        decision = _judge(run, workspace, version, champion, cohort, final, summary, folds)
        with exclusive(client, name):
            # Scoring takes long, so it runs outside the lock; if the champion changed meanwhile, judge again.
            moved = _number(aliased(client, name, CHAMPION)) != _number(champion)
            if moved or decision_of(client.get_model_version(name, number)):
                continue
            client.set_registered_model_alias(name, CHALLENGER, number)
            if decision.promoted:
                _crown(client, name, number, "promoted", GATE, " ".join(decision.reasons))
            client.set_model_version_tag(name, number, "decision", decision.model_dump_json())
        event = "promoted" if decision.promoted else "refused"
        announce(event, name, f"The gate {event} {name}/{number}. {' '.join(decision.reasons)}", number)
    return decision


def _judge(
    run: Run,
    workspace: Workspace,
    version: Any,
    champion: Any,
    cohort: Cohort,
    final: Outcome,
    summary: Summary,
    folds: Sequence[Outcome],
) -> Decision:
    verdicts, drift, result = on_its_own(cohort, summary, folds), None, None
    if champion is None or _number(champion) == _number(version):
        verdicts.append((True, "There is no champion to beat."))
    else:
        rival = download(run.client, champion)
        drift = drift_since(workspace, cohort, rival)
        target = rival.trained.info.target
        stored = (
            fetch_held_out(run.client, champion, cohort, target)
            if target.task == cohort.target.task
            else None
        )
        result = match(workspace, cohort, final, rival, summary.level, folds, stored)
        verdicts.append(against(result, cohort.study.gate, str(champion.version), _overlapped(run, champion)))
    if cohort.study.promotion == "manual":
        verdicts.append((False, "Promotion is manual."))
    reasons = [reason for _, reason in sorted(verdicts, key=lambda verdict: verdict[0])]
    promoted = all(passed for passed, _ in verdicts)
    if not promoted:
        reference = f"{version.name}/{version.version}"
        reasons.append(
            f"It can be used as it is, with `neurofold predict {reference} FILE`, or made champion with "
            f"`neurofold promote {reference} --reason TEXT`."
        )
    comparison = asdict(result) if isinstance(result, Match) else None
    return Decision(promoted=promoted, reasons=tuple(reasons), drift=drift, comparison=comparison)


def _overlapped(run: Run, champion: Any) -> bool:
    """Whether the champion won through the gate while this run was under way. A choice by hand is no race."""
    events = events_of(champion)
    return bool(events) and events[-1]["by"] == GATE and events[-1]["time_ms"] > run.attempt_started_ms


def promote(client: Any, reference: str, by: str, reason: str) -> Any:
    """Make a version champion by hand. A bare NAME means its challenger."""
    version = find_version(
        client, reference if "@" in reference or "/" in reference else f"{reference}@{CHALLENGER}"
    )
    with exclusive(client, version.name):
        _crown(client, version.name, str(version.version), "promoted", by, reason)
    announce("promoted", version.name, f"{by} promoted {version.name}/{version.version}.", version.version)
    return version


def rollback(client: Any, name: str, by: str, reason: str) -> Any:
    """Give the title back to the champion before this one. Doing so again goes further back."""
    find_version(client, name)
    with exclusive(client, name):
        current = _number(aliased(client, name, CHAMPION))
        earlier = []
        for version in versions_of(client, name):
            events = events_of(version)
            if events and events[-1]["action"] != "rolled back" and _number(version) != current:
                earlier.append((events[-1]["time_ms"], version))
        if not earlier:
            raise InputError(
                name, "has no earlier champion", f"Choose a version: neurofold promote {name}/VERSION."
            )
        version = max(earlier, key=lambda pair: pair[0])[1]
        _crown(client, name, str(version.version), "restored", by, reason)
    announce("restored", name, f"{by} rolled {name} back to version {version.version}.", version.version)
    return version


def events_of(version: Any) -> list[dict[str, Any]]:
    """A version's changes of title, oldest first: action, by, reason and time."""
    events = [json.loads(value) for key, value in sorted(version.tags.items()) if key.startswith("event.")]
    # MLflow copies a version with its tags, but the original's titles were never the copy's.
    since_ms = version.creation_timestamp if version.source.startswith("models:/") else 0
    return [event for event in events if event["time_ms"] >= since_ms]


def _crown(client: Any, name: str, number: str, action: str, by: str, reason: str) -> None:
    previous = _number(aliased(client, name, CHAMPION))
    client.set_registered_model_alias(name, CHAMPION, number)
    if _number(aliased(client, name, CHALLENGER)) == number:
        client.delete_registered_model_alias(name, CHALLENGER)
    changes = {previous: "rolled back" if action == "restored" else "replaced", number: action}
    for changed, what in changes.items():
        if changed is not None:
            now = time.time_ns()
            when = datetime.fromtimestamp(now / 1e9, UTC).isoformat(timespec="seconds")
            event = {
                "format": 1,
                "action": what,
                "by": by[:200],
                "reason": reason[:2000],
                "time": when,
                "time_ms": now // 10**6,
            }
            client.set_model_version_tag(name, changed, f"event.{now}", json.dumps(event, ensure_ascii=False))


def _number(version: Any | None) -> str | None:
    return None if version is None else str(version.version)
