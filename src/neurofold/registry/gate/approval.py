"""Setting a policy, and approving or rejecting a version under it. Who acts is never the caller's to say."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from neurofold.errors import InputError
from neurofold.registry.gate.history import crown, end_challenge, entry, may_return, record
from neurofold.registry.gate.outside import catch_up, changing
from neurofold.registry.gate.policy import Policy, changes_of
from neurofold.registry.gate.standing import Standing, standing_of
from neurofold.registry.identity import STARTED_BY, current_user
from neurofold.registry.references import CHALLENGER, Reference, require_known
from neurofold.registry.store import allowing
from neurofold.registry.versions import find_version, holder, model_names, versions_of
from neurofold.registry.webhook import announce
from neurofold.storage.answer_log import AnswerLog
from neurofold.study.schema import NAME


def set_policy(client: Any, name: str, changed: Mapping[str, Any] | None, reason: str = "") -> None:
    """Change these fields of a model's policy, or with None remove it. It may precede the first version."""
    if changed is None or not re.fullmatch(NAME, name):
        require_known(name, model_names(client))
    if changed and changed.get("log") is not None:
        changed = {**changed, "log": AnswerLog(changed["log"]).place}
    account = current_user(client)
    with allowing("RESOURCE_ALREADY_EXISTS"):
        client.create_registered_model(name)
    with changing(client, name):
        changes = changes_of(client, name)
        before = changes[-1].policy if changes else None
        policy = None if changed is None else Policy(**{**dict(before or {}), **changed})
        if policy == before:
            return
        after_ms, action = changes[-1].time_ms if changes else 0, "set" if policy else "removed"
        now, text = entry(after_ms, action, account, reason, policy=policy and policy.model_dump())
        client.set_registered_model_tag(name, f"policy.{now}", text)
    asks = f" It asks for {policy}." if policy else ""
    announce("policy", name, f"{account} {action} the policy of {name}.{asks}")


def approve(client: Any, reference: str, reason: str, log: str | None = None) -> Standing:
    """Add this account's approval; the last one that is needed makes the version champion.

    `log` counts only if the policy names none. Gives the standing afterwards.
    """
    version, account = _numbered(client, reference, reason), current_user(client)
    name, number = version.name, str(version.version)
    catch_up(client, name)
    # Outside the lock, so that no rollback waits for a long log.
    shadowed = _shadowed_enough(_approvable(client, version, account), log)
    with changing(client, name):
        standing = _approvable(client, version, account)
        record(
            client,
            name,
            number,
            "review",
            "approved",
            account,
            reason,
            rival=standing.rival,
            shadowed=shadowed,
        )
        standing = replace(standing, version=client.get_model_version(name, number))
        count, needed = len(standing.approvals), standing.policy.approvers
        if complete := standing.objection() is None:
            crown(client, name, number, "promoted", account, reason)
            standing = replace(standing, version=client.get_model_version(name, number), champion=number)
    text = f"{account} approved {name}/{number} ({count} of {needed})."
    event, state = ("promoted", "champion") if complete else ("approved", "pending")
    announce(event, name, f"{text} It is {state}.", number)
    return standing


def reject(client: Any, reference: str, reason: str) -> Standing:
    """End a version's wait for good. If it was challenger, the newest pending one takes its place."""
    version, account = _numbered(client, reference, reason), current_user(client)
    name, number = version.name, str(version.version)
    with changing(client, name):
        standing = _reviewable(client, version, account)
        if not standing.pending:
            raise InputError(reference, "is not pending", f"`neurofold models {name}` shows which are.")
        record(client, name, number, "review", "rejected", account, reason)
        waiting = [v for v in versions_of(client, name) if replace(standing, version=v).pending]
        if waiting and holder(client, name, CHALLENGER) == number:
            client.set_registered_model_alias(name, CHALLENGER, str(waiting[-1].version))
        end_challenge(client, name, number)
    announce("rejected", name, f"{account} rejected {name}/{number}.", number)
    return standing


def shadowed_cases(version: Any, place: str) -> int:
    """The different cases that a version answered as a shadow. Without a `case`, a recording counts once."""
    created = datetime.fromtimestamp(version.creation_timestamp / 1000, UTC)
    return len(
        {
            answer.case or answer.profile or answer.id
            for answer in AnswerLog(place).read(version.name, created)
            if answer.shadow and answer.version == int(version.version) and not answer.refused
        }
    )


def _shadowed_enough(standing: Standing, log: str | None) -> int:
    policy, reference = standing.policy, standing.reference
    if not policy.shadowed:
        return 0
    if not (place := policy.log or log):
        cause = "the policy asks for shadowed cases, and names no log"
        raise InputError(reference, cause, "Give --log, with the place of `serve --log`.")
    count = shadowed_cases(standing.version, place)
    if count < policy.shadowed:
        cause = f"has shadowed {count} of the {policy.shadowed} cases that the policy asks for"
        name = standing.version.name
        remedy = f"Approve it after more: neurofold serve {name} --log {place} --shadow {reference}."
        raise InputError(reference, cause, remedy)
    return count


def _numbered(client: Any, reference: str, reason: str) -> Any:
    """An alias may have moved to another version since the reviewer read the report."""
    wanted = Reference.parse(reference)
    if not wanted.number:
        remedy = f"Write {wanted.name}/VERSION; `neurofold models {wanted.name}` shows which are pending."
        raise InputError(reference, "names no version by its number", remedy)
    if not reason.strip():
        raise InputError("--reason", "is empty", "Say what you checked.")
    return find_version(client, reference)


def _approvable(client: Any, version: Any, account: str) -> Standing:
    standing = _reviewable(client, version, account)
    if bar := standing.bar():
        raise bar
    approvals, needed = standing.approvals, standing.policy.approvers
    if account.casefold() in approvals and len(approvals) < needed:
        cause = f"{account} has approved it already"
        raise InputError(standing.reference, cause, f"The policy asks for {needed} different approvers.")
    return standing


def _reviewable(client: Any, version: Any, account: str) -> Standing:
    name = version.name
    standing = standing_of(client, name, version.version)
    if standing is None:
        remedy = f"Use `neurofold promote`, or set one: neurofold policy {name} --approvers 1."
        raise InputError(name, "has no policy, so no version is pending", remedy)
    if may_return(standing.version):
        if standing.champion == str(version.version):
            raise InputError(standing.reference, "is champion already", "`neurofold rollback` undoes that.")
        raise InputError(standing.reference, "was champion before", "`neurofold promote` brings it back.")
    if standing.referral:
        starters = standing.referral.started_by
    else:
        starters = (client.get_run(version.run_id).data.tags.get(STARTED_BY, ""),) if version.run_id else ()
    if account.casefold() in map(str.casefold, starters):
        remedy = "Someone else must review it, under their own account."
        raise InputError(standing.reference, f"{account} started its run", remedy)
    return standing
