"""What a table of decisions did to a cohort."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold._internal.text import first_few
from neurofold.data.decisions.row import Decision
from neurofold.errors import InputError, Notice

CHANGES = {
    "labels_changed": ("label", "changed"),
    "labels_removed": ("label", "removed"),
    "events_added": ("event", "added"),
    "events_removed": ("event", "removed"),
    "events_moved": ("event", "moved"),
    "stretches_read": ("unread stretch", "found free of events"),
    "stretches_left_out": ("stretch", "left out"),
    "recordings_left_out": ("recording", "left out"),
}
NOT_APPLIED = {
    "disputed": ("the readers disagree", "The original stands until they agree."),
    "recording_gone": ("the recording is no longer listed", "If it was renamed, rename it there too."),
    "signal_changed": ("the recording's samples have changed", "Review it again."),
    "label_changed": ("the original label or mark has changed", "Review it again."),
    "unknown_label": ("the study has no such label", "Correct the column new_label."),
    "other_target": ("they are about another target", "If it is the same one, clear the column target."),
}
"""A cause and a remedy."""


class Applied(BaseModel, frozen=True):
    """Empty where there is no table. Its sentences name no reader, subject or recording."""

    table: str = ""
    rows: tuple[Decision, ...] = ()
    """The whole table."""
    changes: dict[str, int] = {}
    """How many of each of the `CHANGES`."""
    corrected: tuple[str, ...] = ()
    """The recordings whose labels differ from the original ones."""
    left_out: tuple[str, ...] = ()
    not_applied: dict[str, list[int]] = {}
    """The table's lines, by the reasons of `NOT_APPLIED`."""

    @property
    def key(self) -> tuple[str, ...]:
        """What it adds to the key of a report, which also tells of the decisions that change no label."""
        return (hash_of(self.model_dump(mode="json", exclude={"table"})),) if self.rows else ()

    def sentence(self) -> str:
        """What changed."""
        return f"Readers' decisions: {in_words(self.changes)}."

    def notices(self) -> Iterator[Notice]:
        """One for each reason for which decisions were not applied."""
        for reason, lines in self.not_applied.items():
            where = f"line{'s' if lines[1:] else ''} {first_few(list(map(str, lines)), 10)}"
            cause, remedy = NOT_APPLIED[reason]
            message = f"Readers' decisions on {where} of their table were not applied, as {cause}. {remedy}"
            yield Notice(f"decisions-{reason.replace('_', '-')}", message)

    @contextmanager
    def as_a_cause(self) -> Iterator[None]:
        """Add to a refusal what the table did, since the manifest does not show it."""
        try:
            yield
        except InputError as error:
            if not (self.changes or self.not_applied):
                raise
            said = [self.sentence(), *(notice.message for notice in self.notices())]
            remedy = " ".join([error.remedy, *said, f"See {self.table}, or set data.decisions=false."])
            raise InputError(error.source, error.cause, remedy) from None

    def to_json(self) -> dict[str, object]:
        """Its part of what a command prints."""
        return {**self.model_dump(mode="json", exclude={"rows"}), "rows": len(self.rows)}


def in_words(changes: dict[str, int]) -> str:
    """Counts of `CHANGES`, as a list."""
    parts = []
    for change, (noun, verb) in CHANGES.items():
        if count := changes.get(change):
            plural = noun + ("es" if noun.endswith("ch") else "s")
            parts.append(f"{count:,} {noun if count == 1 else plural} {verb}")
    return ", ".join(parts) or "no label changed"
