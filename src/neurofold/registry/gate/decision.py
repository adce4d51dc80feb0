"""What the gate decided about a version."""

from typing import Any

from pydantic import BaseModel

from neurofold.errors import Notice
from neurofold.evaluation.audit.drift import drift_notices

MANUAL = "Promotion is manual."


class Referral(BaseModel, frozen=True):
    """What approvers must know of a version that passed the gate under a policy."""

    champion: str | None
    """The version that it was compared with."""
    started_by: tuple[str, ...]
    """Those who may not review it."""


class Decision(BaseModel, frozen=True):
    """What the gate decided; it is stored on the version as the tag `decision`."""

    format: int = 1
    promoted: bool
    reasons: tuple[str, ...]
    drift: dict[str, Any] | None = None
    comparison: dict[str, Any] | None = None
    """The figures of its `Match` with the champion, if there was one."""
    referral: Referral | None = None
    champion_marked: bool = False
    """Whether the champion had trained on a forgotten subject, and so was not compared with."""

    @property
    def notices(self) -> list[Notice]:
        """A warning if the new recordings differ from the champion's training data."""
        if not self.drift:
            return []
        sentence = "The new recordings differ from the champion's training data"
        return drift_notices(
            self.drift["measures"], sentence, self.drift.get("heeds_gain", True), self.drift.get("bands")
        )


def decision_of(version: Any) -> Decision | None:
    """The stored decision, if the version has been through the gate."""
    return Decision.model_validate_json(version.tags["decision"]) if "decision" in version.tags else None
