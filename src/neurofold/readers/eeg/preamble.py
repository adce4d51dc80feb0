"""What the lines above a text file's samples say: the rate, the unit and the channels' names."""

import re
from dataclasses import dataclass

from neurofold.readers.channels import microvolts_per

BEFORE = r"(?:^[%#\s\"]*|[,;\t]\s*)"
RATE = re.compile(
    BEFORE + r"(?:(?:eeg[ _])?sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)(?:_hz)?|sampling|s?rate|sfreq|fs)"
    r" ?(?:[(\[](k?hz)[)\]])?\"?\s*[:=,;\t ]\s*(?:eeg_)?(\d+(?:\.\d+|,\d{1,2}(?![\d,]))?)"
    r" ?(k?hz|sps|samples/s\w*)?(?=\s*(?:[,;\t\"]|$))",
    re.IGNORECASE | re.MULTILINE,
)
INTERVAL = re.compile(r"^Interval=[\t,]? *(\d{1,6}(?:[.,]\d{1,30})?(?:e-\d{1,3})?) ?(m?)s\b", re.MULTILINE)
UNIT = re.compile(BEFORE + r"units? *[:=] *([^\s,;]+)", re.IGNORECASE | re.MULTILINE)
NAMES = re.compile(
    BEFORE + r"(?:labels|channels|channel[ _](?:names|labels)|columns) *[:=] *(.+?)(?=, *[\w ]+:|$)",
    re.IGNORECASE | re.MULTILINE,
)
OPENBCI_CHANNELS = re.compile(r"%Number of channels = (\d{1,3})")


@dataclass(frozen=True)
class Preamble:
    """Nothing else of those lines is kept, since they may name the patient."""

    rate_hz: float | None = None
    unit: str | None = None
    names: tuple[str, ...] = ()


def read_preamble(text: str, width: int) -> Preamble:
    """`names` has one for each of `width` columns, or none."""
    text = text[: 2**16]
    rates = {
        float(value.replace(",", ".")) * (1000 if "k" in (before + after).lower() else 1)
        for before, value, after in RATE.findall(text)
    }
    intervals_s = [
        float(value.replace(",", ".")) / (1000 if ms else 1) for value, ms in INTERVAL.findall(text)
    ]
    rates |= {1 / interval_s for interval_s in intervals_s if interval_s}
    unit = next(filter(microvolts_per, UNIT.findall(text)), None)
    lists = (
        re.split(mark, line.strip(' ,;"')) for line in NAMES.findall(text) for mark in (r"\s+", "[,;\t]")
    )
    names = next((names for names in lists if len(names) == width and not names[0].isdigit()), [])
    if "OpenBCI" in text:
        unit = "uV"
        stated = OPENBCI_CHANNELS.search(text)
        if stated and int(stated[1]) < width:
            # Older versions of its program write no header row.
            names = ["Sample Index", *(f"EXG Channel {number}" for number in range(int(stated[1])))]
            names += [f"Aux {number}" for number in range(width - len(names))]
    elif re.search(r"units: ?emotiv|headset type:", text, re.IGNORECASE):
        unit = "uV"
    return Preamble(
        rates.pop() if len(rates) == 1 else None, unit, tuple(name.strip(' ,"') for name in names)
    )


def labchart_header(above: list[list[str]], width: int) -> list[str]:
    """LabChart gives each property of the channels a row, whose key stands over the time if there is one."""
    rows = {cells[0]: cells[1:] for cells in above}
    names = rows.get("ChannelTitle=", [])
    if not names or len(names) not in (width, width - 1):
        return []
    units = dict(enumerate(rows.get("UnitName=", [])))
    titles = [
        f"{name} ({units[i]})" if microvolts_per(units.get(i, "")) else name for i, name in enumerate(names)
    ]
    return titles if len(titles) == width else ["time", *titles]
