"""What distillation kept, and which labels it doubts."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pydantic import Field
from sklearn.neighbors import NearestNeighbors

from neurofold.data.manifests.sources import local_file
from neurofold.data.preprocessing.examples import Examples
from neurofold.explain.embedding import sample, tsne
from neurofold.readers.mrs import spectrum_table
from neurofold.readers.tables.rows import column_name
from neurofold.report.charts.plots import GREY, colour, figure
from neurofold.report.numbering import identified, with_true_class
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements
from neurofold.training.outcome import Outcome

TITLE = "Distillation"
KEYS = ["recording", "row"]
NEIGHBOURS, DOUBTFUL = 10, 25
HEADINGS = {
    "label": "True class",
    "finding": "Finding",
    "examples": "Examples",
    "ccr": "Mean CCR",
    "share_distilled": "Share distilled",
}


class DistillationAnalysis(Analysis):
    """The CCR curve, t-SNE before and after distillation, and each example's CCR in ccr.csv."""

    name: Literal["distillation"] = "distillation"
    max_points: int = Field(1000, ge=20)
    """The most examples in a t-SNE."""
    findings: str | None = None
    """A column that says what examples really hold, such as a biopsy's result. CCR is then given for each."""


@implements(DistillationAnalysis)
def section(spec: DistillationAnalysis, results: Results) -> Section:
    """The CCR curve, t-SNE of one fold, and ccr.csv. Empty where nothing was distilled."""
    outcomes = {outcome.key: outcome for outcome in (*results.folds, results.final)}.values()
    tables = [(outcome, outcome.table("ccr")) for outcome in outcomes]
    rated = [(outcome, table) for outcome, table in tables if table is not None]
    if not rated:
        return Section(TITLE, [])
    rates = _mean_rates([table for _, table in rated], results)
    curve, (axes,) = figure(height=3)
    for label, name in enumerate(results.classes):
        _draw_curve(axes, rates["ccr"][rates["label"] == name], color=colour(label), label=f" {name}")
    for number, (_, table) in enumerate(rated):
        _draw_curve(
            axes, table["ccr"], color=GREY, lw=0.6, zorder=0, label=None if number else "single folds"
        )
    cut = float(np.mean([table["ccr"][table["distilled"]].quantile(0.01) for _, table in rated]))
    axes.axhline(cut, ls=":", color="black", lw=0.8, label="distilled above")
    axes.set(xlabel="Examples, ranked by CCR (%)", ylabel="Correct classification rate", ylim=(-0.02, 1.02))
    axes.legend(frameon=False, fontsize=9, loc="lower right")
    maps, agreement = _embeddings(spec, results, *rated[0])
    text = (
        "An example's correct classification rate (CCR) is the share of briefly trained networks that give "
        "it its label. A low one marks a label worth reviewing, such as healthy tissue from a patient with a "
        "tumour; it does not prove the label wrong. ccr.csv, beside this report, lists all, lowest first."
    )
    caption = (
        f"t-SNE of the training examples of {rated[0][0].fold.name}. Of an example's {NEIGHBOURS} nearest "
        f"neighbours, {agreement[0]:.0%} share its label before distillation and {agreement[1]:.0%} after. "
        "Examples are kept for agreeing with their label, so the classes can part even where the labels mean "
        "nothing."
    )
    checked, values = _against_findings(spec.findings, rates, results) if spec.findings else ([], {})
    return Section(
        TITLE,
        [
            text,
            Picture(curve, "Each class's CCR, averaged over the models that trained on each example."),
            *checked,
            Picture(maps, caption),
            Table(rates.dropna(subset="ccr").head(DOUBTFUL), "The most doubtful labels"),
        ],
        values={"mean_ccr": float(rates["ccr"].mean()), "neighbours_agreeing": agreement, **values},
        exports={"ccr.csv": with_true_class(rates)},
    )


def _mean_rates(tables: list[pd.DataFrame], results: Results) -> pd.DataFrame:
    """A row for every labelled example. One that no model trained on has no CCR."""
    index = results.examples().index
    rows = pd.concat([*tables, index[index["label"] >= 0]], ignore_index=True)
    rows = rows[rows["view"] == 0]
    table = identified(rows, results.cohort)
    measures = rows[["ccr", "confidence", "distilled"]].astype(float)
    groups = measures.groupby([table[name] for name in table], dropna=False, observed=True)
    means = (
        groups.mean().assign(models=groups["ccr"].count()).rename(columns={"distilled": "share_distilled"})
    )
    return means.reset_index().sort_values(["ccr", "confidence"], ignore_index=True)


def _against_findings(
    column: str, rates: pd.DataFrame, results: Results
) -> tuple[list[Block], dict[str, Any]]:
    """Whether distillation drops the examples whose finding contradicts their label."""
    known = rates.assign(finding=_cells(column, rates, results)).dropna(subset="ccr").query("finding != ''")
    if known.empty:
        return [f"No rated example has a value in the column `{column}`."], {}
    groups = known.groupby(["label", "finding"], as_index=False)
    table = groups.agg(
        examples=("ccr", "size"), ccr=("ccr", "mean"), share_distilled=("share_distilled", "mean")
    )
    caption = f"CCR by the column '{column}', which no network has seen."
    return [Table(table.rename(columns=HEADINGS), caption)], {"findings": table.to_dict("records")}


def _cells(column: str, rates: pd.DataFrame, results: Results) -> list[str]:
    """Each example's cell: of its own row in a table of spectra, or else of its recording's."""
    entries = {member.name: member.entry for member in results.cohort.members}
    name, tables = column_name(column), {}
    for location in {e.location for e in entries.values() if e.rows is not None and name in e.columns}:
        with local_file(location) as path:
            tables[location] = spectrum_table.read(path)[1].text(name)
    rows = rates["table_row"] if tables else rates.index
    return [
        tables[entry.location][row - 1] if entry.location in tables else entry.columns.get(name, "")
        for entry, row in zip((entries[one] for one in rates["recording"]), rows, strict=True)
    ]


def _draw_curve(axes: Axes, rates: pd.Series, **style: object) -> None:
    values = np.sort(rates.dropna())
    axes.plot(np.linspace(0, 100, len(values)), values, **style)  # type: ignore[arg-type]


def _embeddings(
    spec: DistillationAnalysis, results: Results, outcome: Outcome, table: pd.DataFrame
) -> tuple[Figure, list[float]]:

    examples: Examples = results.examples(set(table["recording"]), outcome.info.study, outcome.info.sites)
    table = table[table["view"] == 0].drop_duplicates(KEYS)
    places = pd.MultiIndex.from_frame(examples.index[KEYS]).get_indexer(pd.MultiIndex.from_frame(table[KEYS]))
    drawn, axes = figure(1, 2, height=3.8)
    agreement = []
    sets = {"Before": places[places >= 0], "After": places[(places >= 0) & table["distilled"].to_numpy()]}
    for one, (title, rows) in zip(axes, sets.items(), strict=True):
        # One stratum, so that the classes keep their proportions.
        some = rows[sample(np.zeros(len(rows)), spec.max_points, results.study.seed)]
        x, labels = examples.load(some).reshape(len(some), -1), examples.labels[some]
        points = tsne(x, results.study.seed, standardise=False)
        for label, name in enumerate(results.classes):
            one.scatter(*points[labels == label].T, 10, colour(label), alpha=0.7, lw=0, label=f" {name}")
        one.set(xticks=[], yticks=[])
        one.set_title(f"{title} distillation ({len(rows):,} examples)", fontsize=10)
        near = NearestNeighbors(n_neighbors=min(NEIGHBOURS, len(x) - 1)).fit(x).kneighbors()[1]
        agreement.append(float((labels[near] == labels[:, None]).mean()))
    axes[0].legend(frameon=False, fontsize=9, markerscale=2)
    return drawn, agreement
