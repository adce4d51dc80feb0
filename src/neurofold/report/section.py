"""The parts that pages are made of. All text is escaped when a page is rendered."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from neurofold.errors import Notice

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """A figure from `plots.figure` or `sheet.sheet`, with a caption that says how to read it.

    A page of hundreds gives functions that draw them, so that they are not all in memory at once.
    """

    figure: Figure | Callable[[], Figure]
    caption: str


@dataclass(frozen=True)
class Points:
    """A list with bullets."""

    items: list[str]


@dataclass(frozen=True)
class Table:
    """A table without its index. Floats get three decimals; a long one is folded, and a very long one cut."""

    rows: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True)
class Listing:
    """Preformatted text, folded under a caption."""

    text: str
    caption: str


Block = str | Picture | Points | Table | Listing

Tile = tuple[str, str, str]
"""A headline figure's name, value and note."""


@dataclass(frozen=True)
class Explained:
    """What a kind of target puts on the page of one answer: its first sentence, and what follows."""

    lead: str
    findings: list[str] = field(default_factory=list)
    tiles: list[Tile] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)


@dataclass(frozen=True)
class Section:
    """Paragraphs, pictures and tables under a title.

    `values` (plain JSON) go into metrics.json and `run --json`, `exports` are written beside the report under
    their file names, and `notices` join the run's warnings. A section with `tiles` (name, value, note) opens
    the report, and they replace the usual headline figures, or `with_answers` only the first of those.
    A `finding` is a sentence for the top of the page, and a section that `leads` comes before the figures.
    """

    title: str
    blocks: list[Block]
    values: dict[str, Any] = field(default_factory=dict)
    exports: dict[str, pd.DataFrame] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    tiles: tuple[Tile, ...] = ()
    finding: str = ""
    leads: bool = False
    with_answers: bool = False
