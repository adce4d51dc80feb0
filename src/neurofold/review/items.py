"""An item: one thing that a reader judges."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

from neurofold.data.decisions import row

Kind = Literal["label", "mark", "detection", "background", "quality"]
"""`label`: of a recording, a channel or a span. `background`: a stretch to search for unmarked events."""
Reason = Literal["disputed", "unsure", "quality", "unlabelled", "random"]


@dataclass(frozen=True)
class Item:
    """Times count from the recording's start. A marker is a mark that stops at its onset.

    `reason`, `why`, `opinion` and `score` betray what the model thinks.
    """

    kind: Kind
    recording: str
    subject: str
    channel: str | None = None
    onset_s: float | None = None
    stop_s: float | None = None
    label: str | None = None
    """The original label, before any reader's decision. Of a detection, the class that it would get."""
    reason: Reason = "random"
    why: str = ""
    """The reason, as a sentence."""
    opinion: str | None = None
    """What the model says of it, in words."""
    score: float | None = None
    """Its place among the items of its reason: higher comes first."""

    @cached_property
    def key(self) -> str:
        """The same for every reader, and for every version of the model."""
        return row.Item(self.recording, self.kind, "", self.channel, self.onset_s, self.stop_s).key

    def to_json(self, *, blind: bool = False) -> dict[str, Any]:
        """As `review --json` prints it."""
        hidden = ("reason", "why", "opinion", "score") if blind else ()
        return {"key": self.key} | {name: value for name, value in asdict(self).items() if name not in hidden}
