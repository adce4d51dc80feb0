"""Where a version stands under a policy, worked out from its tags alone."""

from dataclasses import dataclass
from typing import Any

from neurofold.errors import InputError
from neurofold.registry.gate.decision import MANUAL, Referral, decision_of
from neurofold.registry.gate.history import CROWNING, events_of, is_copy, may_return, reviews_of
from neurofold.registry.gate.policy import Policy, Unreadable, policy_of
from neurofold.registry.lineage.forgotten import is_marked
from neurofold.registry.references import CHAMPION
from neurofold.registry.versions import aliased, holder


@dataclass(frozen=True)
class Standing:
    """A version, its model's policy, and the number of the champion."""

    version: Any
    policy: Policy
    champion: str | None

    @property
    def reference(self) -> str:
        """NAME/VERSION."""
        return f"{self.version.name}/{self.version.version}"

    @property
    def referral(self) -> Referral | None:
        """Set if the gate passed it under a policy. A copy's decision is only its original's."""
        decision = decision_of(self.version)
        return decision.referral if decision and not is_copy(self.version) else None

    @property
    def crowned_ms(self) -> int:
        """When it last became champion without breaking a policy, or 0."""
        events = events_of(self.version)
        times = (e["time_ms"] for e in events if e["action"] in CROWNING and not e.get("broke_policy"))
        return max(times, default=0)

    @property
    def rejection(self) -> dict[str, Any] | None:
        """One is final."""
        return next((review for review in reviews_of(self.version) if review["action"] == "rejected"), None)

    @property
    def pending(self) -> bool:
        """Whether it passed the gate, and awaits `approve` or `reject`."""
        return self.referral is not None and not self.rejection and not self.crowned_ms

    @property
    def outdated(self) -> bool:
        """Whether the gate's decision no longer serves: the champion changed, or the policy came after it."""
        if self.rejection or self.crowned_ms or is_copy(self.version):
            return False
        if self.referral:
            return self.champion not in (self.referral.champion, str(self.version.version))
        decision = decision_of(self.version)
        return decision is not None and decision.reasons[:1] == (MANUAL,)  # Any other fault would come first.

    @property
    def rival(self) -> str | None:
        """The champion to which an approval prefers it. An approval lapses when that changes."""
        return self.referral.champion if self.referral and not self.crowned_ms else self.champion

    @property
    def approvals(self) -> dict[str, int]:
        """Who has approved it, and how many shadowed cases there were then."""
        return {
            review["by"].casefold(): review["shadowed"]
            for review in reviews_of(self.version)
            if review["action"] == "approved"
            and review["time_ms"] > self.crowned_ms
            and review["rival"] == self.rival
        }

    @property
    def status(self) -> str:
        """In a few words; none if it is neither pending nor rejected."""
        if not self.pending:
            return "rejected" if self.rejection else ""
        if self.outdated:
            return "pending, but the champion has changed: run its study again"
        return f"pending, {len(self.approvals)} of {self.policy.approvers} approved"

    def bar(self) -> InputError | None:
        """Why it cannot be approved, if so."""
        if isinstance(self.policy, Unreadable):
            remedy = f"Upgrade neurofold, or set it again with `neurofold policy {self.version.name}`."
            return InputError(self.version.name, "its policy is damaged, or of a newer format", remedy)
        if rejection := self.rejection:
            cause = f"{rejection['by']} rejected it: {rejection['reason']}"
            return InputError(self.reference, cause, "Train another version.")
        if is_marked(self.version):
            cause = "was trained on a subject who has since been forgotten"
            return InputError(self.reference, cause, "Retrain without them.")
        if self.outdated:
            cause = (
                "the champion has changed since the gate passed it"
                if self.referral
                else "is older than the policy"
            )
            return InputError(self.reference, cause, "Run its study again: the gate then judges it anew.")
        if not self.pending and not self.crowned_ms:
            cause = "did not pass this model's gate, and the policy admits no other version"
            return InputError(self.reference, cause, f"`neurofold models {self.version.name}` says why.")
        return None

    def objection(self) -> InputError | None:
        """Why the policy forbids it to become champion now, if so."""
        if may_return(self.version):
            return None
        if bar := self.bar():
            return bar
        approvals = self.approvals
        if len(approvals) >= self.policy.approvers and max(approvals.values()) >= self.policy.shadowed:
            return None
        cause = f"the policy asks for {self.policy}, and {len(approvals)} approved it"
        remedy = f"Someone who did not start its run can: neurofold approve {self.reference} --reason TEXT."
        return InputError(self.reference, cause, remedy)


def standing_of(client: Any, name: str, number: object) -> Standing | None:
    """A version's standing now, or None if its model has no policy."""
    policy = policy_of(client, name)
    if policy is None:
        return None
    return Standing(client.get_model_version(name, str(number)), policy, holder(client, name))


def awaits_gate(client: Any, name: str, number: object) -> bool:
    """Whether the gate has yet to judge a version, or must do so again before anybody may approve it."""
    version = client.get_model_version(name, str(number))
    decision = decision_of(version)
    if decision is None:
        return True
    is_refused = not (decision.promoted or decision.referral or events_of(version) or is_copy(version))
    if is_refused and not decision.champion_marked and not is_marked(version):
        champion = aliased(client, name, CHAMPION)
        if champion and is_marked(champion):
            return True
    standing = standing_of(client, name, number)
    return standing is not None and standing.outdated
