"""One thing that `forget` would do."""

from collections.abc import Callable
from dataclasses import dataclass, field

REMOVE, EDIT, MARK = "remove", "edit", "mark"


@dataclass(frozen=True)
class Removal:
    """Each store gives these in an order in which whatever shows the need for one outlasts it.

    So a call that was cut short finds the rest again.
    """

    store: str
    kind: str
    place: str
    action: str
    apply: Callable[[], object] = field(repr=False, compare=False)

    def to_json(self) -> dict[str, str]:
        """For `forget --json`."""
        return {"store": self.store, "kind": self.kind, "place": self.place, "action": self.action}
