"""What a manifest says of each recording."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from neurofold.errors import Notice
from neurofold.readers.recording import Hints, Recording, Spectra


@dataclass(frozen=True)
class Entry:
    """One recording: a file, or the rows of a table of spectra that share a subject and a label.

    `name` identifies it wherever the data is moved to, and when other recordings are added: it is the path
    relative to the manifest, `FILE#CHANNELS` or `TABLE#SUBJECT`. `location` is where the file is now, a path
    or a URL. `columns` holds the manifest's other columns as text, under lower-case names.
    """

    name: str
    location: str
    subject: str | None = None
    label: str | None = None
    hints: Hints = field(default_factory=Hints)
    start: datetime | None = None
    split: Literal["train", "test"] | None = None
    columns: dict[str, str] = field(default_factory=dict)
    rows: tuple[int, ...] | None = None
    content: Recording | Spectra | None = field(default=None, repr=False, compare=False)
    """For one that is in memory, and has no file."""
    utc_offset_s: float | None = None
    """The offset that the manifest states for `start`, which is then in UTC."""

    @property
    def file_name(self) -> str:
        """`name`, less the channels that the row takes."""
        return self.name.removesuffix(f"#{self.hints.channels}")


@dataclass(frozen=True)
class Manifest:
    """A cohort's entries. `folder` is what relative paths start from, a path or a URL."""

    source: str
    folder: str
    entries: tuple[Entry, ...]
    simulated: bool = False
    notices: tuple[Notice, ...] = ()
