"""What the first release's readers worked with."""

import codecs
import re

from neurofold.data.labelling.windows import Events, clock_s, read_event_times
from neurofold.errors import Notice
from neurofold.readers.formats import FORMATS
from neurofold.readers.tables.times import DateOrder, in_utc

READERS = {name: reader.suffixes for name, reader in FORMATS.items()}
WITH_SIDECARS = {name for name, reader in FORMATS.items() if reader.sidecars}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
OTHER_CODE_PAGE = re.compile("[\xa1-\xff]{4}|(?:[\u0192\u201a].){3}")
CLOCKS = ["", "%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%H:%M:%S,%f"]
CLOCKS += ["%I:%M %p", "%I:%M:%S %p", "%I:%M%p", "%H:%M:%S%z"]


def read_timeline(location: str, date_order: DateOrder | None = None) -> dict[str, Events]:
    """The times of each animal's events; a control has none."""
    timeline, _ = read_event_times(location, date_order)
    return {a: {event: clock_s(in_utc(time)) for event, time in own.items()} for a, own in timeline.items()}


def averaged(count: int) -> tuple[Notice, ...]:
    """The warning for repetitions that were not aligned."""
    message = f"{count} repetitions were averaged as they are, without aligning their frequency or phase."
    return (Notice("averaged", message),) if count > 1 else ()
