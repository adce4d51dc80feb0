"""What a reader judges, and what they decided of it."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from neurofold._internal.hashing import hash_of

Kind = Literal["label", "quality", "mark", "detection", "background", "added"]
Action = Literal["accept", "reject", "relabel", "move", "add", "skip", "undo"]
ACTIONS: dict[Kind, tuple[Action, ...]] = {
    "label": ("accept", "reject", "relabel"),
    "quality": ("accept", "reject"),
    "mark": ("accept", "reject", "move"),
    "detection": ("accept", "reject", "move"),
    "background": ("accept", "reject"),
    "added": ("add", "accept", "reject", "move"),
}
"""What can be said of each kind of item, besides `skip` and `undo`."""
EVENTS: tuple[Kind, ...] = ("mark", "detection", "added")
RANDOM = "random"
"""The reason of the items that were drawn without regard to the model."""
SIGNAL_DIGITS = 12


@dataclass(frozen=True)
class Item:
    """One thing that a reader judges. An event without a duration, such as a spike, needs no `stop_s`.

    `label` is what the original labels say of it, or for a new event the class that it would get.
    A label without a channel and times is that of the whole recording.
    """

    recording: str
    kind: Kind
    label: str = ""
    channel: str | None = None
    start_s: float | None = None
    stop_s: float | None = None

    @property
    def key(self) -> str:
        """The same for every reader and every version of the model."""
        stop_s = None if self.stop_s == self.start_s else self.stop_s
        times = [None if time_s is None else round(time_s * 1000) for time_s in (self.start_s, stop_s)]
        return hash_of(self.recording, self.kind, self.channel or None, times)


@dataclass(frozen=True)
class Decision:
    """A row of the table. `undo` takes back the reader's last decision on the item."""

    item: Item
    action: Action
    reader: str
    subject: str = ""
    signal: str = ""
    """The start of the hash of the recording's samples, which an edit of its header leaves alone."""
    target: str = ""
    """What the labels are of, from `applying.target_name`. A blank fits every study."""
    new_label: str = ""
    new_start_s: float | None = None
    new_stop_s: float | None = None
    reason: str = ""
    """Why the item was queued."""
    blind: bool = False
    model: str = ""
    note: str = ""
    time: datetime = field(default_factory=lambda: datetime.now(UTC))
    line: int = field(default=0, compare=False)
    """Where it was read from."""

    def fault(self) -> tuple[str, str] | None:
        """The column that makes no sense, if there is one, and why."""
        item = self.item
        for column, text in (("reader", self.reader), ("recording", item.recording)):
            if not text.strip():
                return column, "is blank"
        if item.kind not in ACTIONS:
            return "item", f"is none of {', '.join(ACTIONS)}"
        if self.action not in (allowed := (*ACTIONS[item.kind], "skip", "undo")):
            return "action", f"is none of {', '.join(allowed)}"
        if self.action == "relabel" and not self.new_label.strip():
            return "new_label", "is blank"
        if item.kind not in ("label", "quality") and item.start_s is None:
            return "start_s", "is blank"
        if self.action == "move" and self.new_start_s is None:
            return "new_start_s", "is blank"
        times = {"": (item.start_s, item.stop_s), "new_": (self.new_start_s, self.new_stop_s)}
        for prefix, (start_s, stop_s) in times.items():
            if start_s is not None and not 0 <= start_s < float("inf"):
                return f"{prefix}start_s", "is no time in a recording"
            if stop_s is not None and not (start_s or 0) <= stop_s < float("inf"):
                return f"{prefix}stop_s", "does not follow the start"
        return None

    @property
    def event(self) -> tuple[float, float] | None:
        """The start and stop of the event that it says there is."""
        if self.item.kind not in EVENTS or self.action == "reject":
            return None
        moved = self.action == "move"
        return times_of(self.new_start_s, self.new_stop_s) if moved else times_of(*self.times)

    @property
    def times(self) -> tuple[float | None, float | None]:
        """Those of its item."""
        return self.item.start_s, self.item.stop_s

    @property
    def corrects(self) -> bool:
        """Whether it says that the original labels are wrong."""
        if self.item.kind in ("detection", "added"):
            return self.event is not None
        if self.action == "relabel":
            return self.new_label != self.item.label
        return self.action in ("reject", "move")


def times_of(start_s: float | None, stop_s: float | None) -> tuple[float, float]:
    """An event's start and stop, which are equal if it has no duration."""
    return start_s or 0.0, (start_s or 0.0) if stop_s is None else stop_s
