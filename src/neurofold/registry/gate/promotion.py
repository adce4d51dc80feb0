"""The gate between challenger and champion."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from neurofold.data.cohort import Cohort
from neurofold.evaluation.summary import Summary
from neurofold.registry.gate.conditions import Verdict, against, on_its_own, without_forgotten
from neurofold.registry.gate.decision import MANUAL, Decision, Referral, decision_of
from neurofold.registry.gate.head_to_head import Match, drift_since, match
from neurofold.registry.gate.history import GATE, crown, events_of
from neurofold.registry.gate.outside import catch_up, changing
from neurofold.registry.gate.policy import Policy, policy_of
from neurofold.registry.gate.standing import awaits_gate, standing_of
from neurofold.registry.held_out import fetch_held_out
from neurofold.registry.identity import STARTED_BY, current_user, started_by
from neurofold.registry.lineage.changes import changes_since
from neurofold.registry.lineage.forgotten import is_marked
from neurofold.registry.tracking import Run
from neurofold.registry.versions import CHALLENGER, CHAMPION, aliased, download, holder, versions_of
from neurofold.registry.webhook import announce
from neurofold.storage.workspace import Workspace
from neurofold.training.outcome import Outcome


def apply_gate(
    run: Run,
    workspace: Workspace,
    version: Any,
    cohort: Cohort,
    final: Outcome,
    summary: Summary | None,
    folds: Sequence[Outcome] = (),
    further: Sequence[Verdict] = (),
) -> Decision:
    """Make a new version challenger, and if it passes champion, or under a policy pending.

    A version is judged once, so that a rerun never undoes a rollback or an alias moved by hand. A pending one
    is judged again when the champion has changed, and a refused one when `forget` has marked the champion.
    Without a `summary` nothing was tested, and one of the `further` conditions must say so.
    """
    client, name, number = run.client, version.name, str(version.version)
    catch_up(client, name)
    while awaits_gate(client, name, number):
        champion, policy = aliased(client, name, CHAMPION), policy_of(client, name)
        decision = _judge(run, workspace, version, champion, policy, cohort, final, summary, folds, further)
        with changing(client, name):
            # Scoring takes long, so it runs outside the lock; if the champion changed meanwhile, judge again.
            moved = (holder(client, name), policy_of(client, name)) != (_number(champion), policy)
            if moved or not awaits_gate(client, name, number):
                continue
            _enter(client, name, number, decision)
        text = " ".join(decision.reasons)
        if decision.referral:
            announce("pending", name, f"{name}/{number} passed the gate, and is pending. {text}", number)
        else:
            event = "promoted" if decision.promoted else "refused"
            announce(event, name, f"The gate {event} {name}/{number}. {text}", number)
    return Decision.model_validate_json(client.get_model_version(name, number).tags["decision"])


def _enter(client: Any, name: str, number: str, decision: Decision) -> None:
    """Give a version its alias and its decision. A refused one ends no shadowing of a pending one."""
    challenger = holder(client, name, CHALLENGER)
    standing = standing_of(client, name, challenger) if challenger else None
    if decision.referral or not (standing and standing.pending):
        client.set_registered_model_alias(name, CHALLENGER, number)
    if decision.promoted:
        crown(client, name, number, "promoted", GATE, " ".join(decision.reasons))
    client.set_model_version_tag(name, number, "decision", decision.model_dump_json())


def _judge(
    run: Run,
    workspace: Workspace,
    version: Any,
    champion: Any,
    policy: Policy | None,
    cohort: Cohort,
    final: Outcome,
    summary: Summary | None,
    folds: Sequence[Outcome],
    further: Sequence[Verdict],
) -> Decision:
    verdicts = [*further, *(on_its_own(cohort, summary, folds) if summary else ())]
    verdicts += without_forgotten(version, versions_of(run.client, version.name))
    drift, result = None, None
    changes: list[str] = []
    if champion is None or _number(champion) == _number(version):
        verdicts.append((True, "There is no champion to beat."))
    elif is_marked(champion):
        cause = "trained on a subject who has since been forgotten, so its score does not count"
        verdicts.append((True, f"Version {champion.version} {cause}."))
        changes = changes_since(run.client, champion, cohort).sentences()
    elif summary:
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
        changes = changes_since(run.client, champion, cohort).sentences()
    if cohort.study.promotion == "manual" and policy is None:
        verdicts.append((False, MANUAL))
    reasons = [reason for _, reason in sorted(verdicts, key=lambda verdict: verdict[0])] + changes
    passed = all(passed for passed, _ in verdicts)
    reasons += _next_step(f"{version.name}/{version.version}", passed, policy)
    return Decision(
        promoted=passed and policy is None,
        reasons=tuple(reasons),
        drift=drift,
        comparison=asdict(result) if isinstance(result, Match) else None,
        referral=_referral(run, version, champion) if passed and policy else None,
        champion_marked=champion is not None and is_marked(champion),
    )


def _next_step(reference: str, passed: bool, policy: Policy | None) -> list[str]:
    if passed and policy:
        return [f"The policy asks for {policy}: `neurofold approve {reference} --reason TEXT`, or `reject`."]
    usable = f"It can be used as it is, with `neurofold predict {reference} FILE`"
    if policy:
        return [f"{usable}, but the policy keeps it from becoming champion."]
    return (
        [] if passed else [f"{usable}, or made champion with `neurofold promote {reference} --reason TEXT`."]
    )


def _referral(run: Run, version: Any, champion: Any) -> Referral:
    """The account that registers counts as a starter too, since a tag is only what its writer claims. Whoever
    merely has the version judged again does not."""
    earlier = decision_of(run.client.get_model_version(version.name, version.version))
    if earlier and earlier.referral:
        return Referral(champion=_number(champion), started_by=earlier.referral.started_by)
    people = {run.tag(STARTED_BY), started_by(run.client), current_user(run.client)}
    return Referral(champion=_number(champion), started_by=tuple(sorted(filter(None, people))))


def _overlapped(run: Run, champion: Any) -> bool:
    """Whether the champion won through the gate while this run was under way. A choice by hand is no race."""
    events = events_of(champion)
    return bool(events) and events[-1]["by"] == GATE and events[-1]["time_ms"] > run.attempt_started_ms


def _number(version: Any | None) -> str | None:
    return None if version is None else str(version.version)
