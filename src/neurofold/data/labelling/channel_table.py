"""The table of channel labels: subject or path, channel, label, and optionally start_s and stop_s."""

from dataclasses import dataclass, replace

import numpy as np

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import local_file
from neurofold.errors import InputError, Notice
from neurofold.readers.tables.table import Table, read_table
from neurofold.storage.locations import as_path, beside, reaching

USUAL_NAMES = ("channels.csv", "channels.tsv", "channels.xlsx")
TIME_LIKE = ("start", "stop", "end", "end_s", "onset", "onset_s", "duration", "duration_s")


@dataclass(frozen=True)
class Row:
    """One channel's label, which may be empty, for a time counted from each recording's start."""

    line: int
    subject: str
    path: str
    channel: str
    label: str
    start_s: float
    stop_s: float | None

    def is_about(self, entry: Entry) -> bool:
        """Whether the recording has the row's subject and path, as far as the row gives them."""
        return self.subject in ("", entry.subject) and self.path in ("", entry.name)

    def contradicts(self, other: "Row") -> bool:
        """Whether the two give different labels to the same time."""
        overlap = self.start_s < (other.stop_s or np.inf) and other.start_s < (self.stop_s or np.inf)
        return overlap and self.label != other.label


def find_table(folder: str, name: str | None) -> str | None:
    """Where the named table is, or else the one under a usual name, if any."""
    if name:
        return beside(folder, name)
    found = [table.source for table in usual_tables(folder) if "label" in table or "type" not in table]
    if len(found) > 1:
        raise InputError(folder, "holds more than one table of channels", "Name one in labels.table.")
    return found[0] if found else None


def usual_tables(folder: str) -> list[Table]:
    """The tables of channels in a folder, which may give labels, types or both."""
    with reaching(folder):
        usual = [beside(folder, name) for name in USUAL_NAMES]
        places = [place for place in usual if as_path(place).is_file()]
    tables = []
    for place in places:
        with local_file(place) as path:
            table = read_table(path, expected=("channel", "name", "type", "label", "subject", "path"))
        tables.append(replace(table, source=place))
    return tables


def read_rows(location: str, notices: list[Notice] | None = None) -> list[Row]:
    """The rows of a table. Its warnings are added to `notices`."""
    with local_file(location) as path:
        table = read_table(path, ("channel", "label"), expected=("subject", "path", "start_s", "stop_s"))
    table = replace(table, source=location)
    if notices is not None:
        notices += table.notices
    if not table.find("subject", "path"):
        raise InputError(
            location, "does not say whose channels these are", "Add a `subject` or `path` column."
        )
    odd = table.find(*TIME_LIKE)
    if odd and not ("start_s" in table and "stop_s" in table):
        remedy = "Give times as the columns start_s and stop_s, in seconds from the recording's start."
        raise InputError(location, f"has the column '{odd}', which would be ignored", remedy)
    starts, stops = np.nan_to_num(table.numbers("start_s")), table.numbers("stop_s")
    texts = zip(
        table.names("subject"), table.text("path"), table.text("channel"), table.labels("label"), strict=True
    )
    rows = []
    for i, (subject, name, channel, label) in enumerate(texts):
        if not channel:
            raise table.error(i, "channel", "is blank", "Name the channel, or remove the row.")
        if not subject and not name:
            raise table.error(i, table.find("subject") or "path", "is blank", "Fill it in on every row.")
        if starts[i] < 0:
            raise table.error(i, "start_s", "is negative", "Count seconds from the recording's start.")
        if stops[i] <= starts[i]:
            raise table.error(i, "stop_s", "is not after the start", "Correct it, or leave it blank.")
        name = name.replace("\\", "/").removeprefix("./")
        stop_s = float(stops[i]) if np.isfinite(stops[i]) else None
        rows.append(Row(table.lines[i], subject, name, channel, label, float(starts[i]), stop_s))
    return rows
