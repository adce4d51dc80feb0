"""Sections as one self-contained HTML page."""

import base64
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from neurofold._internal.hashing import code_version
from neurofold.errors import Notice
from neurofold.report.charts.lettering import is_legible, labels_of
from neurofold.report.charts.plots import png
from neurofold.report.charts.sheet import PIXELS_PER_INCH
from neurofold.report.paper.figure_files import save_figure
from neurofold.report.section import Block, Listing, Picture, Points, Section, Table
from neurofold.report.terms import terms_in

FOLDED_ROWS, MAX_ROWS = 14, 2000
FIGURES = "figures"


def render_page(
    title: str,
    sections: Sequence[Section],
    *,
    answer: str = "",
    tiles: Sequence[tuple[str, str, str]] = (),
    notices: Sequence[Notice] = (),
    simulated: bool = False,
    findings: Sequence[str] = (),
    about: str = "",
    source: str = "",
    folder: Path | None = None,
    with_terms: bool = False,
) -> str:
    """A page that opens with its answer, further findings, headline figures (name, value, note) and warnings.

    `about` stands above the title, and `source` below it. Given the `folder` that the page will lie in, it
    numbers its figures, and writes each into `FIGURES` there.
    `with_terms`, it ends with the meaning of each term of statistics that it uses.
    """
    numbers = count(1)
    parts = [
        (section.title, [_block(block, simulated, folder, numbers) for block in section.blocks])
        for section in sections
        if section.blocks
    ]
    shown = [answer, findings, tiles, [notice.message for notice in notices], parts]
    if with_terms and (terms := terms_in("\n".join(_texts(shown)))):
        parts.append(("Terms", [{"kind": "terms", "terms": terms}]))
    return _template().render(
        findings=findings,
        about=about,
        source=source,
        title=title,
        answer=answer,
        tiles=tiles,
        notices=notices,
        simulated=simulated,
        version=code_version(),
        sections=parts,
    )


def _texts(part: Any) -> Iterator[str]:
    """What a reader sees of it, but for listings."""
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict) and part["kind"] != "listing":
        yield from _texts([value for key, value in part.items() if key != "data"])
    elif isinstance(part, list | tuple):
        for item in part:
            yield from _texts(item)


@cache
def _template() -> Template:
    return Environment(
        loader=PackageLoader("neurofold.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    ).get_template("page.html")


def cell(value: Any) -> str:
    """A value as a reader wants to see it."""
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return "\N{EN DASH}"
    if isinstance(value, Integral) and not isinstance(value, bool):
        return f"{int(value):,}"
    return f"{float(value):.3f}" if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def _picture(picture: Picture, simulated: bool, folder: Path | None, number: int) -> dict[str, Any]:
    """Every figure of every page passes through here."""
    drawn = picture.figure() if callable(picture.figure) else picture.figure
    stem = f"{FIGURES}/figure-{number:02}"
    image = save_figure(drawn, folder / stem, simulated) if folder else png(drawn, simulated)
    labels, caption = labels_of(drawn), picture.caption
    # The reader's browser may have fonts that this machine lacks.
    if illegible := [label for label in labels if not is_legible(label)]:
        caption += f" Labels whose letters show as boxes: {'; '.join(illegible)}."
    return {
        "kind": "picture",
        "number": number,
        "stem": stem if folder else "",
        "format": "svg+xml" if folder else "png",
        "data": base64.b64encode(image).decode(),
        "width": round(drawn.get_figwidth() * PIXELS_PER_INCH),
        "labels": "; ".join(labels),
        "caption": caption,
    }


def _block(block: Block, simulated: bool, folder: Path | None, numbers: Iterator[int]) -> dict[str, Any]:
    if isinstance(block, Points):
        return {"kind": "points", "points": block.items}
    if isinstance(block, Picture):
        return _picture(block, simulated, folder, next(numbers))
    if isinstance(block, Table):
        rows = block.rows
        cut = f" (the first {MAX_ROWS:,} of {len(rows):,} rows)" if len(rows) > MAX_ROWS else ""
        return {
            "kind": "table",
            "caption": block.caption + cut,
            "folded": len(rows) > FOLDED_ROWS,
            "columns": [str(name) for name in rows.columns],
            "numeric": [pd.api.types.is_numeric_dtype(kind) for kind in rows.dtypes],
            "rows": [[cell(value) for value in row] for row in rows.head(MAX_ROWS).itertuples(index=False)],
        }
    if isinstance(block, Listing):
        return {"kind": "listing", "caption": block.caption, "text": block.text}
    return {"kind": "text", "text": block}
