"""What each reader is shown of a session, and how their answers become rows of the table.

It remembers nothing of a reader: the table does. So a restart resumes, and two servers can share one.
"""

import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, Field

from neurofold._internal.hashing import hash_of
from neurofold.data.decisions import table
from neurofold.data.decisions.agreement import pairs_of
from neurofold.data.decisions.applying import current, target_name
from neurofold.data.decisions.row import Decision, Item, Kind, times_of
from neurofold.data.decisions.standing import by_reader, overlap, together
from neurofold.errors import InputError
from neurofold.review.questions import answered, asked
from neurofold.review.session import Course, Event, Session
from neurofold.serving.refusals import Refusal

BROWSING = "browsing"
"""The reason of an event that was found outside the item, and so is no part of its sample."""
MAX_SCORES = 50_000
"""For one recording. A day can have 860,000, which a browser would wait seconds for."""


def _tidy(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    if not name or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise ValueError("give your name, without control characters")
    return name


Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False), AfterValidator(lambda time_s: round(time_s, 3))]


class Seat(BaseModel, frozen=True, extra="forbid"):
    """Who asks, and whether their page hides the model's opinion."""

    reader: Annotated[str, Field(max_length=80), AfterValidator(_tidy)]
    blind: bool = False


class Answer(Seat, frozen=True):
    """`item` is a key. For `add`, it is that of the item which was being shown."""

    item: str
    action: Literal["accept", "reject", "relabel", "move", "add", "skip", "undo"]
    label: str = Field("", max_length=200)
    onset_s: Seconds | None = None
    stop_s: Seconds | None = None


@dataclass
class Desk:
    """Whatever a blind reader must not see is left out here, so it never reaches their browser."""

    session: Session

    def __post_init__(self) -> None:
        self._queued = {one.key: one for one in self.session.items}
        self._items = {
            key: Item(one.recording, one.kind, one.label or "", one.channel, one.onset_s, one.stop_s)
            for key, one in self._queued.items()
        }

    def queue(self, seat: Seat) -> dict[str, Any]:
        """The items in order, and how far this reader is."""
        items = [asked(item, self.session, seat.blind) for item in self._items.values()]
        if seat.blind:
            items.sort(key=lambda item: hash_of(item["key"]))  # The keys' own order draws the random sample.
        else:
            for item, one in zip(items, self._queued.values(), strict=True):
                item.update(reason=one.reason, why=one.why, opinion=one.opinion)
        return {"items": items, "blind": seat.blind, "progress": self._progress(seat.reader, self._rows())}

    def context(self, recording: str, blind: bool) -> dict[str, Any]:
        """A recording's scores over time, and those of its events that are no items."""
        session = self.session
        if recording not in session.members:
            raise Refusal(404, "recording", "The cohort has no such recording.", "NOT_FOUND")
        found: dict[Kind, Mapping[str, list[Event]]] = {"mark": session.marks}
        if not blind:
            found["detection"] = session.detections
        events = [
            {**asdict(event), "kind": kind}
            for kind, by_recording in found.items()
            for event in by_recording.get(recording, ())
            if Item(recording, kind, "", event.channel, event.onset_s, event.stop_s).key not in self._queued
        ]
        course = None if blind else session.courses.get(recording)
        return {"events": events, "scores": course and _thinned(course)}

    def decide(self, answer: Answer) -> dict[str, Any]:
        """Store it, and give the reader's progress."""
        rows = self._rows()
        row = self._row(answer, _known_as(answer.reader, rows), rows)
        table.append(str(self.session.table), row)
        return {"item": row.item.key, "progress": self._progress(row.reader, [*rows, row])}

    def _rows(self) -> list[Decision]:
        return current(table.read(str(self.session.table)), self.session.cohort)

    def _row(self, answer: Answer, reader: str, rows: list[Decision]) -> Decision:
        steps = self._steps(reader, rows)
        item, reason = self._item(answer.item, steps)
        member = self.session.members[item.recording]
        row = Decision(item, answer.action, reader, member.subject, member.facts.signal_hash, reason=reason)
        target = target_name(self.session.cohort.study)
        row = replace(row, blind=answer.blind, model=self.session.model, target=target)
        if answer.action == "undo":
            # The page names what it undoes, so that one which is out of date undoes nothing unseen.
            if not steps or steps[-1].item.key != answer.item:
                raise Refusal(409, "stale", "That is no longer your last decision. Reload the page.")
            return row
        if answer.action == "add" and self.session.event:
            added = Item(
                item.recording,
                "added",
                self.session.event,
                item.channel,
                *self._times(answer, item.recording),
            )
            is_within = overlap(times_of(added.start_s, added.stop_s), times_of(*row.times))
            return replace(row, item=added, reason=reason if is_within else BROWSING)
        if answer.action not in ("skip", *asked(item, self.session, answer.blind)["answers"]):
            raise Refusal(400, "action", f"This item cannot be answered with {answer.action}.")
        if answer.action == "relabel":
            try:
                return replace(row, new_label=self.session.parse_label(answer.label))
            except InputError as error:
                raise Refusal(400, "label", str(error)) from None
        if answer.action == "move":
            start_s, stop_s = self._times(answer, item.recording)
            return replace(row, new_start_s=start_s, new_stop_s=stop_s)
        return row

    def _item(self, key: str, steps: list[Decision]) -> tuple[Item, str]:
        """With the reason for which it was queued."""
        if key in self._queued:
            return self._items[key], self._queued[key].reason
        for row in steps:
            if row.item.key == key:
                return row.item, row.reason
        raise Refusal(409, "stale", "That item is not in this server's queue. Reload the page.")

    def _times(self, answer: Answer, recording: str) -> tuple[float, float]:
        start_s, stop_s = answer.onset_s, answer.onset_s if self.session.instants else answer.stop_s
        duration_s = round(self.session.members[recording].facts.duration_s, 3)
        if start_s is None or stop_s is None or not (start_s < stop_s or self.session.instants):
            raise Refusal(400, "times", "An event needs a start, and an end after it.")
        if stop_s > duration_s:
            raise Refusal(400, "times", f"The recording ends at {duration_s:g} s.")
        return start_s, stop_s

    def _steps(self, reader: str, rows: list[Decision]) -> list[Decision]:
        """What the reader can undo, oldest first: their decisions on what this page can show."""
        steps: list[Decision] = []
        for row in rows:
            if row.reader != reader or not (row.item.kind == "added" or row.item.key in self._queued):
                continue
            if row.action != "undo":
                steps.append(row)
            elif same := [at for at, step in enumerate(steps) if step.item.key == row.item.key]:
                del steps[same[-1]]
        return steps

    def _progress(self, name: str, rows: list[Decision]) -> dict[str, Any]:
        """Of other readers, it tells only what they said where this one has decided too."""
        reader = _known_as(name, rows)
        own, steps = by_reader(rows).get(reader, {}), self._steps(reader, rows)
        decisions: dict[str, dict] = {key: answered(row) | {"others": []} for key, row in own.items()}
        cases = together(rows)
        for case in cases:
            for row in case.decisions:
                if row.reader == reader:
                    others = [answered(other) for other in case.decisions if other is not row]
                    decisions[row.item.key] |= {"others": others, "disputed": case.is_disputed}
        return {
            "reader": reader,
            "decisions": decisions,
            "added": [
                asked(row.item, self.session, False) for row in own.values() if row.item.kind == "added"
            ],
            "undo": steps[-1].item.key if steps else None,
            "agreement": [pair.sentence() for pair in pairs_of(cases) if reader in pair.readers],
        }


def _thinned(course: Course) -> dict[str, Any] | None:
    """As the viewer takes it. Steps that share a bin keep their highest score, so no peak is lost."""
    steps = np.array([course.onset_s, course.stop_s, course.score], float)
    onset_s, stop_s, score = steps[:, np.isfinite(course.score)]
    if not len(score):
        return None
    firsts = np.unique(onset_s // (stop_s.max() / MAX_SCORES), return_index=True)[1]
    low, high = float(score.min()), float(score.max())
    return {
        "onset_s": onset_s[firsts].round(3).tolist(),
        "stop_s": np.maximum.reduceat(stop_s, firsts).round(3).tolist(),
        "score": np.maximum.reduceat(score, firsts).round(4).tolist(),
        "range": [0, 1] if low >= 0 and high <= 1 else [low, high],
        "label": course.name,
        "threshold": course.threshold,
    }


def _known_as(name: str, rows: list[Decision]) -> str:
    """The spelling that the table has, so that one person does not become two readers."""
    return next((row.reader for row in rows if row.reader.casefold() == name.casefold()), name)
