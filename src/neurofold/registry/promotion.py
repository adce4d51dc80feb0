"""The gate between challenger and champion, and the record of every change of champion."""

import json
import time
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel

from neurofold.data.cohort import Cohort
from neurofold.errors import InputError, Notice
from neurofold.evaluation.summary import Summary
from neurofold.registry.contest import drift_since, match
from neurofold.registry.package import Package
from neurofold.registry.store import exclusive
from neurofold.registry.tracking import Run
from neurofold.registry.versions import CHALLENGER, CHAMPION, aliased, download, find_version, versions_of
from neurofold.storage.workspace import Workspace
from neurofold.training.outcome import Outcome

DRIFT_P = 0.01


class Decision(BaseModel, frozen=True):
    """What the gate decided; it is stored on the version as the tag `decision`."""

    format: int = 1
    promoted: bool
    reasons: tuple[str, ...]
    drift: dict[str, Any] | None = None

    @property
    def notices(self) -> list[Notice]:
        """A warning if the new recordings differ from the champion's training data."""
        measures = self.drift["measures"] if self.drift else {}
        moved = [f"{name} x{found['ratio']:.2f}" for name, found in measures.items() if found["p"] < DRIFT_P]
        message = f"The new recordings differ from the champion's training data: {', '.join(moved)}."
        return [Notice("drift", message)] if moved else []


def decision_of(version: Any) -> Decision | None:
    """The stored decision, if the version has been through the gate."""
    return Decision.model_validate_json(version.tags["decision"]) if "decision" in version.tags else None


def enter_contest(
    run: Run, workspace: Workspace, version: Any, cohort: Cohort, final: Outcome, summary: Summary
) -> Decision:
    """Make a new version challenger, and champion if it passes. A version is judged once, so that a rerun
    never undoes a rollback or an alias moved by hand."""
    client, name, number = run.client, version.name, str(version.version)
    while (decision := decision_of(client.get_model_version(name, number))) is None:
        champion = aliased(client, name, CHAMPION)
        decision = _judge(run, workspace, version, champion, cohort, final, summary)
        with exclusive(client, name):
            # Scoring takes long, so it runs outside the lock; if the champion changed meanwhile, judge again.
            moved = _number(aliased(client, name, CHAMPION)) != _number(champion)
            if moved or decision_of(client.get_model_version(name, number)):
                continue
            client.set_registered_model_alias(name, CHALLENGER, number)
            if decision.promoted:
                _crown(client, name, number, "promoted", "the gate", " ".join(decision.reasons))
            client.set_model_version_tag(name, number, "decision", decision.model_dump_json())
    return decision


def _judge(
    run: Run,
    workspace: Workspace,
    version: Any,
    champion: Any,
    cohort: Cohort,
    final: Outcome,
    summary: Summary,
) -> Decision:
    gate, metrics = cohort.study.gate, summary.metrics[summary.level]
    verdicts = []
    for metric, least in gate.minimum.items():
        value = metrics[metric]
        passed = value is not None and value >= least
        shown = "undefined" if value is None else f"{value:.3f}"
        verdicts.append(
            (
                passed,
                f"Its {summary.level} {metric}, {shown}, {'meets' if passed else 'is below'} the "
                f"minimum of {least:g}.",
            )
        )
    if excluded := len(cohort.excluded):
        passed = excluded <= gate.max_excluded_share * (excluded + len(cohort.members))
        verdicts.append(
            (
                passed,
                f"{excluded} recordings failed validation; gate.max_excluded_share is "
                f"{gate.max_excluded_share:g}.",
            )
        )
    drift = None
    if champion is None or _number(champion) == _number(version):
        verdicts.append((True, "There is no champion to beat."))
    else:
        rival = download(run.client, champion)
        drift = drift_since(workspace, cohort, rival)
        # Of two runs that overlap, the later to finish gets no margin, or the worse one could stay champion.
        overlapped = any(event["time_ms"] > run.started_ms for event in events_of(champion))
        verdicts.append(
            _against(
                workspace, cohort, final, summary.level, rival, champion, 0 if overlapped else gate.margin
            )
        )
    if cohort.study.promotion == "manual":
        verdicts.append((False, "Promotion is manual: use `neurofold promote`."))
    reasons = tuple(reason for _, reason in sorted(verdicts, key=lambda verdict: verdict[0]))
    return Decision(promoted=all(passed for passed, _ in verdicts), reasons=reasons, drift=drift)


def _against(
    workspace: Workspace,
    cohort: Cohort,
    final: Outcome,
    level: str,
    rival: Package,
    champion: Any,
    margin: float,
) -> tuple[bool, str]:
    result = match(workspace, cohort, final, rival, level)
    if isinstance(result, str):
        return False, f"No fair comparison with version {champion.version} exists: {result}."
    passed = result.challenger >= result.champion - margin - 1e-12
    return passed, (
        f"On {result.subjects} subjects that neither trained on, its {cohort.study.gate.metric} is "
        f"{result.challenger:.3f} against {result.champion:.3f} for version {champion.version}: "
        f"{'no worse within' if passed else 'worse by more than'} the margin of {margin:g}."
    )


def promote(client: Any, reference: str, by: str, reason: str) -> Any:
    """Make a version champion by hand. A bare NAME means its challenger."""
    version = find_version(
        client, reference if "@" in reference or "/" in reference else f"{reference}@{CHALLENGER}"
    )
    with exclusive(client, version.name):
        _crown(client, version.name, str(version.version), "promoted", by, reason)
    return version


def rollback(client: Any, name: str, by: str, reason: str) -> Any:
    """Give the title back to the champion before this one. Doing so again goes further back."""
    find_version(client, name)
    with exclusive(client, name):
        current = _number(aliased(client, name, CHAMPION))
        earlier = [
            (events[-1]["time_ms"], version)
            for version in versions_of(client, name)
            if (events := events_of(version))
            and events[-1]["action"] != "rolled back"
            and _number(version) != current
        ]
        if not earlier:
            raise InputError(
                name, "has no earlier champion", f"Choose a version: neurofold promote {name}/VERSION."
            )
        version = max(earlier, key=lambda pair: pair[0])[1]
        _crown(client, name, str(version.version), "restored", by, reason)
    return version


def events_of(version: Any) -> list[dict[str, Any]]:
    """A version's changes of title, oldest first: action, by, reason and time."""
    return [json.loads(value) for key, value in sorted(version.tags.items()) if key.startswith("event.")]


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
