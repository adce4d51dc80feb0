"""How the figures grow as segments are pooled over time."""

from typing import Literal

import pandas as pd
from matplotlib.figure import Figure
from pydantic import Field, PositiveFloat

from neurofold.evaluation.metrics import plain, positives, score
from neurofold.evaluation.periods import CLASS_METRICS, class_metrics
from neurofold.evaluation.pooling import counted
from neurofold.report.charts.plots import GREY, colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section, Table
from neurofold.report.sections.periods import draw_rocs, duration, pooled, with_spread
from neurofold.report.wording import METRIC_NAMES, number, positive_note
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Pooling over time"


class PoolingLengths(Analysis):
    """ROC and metrics of each fold and class, when segments are pooled over ever longer times."""

    name: Literal["pooling-lengths"] = "pooling-lengths"
    lengths_s: tuple[PositiveFloat, ...] = Field((5, 30, 60, 120, 300, 600, 1200, 1800, 3600), min_length=1)
    """The lengths of time to pool over. The report opens with the AUCs of the shortest and the longest."""


@implements(PoolingLengths)
def section(spec: PoolingLengths, results: Results) -> Section:
    """Every figure is taken within a fold, and then averaged over the folds."""
    classes, rows, lengths = results.classes, counted(results.predictions), sorted(set(spec.lengths_s))
    ends, sizes, together, parts = {}, {}, {}, []
    for length_s in lengths:
        table = pooled(results, rows, length_s)
        parts.append(class_metrics(table, ["fold"]).assign(length_s=length_s))
        sizes[length_s] = {
            "Pools": len(table),
            "Median segments in a pool": round(table["segments"].median()),
        }
        together[length_s] = score(table)["auc"]
        if length_s in (lengths[0], lengths[-1]):
            ends[length_s] = table
    metrics = pd.concat(parts, ignore_index=True)
    if not metrics["auc"].count():
        return Section(TITLE, ["No fold tests more than one class, so none has figures of its own."])
    folds = metrics.groupby(["length_s", "fold"], observed=True)[list(CLASS_METRICS)].mean()
    means = folds.groupby("length_s").mean()
    by_length = pd.DataFrame(
        {"Pooled over": duration(length_s), **sizes[length_s], **_spreads(folds.loc[length_s])}
        | {"AUC of all together": number(together[length_s])}
        for length_s in lengths
    )
    by_class = pd.DataFrame(
        {"Pooled over": duration(length_s), "Positive class": classes[positive], **_spreads(group)}
        for (length_s, positive), group in metrics.groupby(["length_s", "positive"])
        if length_s in ends
    )
    tested = {outcome.fold.name: ", ".join(outcome.fold.test_subjects) for outcome in results.folds}
    export = metrics.assign(
        tested=metrics["fold"].map(tested), positive=[classes[i] for i in metrics["positive"]]
    )[["length_s", "fold", "tested", "positive", *CLASS_METRICS]]
    headings = {"fold": "Fold", "tested": "Tested", "positive": "Positive class", **METRIC_NAMES}
    by_fold = export[export["length_s"] == lengths[-1]].drop(columns="length_s").rename(columns=headings)
    spread = "The mean and standard deviation over the folds"
    tables = [
        Table(by_length, f"{spread}. {positive_note(classes)} A pool takes the class of its highest score.")
    ]
    if len(classes) > 2:
        tables.append(Table(by_class, f"{spread}, for each class against the rest."))
    return Section(
        TITLE,
        [
            "Held-out segments are pooled within periods of the clock, never across a class or a subject. "
            "Figures are taken within a fold and then averaged, so an offset between subjects does not lower "
            "their AUC. It does lower the AUC of all predictions together, which tells how well one "
            "threshold would serve every subject.",
            Picture(_rocs(ends, classes), "ROC of each class against the rest. Thin: single folds."),
            Picture(_growth(folds["auc"], metrics, classes), "Mean AUC over the folds. Grey: single folds."),
            *tables,
            Table(by_fold, f"Each fold over {duration(lengths[-1])}. A dash marks a class that it lacks."),
        ],
        values={
            "lengths": [
                {"length_s": s, **plain(means.loc[s].to_dict()), "auc_together": together[s]} for s in lengths
            ]
        },
        exports={"pooling.csv": export},
        tiles=tuple(
            (
                f"AUC over {duration(length_s)}",
                number(means.loc[length_s, "auc"]),
                f"within a fold, mean of {folds.loc[length_s, 'auc'].count()}",
            )
            for length_s in ends
        ),
        with_answers=True,
    )


def _spreads(folds: pd.DataFrame) -> dict[str, str]:
    return {METRIC_NAMES[name]: with_spread(folds[name]) for name in CLASS_METRICS}


def _rocs(tables: dict[float, pd.DataFrame], classes: tuple[str, ...]) -> Figure:
    drawn, panels = figure(1, len(tables), height=3.9)
    for axes, (length_s, table) in zip(panels, tables.items(), strict=True):
        for positive in positives(len(classes)):
            draw_rocs(axes, table, ["fold"], positive, colour(positive), f" {classes[positive]}")
        axes.set_title(f"Over {duration(length_s)}", fontsize=10)
    return drawn


def _growth(folds: pd.Series, metrics: pd.DataFrame, classes: tuple[str, ...]) -> Figure:
    drawn, (axes,) = figure()
    table = folds.unstack("fold")
    axes.plot(table.index, table.to_numpy(), color=GREY, lw=0.8)
    for positive, rows in metrics.groupby("positive"):
        mean = rows.groupby("length_s")["auc"].mean()
        axes.plot(mean, "o-", color=colour(positive), lw=2, label=f" {classes[positive]}")
    axes.axhline(0.5, ls=":", color="black", lw=0.8)
    axes.set(xscale="log", xlabel="Pooled over", ylabel="AUC")
    axes.set_xticks(table.index, [duration(length_s).replace(" ", "\n") for length_s in table.index])
    axes.minorticks_off()
    axes.legend(frameon=False, fontsize=9, loc="upper left")
    return drawn
