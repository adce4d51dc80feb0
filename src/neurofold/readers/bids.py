"""The channels.tsv that BIDS puts beside a recording."""

import re
from dataclasses import replace
from pathlib import Path

from neurofold.errors import Notice
from neurofold.readers.channels import make_channel, microvolts_per
from neurofold.readers.recording import Hints, Recording
from neurofold.readers.siblings import sibling
from neurofold.readers.table import read_table

RECORDING = re.compile(r"(sub-[^_]+(?:_[^_-]+-[^_]+)*)_i?eeg\.(?:edf|bdf|vhdr|set)", re.IGNORECASE)


def channels_file(path: Path) -> Path | None:
    """The recording's own table, or one in its folder that it shares with other runs or tasks."""
    if not (match := RECORDING.fullmatch(path.name)):
        return None
    entities = match[1].split("_")
    shared = ((), ("run-",), ("task-",), ("run-", "task-"), ("run-", "task-", "acq-"))
    names = (
        "_".join(entity for entity in entities if not entity.startswith(left_out)) for left_out in shared
    )
    return sibling(path, *dict.fromkeys(f"{name}_channels.tsv" for name in names))


def with_units(recording: Recording, file: Path, hints: Hints) -> Recording:
    """Give channels without a voltage unit that of the table, or else that of the hints.

    A voltage unit in the recording's own header stands: its calibration was written for that unit, and
    converters are known to put V in the table beside a file in microvolts.
    """
    table = read_table(file, ["name"])
    units = dict(zip(table.text("name"), table.text("units"), strict=True))
    channels = []
    for channel in recording.channels:
        if channel.unit != "uV":
            stated = units.get(channel.name, "")
            unit = (
                stated if microvolts_per(stated) or (stated != "n/a" and not channel.unit) else channel.unit
            )
            channel = make_channel(channel.name, channel.rate_hz, channel.samples, unit, channel.read, hints)
        channels.append(channel)
    notices = list(recording.notices)
    if bad := [row["name"] for row in table.records() if row.get("status", "").lower() == "bad"]:
        notices.append(
            Notice("bad-channels", f"{file.name} marks {', '.join(bad)} as bad; they are still read.")
        )
    return replace(recording, channels=tuple(channels), notices=tuple(notices))
