"""The sidecars of BIDS, which a recording inherits from the folders above it. Paths may be remote."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from neurofold._internal.text import first_few
from neurofold.electrodes.names import bare, canonical, is_eeg
from neurofold.errors import InputError, Notice
from neurofold.readers.channels import make_channel, microvolts_per
from neurofold.readers.recording import Hints, Recording
from neurofold.readers.roles import CONTACTS, IMPLANTED
from neurofold.readers.siblings import for_subject, sibling
from neurofold.readers.tables.table import Table, read_table

RECORDING = re.compile(r"(sub-[^_]+(?:_[^_-]+-[^_]+)*)_(i?eeg|meg)(?:\.\w+)+", re.IGNORECASE)
NOT_STATED = {"", "n/a", "na", "unknown"}


def channels_file(path: Path) -> Path | None:
    """The table that a BIDS recording inherits, or the NAME_channels.tsv beside any other."""
    if RECORDING.fullmatch(path.name):
        return inherited(path, "channels.tsv")
    return sibling(path, f"{path.name.removesuffix('.gz').rpartition('.')[0]}_channels.tsv")


def inherited(path: Path, suffix: str) -> Path | None:
    """The nearest table with this suffix, such as `events.tsv`, whose entities the recording all has."""
    if not (match := RECORDING.fullmatch(path.name)):
        return None
    nearest = next(applying(path, match[1], suffix), [])
    if len(nearest) > 1:
        names = " and ".join(file.name for file in nearest)
        raise InputError(path, f"both {names} apply to it", "BIDS allows one in each folder: keep one.")
    return nearest[0] if nearest else None


def applying(path: Path, entities: str, suffix: str, free: str = "_") -> Iterator[list[Path]]:
    """The files with this suffix and no other entities than these, in groups from the most specific on.

    An entity that starts with `free` does not count.
    """
    own = set(entities.lower().split("_"))
    for folder in _folders(path):
        fitting: dict[int, list[Path]] = {}
        for file in for_subject(folder, suffix, entities.partition("_")[0]):
            *theirs, ending = file.name.lower().split("_")
            theirs = [entity for entity in theirs if not entity.startswith(free)]
            if ending == suffix and own.issuperset(theirs):
                fitting.setdefault(len(theirs), []).append(file)
        yield from (fitting[count] for count in sorted(fitting, reverse=True))


def _folders(path: Path) -> Iterator[Path]:
    """From the recording's folder up to the root, which holds its subject's folder."""
    if not path.is_absolute():
        path = path.absolute()
    subject, above = path.name.partition("_")[0].lower(), list(path.parents)[:4]
    depth = next((i + 1 for i, folder in enumerate(above) if folder.name.lower() == subject), 0)
    yield from above[: depth + 1]


def declared_kind(word: str) -> str:
    """A cell of a `type` column as a channel's kind. `Depth electrode` is `depth`."""
    word = unicodedata.normalize("NFKC", word).strip(" .").lower()
    words = set(re.findall(r"\w+", word))
    known = words & CONTACTS or words & {"eeg", "ieeg"}
    if is_eeg(word) and known:
        return min(known)
    return "" if word in NOT_STATED else word


def with_site(recording: Recording, path: Path) -> Recording:
    """Note on the channels of an `_ieeg` file that they are implanted, where nothing more is declared."""
    match = RECORDING.fullmatch(path.name)
    if not match or match[2].lower() != "ieeg":
        return recording
    channels = tuple(replace(channel, kind=channel.kind or IMPLANTED) for channel in recording.channels)
    return replace(recording, channels=channels)


def with_units(recording: Recording, file: Path, hints: Hints) -> Recording:
    """Give channels the table's type and status, and if they have no voltage unit its unit or the hints'.

    A voltage unit in the recording's own header stands: its calibration was written for that unit, and
    converters are known to put V in the table beside a file in microvolts.
    """
    table = read_table(file, expected=["name", "type", "units", "status"])
    rows = _rows_of([channel.name for channel in recording.channels], table)
    units, types, statuses = (table.text(column) for column in ("units", "type", "status"))
    channels = []
    for channel, row in zip(recording.channels, rows, strict=True):
        stated, word, status = ("", "", "") if row is None else (units[row], types[row], statuses[row])
        kind, bad = declared_kind(word) or channel.kind, channel.bad or status.lower() == "bad"
        if channel.unit != "uV":
            usable = microvolts_per(stated) or (stated.lower() not in NOT_STATED and not channel.unit)
            unit = stated if usable else channel.unit
            channel = make_channel(channel.name, channel.rate_hz, channel.samples, unit, channel.read, hints)
        channels.append(replace(channel, kind=kind, bad=bad))
    notices = list(recording.notices)
    if marked := [channel.name for channel in channels if channel.bad]:
        notices.append(Notice("bad-channels", f"{file.name} marks {', '.join(marked)} as bad."))
    absent = [channel.name for channel, row in zip(channels, rows, strict=True) if row is None]
    if absent and not table.find("subject", "path"):
        notices.append(Notice("channels-unlisted", f"{file.name} does not list {first_few(absent, 8)}."))
    return replace(recording, channels=tuple(channels), notices=tuple(notices))


def _rows_of(names: list[str], table: Table) -> list[int | None]:
    """Each channel's row: by its name as written, or else under a spelling that leaves no doubt."""
    if table.find("subject", "path"):  # A manifest's table of channels, which validate reads.
        return [None] * len(names)
    column = table.find("name", "channel") or "name"
    table.require(column)
    listed = table.text(column)
    rows: list[int | None] = [None] * len(names)
    free = dict(enumerate(listed))
    for form in (str.strip, str.casefold, _spelling, _unnumbered):
        waiting: dict[str, list[int]] = {}
        for row, name in free.items():
            waiting.setdefault(form(name), []).append(row)
        for index, name in enumerate(names):
            candidates = waiting.get(form(name))
            if rows[index] is None and candidates:
                rows[index] = row = candidates.pop(0)
                del free[row]
    return rows


def _spelling(name: str) -> str:
    """The digits stay, since a depth electrode's T7 is not its T3."""
    return canonical(bare(name)).casefold() + "".join(filter(str.isdigit, bare(name)))


def _unnumbered(name: str) -> str:
    """MNE writes a repeated name as T8-P8-0 and T8-P8-1."""
    return re.sub(r"-\d$", "", name).casefold()
