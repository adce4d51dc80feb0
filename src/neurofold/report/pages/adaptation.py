"""The page and the model card of a version that was adapted to a site."""

import re
from pathlib import Path

import pandas as pd

from neurofold._internal.text import markdown
from neurofold.data.cohort import Cohort
from neurofold.errors import Notice
from neurofold.evaluation.adaptation.before_after import Side
from neurofold.evaluation.pooling import predictions_in
from neurofold.report.adaptation import COLUMNS, HELD_OUT, Document, before_and_after, what_was_done
from neurofold.report.charts.plots import CHANCE, figure
from neurofold.report.markdown import markdown_table
from neurofold.report.page import render_page
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.storage.tables import write_table

PLAIN = {"label_before": "predicted_class_before", "label_after": "predicted_class_after"}


def write_page(folder: Path, found: Document, before: Side, after: Side) -> None:
    """Write report.html and recordings.csv."""
    classes, first, *rest = found["classes"], *what_was_done(found)
    table = after.recordings[["recording", "subject"]].copy()
    for when, side in (("before", before), ("after", after)):
        rows = side.recordings
        names = [f"p_{name}" for name in classes] or ["value"]
        table[[f"{name}_{when}" for name in names]] = predictions_in(rows).to_numpy()
        if classes:
            table[f"label_{when}"] = [classes[answer] for answer in rows["answer"]]
        table[f"unfamiliar_{when}"] = rows["unfamiliar"]
    answers = table.filter(["label_before", "label_after"]).rename(columns=PLAIN)
    sections = [
        Section(
            "Before and after", [Table(pd.DataFrame(before_and_after(found), columns=COLUMNS), HELD_OUT)]
        ),
        Section(
            "How the answers moved",
            [_moves(found, before, after), Table(table.rename(columns=PLAIN), "Each recording")],
        ),
        Section("The equipment", _equipment(found["equipment"])),
    ]
    notices = [Notice(**warning) for warning in found["warnings"]]
    title = f"{found['parent']} at {found['site']}"
    page = render_page(
        title,
        sections,
        answer=first,
        findings=rest,
        notices=notices,
        simulated=found["simulated"],
        with_terms=True,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
    write_table(table.join(answers), folder / "recordings.csv")


def _moves(found: Document, before: Side, after: Side) -> Picture:
    old, new = (predictions_in(side.recordings).iloc[:, -1] for side in (before, after))
    drawn, (axes,) = figure(width=4.5, height=4)
    axes.scatter(old, new, s=18)
    axes.axline((old.mean(), old.mean()), slope=1, **CHANCE)
    axes.set(xlabel="Before", ylabel="After")
    what = (
        f"probability of '{found['classes'][-1]}'"
        if found["classes"]
        else f"predicted {found['target']['column']}"
    )
    return Picture(drawn, f"Each recording's {what}. On the dashed line, nothing changed.")


def _equipment(transform: Document | None) -> list[Block]:
    if transform is None:
        return []
    tables = [
        Table(pd.DataFrame(transform["response_db"], columns=["Hz", "dB"]), "The filter's gain"),
        Table(pd.DataFrame(transform["gains_db"].items(), columns=["Channel", "dB"]), "Each channel's gain"),
    ]
    return [table for table in tables if len(table.rows)]


def adapted_card(parents_card: str, cohort: Cohort, found: Document) -> str:
    """The parent's card under the site's name, with the adaptation first. An export keeps that part whole."""
    parts = [
        f"# {markdown(cohort.study.name)}",
        "**Trained or adapted on simulated data.**" if found["simulated"] else "",
        "## Adapted to a site",
        markdown(" ".join(what_was_done(found))),
        markdown_table(COLUMNS, before_and_after(found)),
        markdown(HELD_OUT),
        markdown(
            f"It is only for the equipment and patients of {found['site']}. The rest of this card is that of "
            f"{found['parent']}, with the figures and the threshold that it had at home."
        ),
        *re.findall(r"^## .*", parents_card.rstrip(), re.MULTILINE | re.DOTALL),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"
