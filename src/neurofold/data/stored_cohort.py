"""A validated cohort as a file, by which one task of a pipeline hands it to the next."""

import gzip
import json
from dataclasses import asdict, fields
from datetime import datetime
from pathlib import Path
from typing import Any

from neurofold.data.cohort import Audit, Check, Cohort, Member, Problem
from neurofold.data.decisions.applied import Applied
from neurofold.data.manifests.entry import Entry
from neurofold.data.validation.channel_use import ChannelUse
from neurofold.data.validation.facts import Facts
from neurofold.errors import Notice
from neurofold.readers.recording import Hints
from neurofold.study.load import parse_study
from neurofold.targets.labels import Labels

FORMAT, FILE = 1, "cohort.jsonl.gz"
"""One line for the cohort, and one for each member."""


def write_cohort(cohort: Cohort, folder: Path) -> None:
    """Store it in a folder."""
    head = {
        "format": FORMAT,
        "study": cohort.study.to_yaml(),
        **{name: getattr(cohort, name) for name in ("source", "folder", "classes", "simulated", "gate")},
        **{name: list(map(asdict, getattr(cohort, name))) for name in ("checks", "problems", "notices")},
        "absent": cohort.absent,
        "decisions": cohort.decisions.model_dump(mode="json"),
        "audit": cohort.audit.model_dump(),
        "channels": asdict(cohort.channels),
    }
    with gzip.open(folder / FILE, "wt", compresslevel=1, encoding="utf-8") as file:
        print(json.dumps(head), file=file)
        for member in cohort.members:
            print(json.dumps(_plain(member), default=_value), file=file)


def read_cohort(folder: Path) -> Cohort:
    """Read what `write_cohort` stored."""
    with gzip.open(folder / FILE, "rt", encoding="utf-8") as file:
        head = json.loads(next(file))
        members = tuple(_member(json.loads(line)) for line in file)
    return Cohort(
        parse_study(head["study"]),
        head["source"],
        head["folder"],
        members,
        tuple(head["classes"]),
        head["simulated"],
        tuple(Check(**one) for one in head["checks"]),
        tuple(Problem(**one) for one in head["problems"]),
        tuple(Notice(**one) for one in head["notices"]),
        Audit.model_validate(head["audit"]),
        head["gate"],
        ChannelUse(**head["channels"]),
        head.get("absent", {}),
        Applied.model_validate(head.get("decisions", {})),
    )


def _plain(member: Member) -> dict[str, Any]:
    entry = {one.name: getattr(member.entry, one.name) for one in fields(Entry) if one.name != "content"}
    return {
        "entry": entry | {"hints": asdict(member.entry.hints)},
        "content_hash": member.content_hash,
        "stamp": member.stamp,
        "facts": member.facts.model_dump(),
        "labels": member.labels.model_dump(),
        "uncorrected": member.uncorrected and member.uncorrected.model_dump(),
    }


def _value(value: Any) -> Any:
    """A time, or one of NumPy's numbers."""
    return value.isoformat() if isinstance(value, datetime) else value.tolist()


def _member(stored: dict[str, Any]) -> Member:
    entry = stored["entry"]
    entry |= {
        "hints": Hints(**entry["hints"]),
        "start": entry["start"] and datetime.fromisoformat(entry["start"]),
        "rows": entry["rows"] and tuple(entry["rows"]),
    }
    facts, labels = Facts.model_validate(stored["facts"]), Labels.model_validate(stored["labels"])
    uncorrected = Labels.model_validate(stored["uncorrected"]) if stored.get("uncorrected") else None
    return Member(Entry(**entry), stored["content_hash"], facts, labels, stored["stamp"], uncorrected)
