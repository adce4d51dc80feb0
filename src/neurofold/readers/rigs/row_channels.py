"""The channels that a manifest's row takes of a file, which may hold several animals."""

import re
from collections.abc import Sequence
from dataclasses import replace

from neurofold._internal.text import first_few
from neurofold.errors import InputError
from neurofold.readers.recording import Channel, Recording
from neurofold.readers.roles import fits, roles

NUMBERS = re.compile(r"(\d{1,6})(?: ?- ?(\d{1,6}))?")
LAST_NUMBER = re.compile(r"(\d{1,6})\s*$")


def listed(cell: str) -> list[str]:
    """The items of a cell such as `CH1; CH2`, or `7 8`."""
    marks = r"[;,|\s]" if re.fullmatch(r"[\d;,|\s]+", cell) else "[;,|]"
    return [item.strip() for item in re.split(marks, cell) if item.strip()]


def takes(cell: str, name: str) -> bool:
    """Whether a row's cell has this channel, as far as one can tell without the file."""
    number = _number(name)
    for wanted in (item.rpartition("=")[2].strip() for item in listed(cell)):
        is_numbered = number is not None and number in _numbers(wanted)
        if fits(name, wanted) or is_numbered or (name.isdecimal() and number == _number(wanted)):
            return True
    return False


def taken(source: object, content: Recording, cell: str) -> Recording:
    """In the cell's order. EEG that is no scalp electrode becomes EEG1, EEG2 and so on, so that animals
    on different inputs line up. `NAME=CHANNEL` gives another name.
    """
    chosen: dict[int, str] = {}
    for item in listed(cell):
        name, _, wanted = (part.strip() for part in item.rpartition("="))
        for row in _rows(source, content.channels, wanted):
            if row in chosen or (name and name in chosen.values()):
                raise InputError(source, f"`channels` has {name or wanted} twice", "List each channel once.")
            chosen[row] = name
    channels = [content.channels[row] for row in chosen]
    plain = (f"EEG{n}" for n in range(1, 2 * len(chosen) + 1) if f"EEG{n}" not in chosen.values())
    for index, (name, role) in enumerate(zip(chosen.values(), roles(channels), strict=True)):
        if name:
            channels[index] = replace(channels[index], name=name, kind="")
        elif role.site != "scalp" and (role.doubtful or not role.reason):
            channels[index] = replace(channels[index], name=next(plain))
    return replace(content, channels=tuple(channels), former=())


def _rows(source: object, channels: Sequence[Channel], wanted: str) -> list[int]:
    """By name or pattern, by the numbers that end the names, or by place in the file, as in `#3`."""
    names = [channel.name for channel in channels]
    groups = [[row for row, name in enumerate(names) if fits(name, wanted) or wanted == f"#{row + 1}"]]
    if not groups[0]:
        ends, numbers = list(map(_number, names)), _numbers(wanted)[: len(names) + 1]
        groups = [[row for row, end in enumerate(ends) if end == number] for number in numbers]
    if not groups or not all(groups):
        remedy = (
            f"In the manifest's `channels`, list some of {first_few(names, 12)}, with semicolons between."
        )
        raise InputError(source, f"the file lacks the channel {wanted}", remedy)
    if max(map(len, groups)) > 1 and not {"*", "?"} & set(wanted):
        remedy = "In the manifest's `channels`, give its whole name, or its place in the file, such as #3."
        raise InputError(source, f"the file has more than one channel {wanted}", remedy)
    return [row for group in groups for row in group]


def _number(name: str) -> int | None:
    match = LAST_NUMBER.search(name)
    return int(match[1]) if match else None


def _numbers(item: str) -> range:
    """Those of `8` or `5-8`, and none of a name."""
    span = NUMBERS.fullmatch(item)
    return range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0)
