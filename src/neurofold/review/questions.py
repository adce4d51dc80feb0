"""An item as a reader is shown it: what is asked, and what each answer would do."""

from typing import Any

from neurofold.data.decisions.row import EVENTS, Decision, Item
from neurofold.data.labelling.interval_spans import EVENT
from neurofold.review.session import Session


def asked(item: Item, session: Session, blind: bool) -> dict[str, Any]:
    """A blind reader is asked the same of a mark as of a detection, since only the model made the latter."""
    kind = "event" if blind and item.kind in ("mark", "detection") else item.kind
    question, answers = _wording(kind, item, session)
    member = session.members[item.recording]
    return {
        "key": item.key,
        "kind": kind,
        "recording": item.recording,
        "subject": member.subject,
        "duration_s": member.facts.duration_s,
        "channel": item.channel,
        "onset_s": item.start_s,
        "stop_s": item.start_s if item.stop_s is None else item.stop_s,
        "label": item.label,
        "question": question,
        "answers": answers,
    }


def answered(row: Decision) -> dict[str, Any]:
    """What a reader decided, without the reason for which it was queued."""
    onset_s, stop_s = row.event or (None, None)
    return {
        "reader": row.reader,
        "action": row.action,
        "label": row.new_label,
        "onset_s": onset_s,
        "stop_s": stop_s,
    }


def _wording(kind: str, item: Item, session: Session) -> tuple[str, dict[str, str]]:
    if item.kind in EVENTS:
        label = _event(item.label)
        questions = {
            "mark": f"The labels mark {label} here. Is that right?",
            "detection": f"Nothing is marked here. Is this {label}?",
            "added": f"You added {label} here. Is that right?",
            "event": f"Is this {label}?",
        }
        answers = {"accept": f"It is {label}", "reject": "It is no event", "move": "Correct its times"}
        return questions[kind], answers
    if kind == "quality":
        return "Is this recording usable?", {"accept": "Keep it", "reject": "Leave the recording out"}
    if kind == "background":
        question = (
            f"Search the whole stretch for {_event(session.event)}. Add any that is unmarked, then accept."
        )
        return question, {"accept": "Nothing more to add", "reject": "Unreadable: leave the stretch out"}
    what = "this recording" if item.start_s is None else "this stretch"
    if item.channel:
        what = f"channel {item.channel} in {what}"
    reject = "Leave it out, without a label"
    if not item.label:
        return f"Which label is right for {what}?", {"reject": reject, "relabel": "Give it a label"}
    answers = {"accept": "The label stands", "reject": reject, "relabel": "Give another label"}
    return f"Is “{item.label}” the right label for {what}?", answers


def _event(label: str | None) -> str:
    return "an event" if label == EVENT else f"“{label}”"
