"""The keys of every labelling that reads marks."""

import unicodedata
from abc import abstractmethod
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from neurofold.readers.tables.cells import clean, single_spaced
from neurofold.study.kinds import Labelling

Name = Annotated[str, Field(min_length=1)]


class MarkOptions(Labelling):
    """Where marks are read from, and how."""

    reads_marks: ClassVar[bool] = True
    source: Literal["auto", "annotations", "tables"] = "auto"
    """`auto` takes a recording's table of events if it has one, and else its annotations."""
    table: Name | None = None
    """One table of marks for the cohort, relative to the manifest; null looks for tables by their columns."""
    column: Name | None = None
    """The tables' column with the marks' texts; null takes the one that holds the markers."""
    table_time: Literal["auto", "clock", "samples"] = "auto"
    """Whether a table's onsets include the recording's pauses (`clock`), or are sample over rate."""
    clock_times: Literal["auto", "time-of-day", "elapsed"] = "auto"
    """What a table means by `00:12:30`; `auto` takes the reading that puts more marks in their recordings."""
    markers: tuple[Name, ...] = ()

    @abstractmethod
    def is_marker(self, text: str) -> bool:
        """Whether the study names this text as one that marks an event."""


def folded(text: str) -> str:
    """A text as it is compared. MNE appends `@@channel`."""
    text = unicodedata.normalize("NFKC", clean(text.partition("@@")[0]))
    return single_spaced(text.casefold()).removesuffix(".")
