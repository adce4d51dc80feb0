"""Each animal's events, and the windows of time that they give its classes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from math import inf
from typing import Literal, Self

from pydantic import Field, model_validator

from neurofold.data.manifests.sources import local_file
from neurofold.errors import InputError, Notice
from neurofold.readers.tables.table import read_table
from neurofold.readers.tables.times import DateOrder, in_utc
from neurofold.study.spec import Spec

Event = Literal["stimulation", "first_seizure"]


class Window(Spec):
    """The time in which an animal's segments belong to a class."""

    name: str = Field(min_length=1)
    """The class."""
    event: Event = "stimulation"
    """The event that the days count from."""
    from_days: float
    """Its start, negative if before the event. The first day after an event runs from 0 to 1."""
    to_days: float
    """Its end."""
    latent: bool = False
    """Keep only what lies between the stimulation and the first seizure."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.from_days >= self.to_days:
            raise ValueError("from_days must lie below to_days")
        return self


EVENTS: tuple[Event, ...] = ("stimulation", "first_seizure")
FOLLOWED_UNTIL = "followed_until"
"""The optional column that says until when an animal was watched for seizures."""
DAY_S = 86_400
EPOCH = datetime(1970, 1, 1)
Events = dict[str, float]
EventTimes = dict[str, dict[str, datetime]]
"""Each animal's events, with the offsets from UTC that the timeline states."""
Interval = tuple[float, float]


def clock_s(time: datetime) -> float:
    """A time as a number. Its multiples of 3600 are the whole hours on the laboratory's clock."""
    return (time.replace(tzinfo=None) - EPOCH).total_seconds()


def clock_text(time_s: float) -> str:
    """The time that `clock_s` made a number of."""
    return (EPOCH + timedelta(seconds=time_s)).isoformat(" ", "seconds")


def read_event_times(
    location: str, date_order: DateOrder | None = None, further: Sequence[str] = ()
) -> tuple[EventTimes, tuple[Notice, ...]]:
    """The timeline, in which a control has no events, and its warnings. `further` columns may be absent."""
    with local_file(location) as path:
        table = replace(read_table(path, expected=("subject", "animal", *EVENTS)), source=location)
    key = table.find("subject", "animal") or "subject"
    table.require(key, *EVENTS)
    columns = (*EVENTS, *further)
    times = table.written_times(columns, date_order)
    timeline: EventTimes = {}
    for row, name in enumerate(table.names(key)):
        if not name or name in timeline:
            raise table.error(
                row, key, "is listed twice" if name else "is blank", "Give each animal one row."
            )
        pairs = zip(columns, (column[row] for column in times), strict=True)
        timeline[name] = {event: time for event, time in pairs if time}
        events = {event: clock_s(in_utc(time)) for event, time in timeline[name].items()}
        if "first_seizure" in events and events["first_seizure"] <= events.get("stimulation", inf):
            cause = f"line {table.lines[row]}: the first seizure of {name} follows no stimulation"
            raise InputError(location, cause, "Correct the times. A control leaves both blank.")
    return timeline, table.notices


def interval_of(window: Window, events: Events) -> Interval | None:
    """When a window starts and stops, or None if its event did not happen or nothing of it is latent."""
    if window.event not in events:
        return None
    start, stop = (events[window.event] + days * DAY_S for days in (window.from_days, window.to_days))
    if window.latent:
        start, stop = max(start, events.get("stimulation", -inf)), min(stop, events.get("first_seizure", inf))
    return (start, stop) if start < stop else None


def claims(
    intervals: Mapping[Window, Interval], rename: Mapping[str, str]
) -> list[tuple[Interval, list[str]]]:
    """The time that the windows cover, in pieces, with a window's name for every class that claims each."""
    pieces: list[tuple[Interval, list[str]]] = []
    for start, stop in pairwise(sorted({edge for interval in intervals.values() for edge in interval})):
        names = [w.name for w, (first, last) in intervals.items() if first <= start and stop <= last]
        if names := list({rename.get(name, name): name for name in names}.values()):
            pieces.append(((start, stop), names))
    return pieces
