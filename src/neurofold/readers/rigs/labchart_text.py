"""What LabChart's text has beside its table: comments at the ends of rows, and a header before each block."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from neurofold.errors import InputError
from neurofold.readers.channels import with_cuts
from neurofold.readers.pauses import on_clock
from neurofold.readers.recording import Annotation, Recording

FIRST_LINE = "Interval=\t"
HEADER = re.compile(r"^Interval=\t.*\n(?:\w+=.*\n)*", re.MULTILINE)
LAYOUT = re.compile(r"^(?:Interval|ChannelTitle|UnitName)=.*", re.MULTILINE)
DAYS = re.compile(r"^ExcelDateTime=\t(\d{1,5}(?:[.,]\d+)?(?:e\+0*[0-4])?)\s", re.MULTILINE)
# After the mark stands the channel's number, or a star for all.
COMMENT = re.compile(r"[\t ]#(?:\*|\d+) ")


@dataclass(frozen=True)
class Export:
    """`table` has the first header, and all blocks' rows. The rest is by the number of the row."""

    table: str
    starts: dict[int, datetime | None]
    comments: list[tuple[int, str]]

    def added_to(self, recording: Recording) -> Recording:
        start, rate_hz = self.starts.get(0), recording.channels[0].rate_hz
        if len(self.starts) > 1:
            cuts = {
                row: (at - start).total_seconds() if at and start else None for row, at in self.starts.items()
            }
            notices = tuple(notice for notice in recording.notices if notice.code != "time-steps-back")
            recording = replace(with_cuts(recording, cuts), notices=notices)
        onsets_s = on_clock(recording.stretches, np.array([row for row, _ in self.comments]) / rate_hz)
        notes = (
            Annotation(at, 0.0, text) for at, (_, text) in zip(onsets_s.tolist(), self.comments, strict=True)
        )
        return replace(recording, start=start or recording.start, annotations=tuple(notes))


def split(path: Path, text: str) -> Export:
    headers = HEADER.findall(text) or [""]
    if len({tuple(LAYOUT.findall(header)) for header in headers}) > 1:
        raise InputError(path, "its blocks differ in rate, channels or units", "Export each block alone.")
    rows: list[str] = []
    starts, comments = {}, []
    for header, block in zip(headers, HEADER.split(text)[1:] or [text], strict=True):
        days = DAYS.search(header)
        seconds = round(float(days[1].replace(",", ".")) * 86400, 3) if days else None
        starts[len(rows)] = datetime(1899, 12, 30) + timedelta(seconds=seconds) if seconds else None
        for line in filter(str.strip, block.split("\n")):
            cells, *texts = COMMENT.split(line)
            comments += [(len(rows), one.strip()) for one in texts]
            rows.append(cells)
    return Export(headers[0] + "\n".join(rows), starts, comments)
