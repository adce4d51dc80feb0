"""The answers that a model gave in service, in a folder or under an S3 prefix.

`MODEL/DAY-RANDOM.jsonl` has a line for each answer. A file appears whole and never grows, so any number of
processes write at once without a lock, and a kill damages nothing.
"""

import json
import os
import re
import time
import uuid
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pydantic import AwareDatetime, BaseModel, Field

from neurofold.errors import InputError, ServiceError
from neurofold.storage.json_store import JsonStore
from neurofold.storage.locations import is_remote, reaching

FORMAT = 1
FILE = re.compile(r"(\d{4}-\d\d-\d\d)-[0-9a-f]{32}\.jsonl")
HALF_WRITTEN = re.compile(r"[0-9a-f]{32}\.tmp")
ATTEMPTS = 20


class LoggedAnswer(BaseModel, frozen=True, ser_json_inf_nan="strings"):
    """One answer. It holds no signal, file name or subject, and no message, since that may quote them."""

    format: int = FORMAT
    time: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
    id: str
    case: str | None = None
    """The caller's own pseudonym."""
    model: str
    version: int
    shadow: bool = False
    """Whether no caller saw it. It then has the id, case and time of the answer that it shadows."""
    label: str | None = None
    uncertain: bool = False
    refused: bool = False
    probabilities: dict[str, float] = Field(default_factory=dict)
    values: dict[str, Any] = Field(default_factory=dict)
    """For a number: `value` and `interval`."""
    warnings: tuple[str, ...] = ()
    """Their codes, such as `unfamiliar`."""
    quality: dict[str, float] = Field(default_factory=dict)
    """By the keys of `quality.record.MEASURES`."""
    profile: tuple[float, ...] = ()
    """A measure of drift: the amplitude and band shares, like a row of the model's `info.profiles`."""
    familiarity_p: float | None = None
    """Another: the share of recordings like the training data that would lie as far from it."""


class Entries(list[LoggedAnswer]):
    """Answers in the order of time. `skipped` counts the lines and files that were none."""

    skipped = 0


class AnswerLog:
    """The log at a place, which several models may share."""

    def __init__(self, place: str | Path) -> None:
        place = str(place)
        if not place.strip() or (is_remote(place) and not re.match(r"s3://[^/]", place)):
            cause = "is neither a folder nor an s3:// prefix"
            raise InputError(repr(place), cause, "Give the log a place such as s3://BUCKET/answers.")
        self.place = place.rstrip("/") if is_remote(place) else str(Path(place).expanduser().resolve())
        self._store = JsonStore(self.place)

    def check(self) -> None:
        """Fail now if nothing can be written here."""
        name = f"{uuid.uuid4().hex}.tmp"
        self._store.write_bytes(name, b"")
        self._store.remove([name])

    def write(self, answers: Iterable[LoggedAnswer]) -> None:
        """Add them. Of one that is written again, as after a failure, the first is read."""
        lines = defaultdict(list)
        for answer in answers:
            lines[answer.model, answer.time.astimezone(UTC).date()].append(answer.model_dump_json().encode())
        for (model, day), each in lines.items():
            self._add(model, day, each)

    def read(self, model: str, since: datetime | None = None) -> Entries:
        """The answers of a model's versions, shadows included. `since` without a zone is in UTC."""
        self._require_folder()
        since = since or datetime.min
        since = since.astimezone(UTC) if since.tzinfo else since.replace(tzinfo=UTC)
        contents, skipped = self._contents(model, since.date())
        found = []
        for name, content in contents.items():
            for line in filter(bytes.strip, content.splitlines()):
                answer = self._parsed(name, line)
                if answer is None:
                    skipped += 1
                elif answer.model == model and answer.time >= since:
                    found.append(answer)
        first: dict[tuple[str, bool, int], LoggedAnswer] = {}
        for answer in sorted(found, key=lambda one: (one.time, one.id, one.shadow)):
            first.setdefault((answer.id, answer.shadow, answer.version), answer)
        entries = Entries(first.values())
        entries.skipped = skipped
        return entries

    def tidy(self, model: str, keep_days: int | None = None) -> None:
        """Delete a model's days that are older than that, and make one file of each other day.

        A reader then fetches 365 files for a year. Two processes may do it at once.
        """
        today, days = datetime.now(UTC).date(), defaultdict(list)
        for name, stat in self._store.under(_folder(model)).items():
            if day := _day_of(name):
                days[day].append(name)
            elif _is_half_written(name) and time.time() - stat.modified_s > 3600:
                self._store.remove([name])
        for day, names in sorted(days.items()):
            if keep_days is not None and today - day > timedelta(keep_days):
                self._store.remove(names)
            elif len(names) > 1:
                # Lines are not parsed, so those of a later format stay. Only what was copied is deleted.
                contents = self._store.read_bytes(names)
                if len(contents) > 1:
                    lines = (line for content in contents.values() for line in content.splitlines())
                    self._add(model, day, dict.fromkeys(lines))
                    self._store.remove(contents)

    def count(self, cases: Collection[str]) -> int:
        """The lines of these cases, for any model."""
        self._require_folder()
        return sum(count for _, _, count in self._without(cases))

    def forget(self, cases: Collection[str]) -> None:
        """Take these cases' lines out. A server may write and tidy meanwhile."""
        # `tidy` may have copied a line to a new file, so this ends only when a search finds none.
        while found := list(self._without(cases)):
            for name, kept, _ in found:
                if kept:
                    self._store.write_bytes(name, kept, durable=True)
                else:
                    self._store.remove([name])

    def _without(self, cases: Collection[str]) -> Iterator[tuple[str, bytes, int]]:
        """Each file that has some of them, its other lines, and the number of theirs.

        Lines are not parsed, so one that is damaged or of a later format is found too.
        """
        spelt = (json.dumps(case, ensure_ascii=plain) for case in cases for plain in (True, False))
        theirs = re.compile(f'"case": ?(?:{"|".join(map(re.escape, spelt))})'.encode())
        seen: set[str] = set()
        # A file that has gone since it was listed was merged into a new one.
        while names := {n for n in self._store.under() if _day_of(n) or _is_half_written(n)} - seen:
            seen |= names
            contents = self._store.read_bytes(sorted(names))
            for name, content in contents.items():
                if count := len(theirs.findall(content)):
                    lines = content.splitlines(keepends=True)
                    yield name, b"".join(line for line in lines if not theirs.search(line)), count
            if len(contents) == len(names):
                return

    def _require_folder(self) -> None:
        if not is_remote(self.place) and not Path(self.place).is_dir():
            raise InputError(self.place, "there is no such folder", "Give the place of `serve --log`.")

    def _add(self, model: str, day: date, lines: Iterable[bytes]) -> None:
        name = f"{_folder(model)}/{day}-{uuid.uuid4().hex}.jsonl"
        self._store.write_bytes(name, b"".join(line + b"\n" for line in lines), durable=True)

    def _contents(self, model: str, since: date) -> tuple[dict[str, bytes], int]:
        """The files from a day on, and the number of others' files."""
        contents: dict[str, bytes] = {}
        # A file that has gone was merged into a new one, and a listing at that very moment may show neither.
        for attempt in range(ATTEMPTS):
            with reaching(self.place):
                days = {name: _day_of(name) for name in self._store.under(_folder(model))}
                if not days and not is_remote(self.place):
                    with suppress(FileNotFoundError):  # A walk passes over a folder that it may not read.
                        os.scandir(Path(self.place, _folder(model))).close()
                wanted = {name for name, day in days.items() if day and day >= since}
                contents |= self._store.read_bytes(sorted(wanted - contents.keys()))
            if attempt and wanted <= contents.keys():
                return contents, sum(not (day or _is_half_written(name)) for name, day in days.items())
        raise ServiceError(f"{self.place}: its files keep vanishing while they are read. Try again.")

    def _parsed(self, name: str, line: bytes) -> LoggedAnswer | None:
        try:
            fields = json.loads(line)
            if fields["format"] > FORMAT:
                cause = f"is a log of format {fields['format']}, and this neurofold reads up to {FORMAT}"
                raise InputError(f"{self.place}/{name}", cause, "Upgrade neurofold.")
            return LoggedAnswer.model_validate({"time": None} | fields)
        except (ValueError, TypeError, KeyError, RecursionError):
            return None


def _folder(model: str) -> str:
    """A name is never a path."""
    return re.sub(r"^\.", "%2E", quote(model, safe=""))


def _day_of(name: str) -> date | None:
    """None for a file that is not the log's."""
    with suppress(ValueError):
        if match := FILE.fullmatch(name.partition("/")[2]):
            return date.fromisoformat(match[1])
    return None


def _is_half_written(name: str) -> bool:
    return bool(HALF_WRITTEN.fullmatch(name.partition("/")[2]))
