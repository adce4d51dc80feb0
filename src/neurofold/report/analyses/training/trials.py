"""The trials of a search, and what each fold chose."""

from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neurofold.errors import Notice
from neurofold.report.charts.plots import GREY, colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import metric_name
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements
from neurofold.training.search.options import InnerSearch, Range

TITLE = "Search"
PANELS_PER_ROW = 3


class TrialsAnalysis(Analysis):
    """The trials of the study's search, and what each fold chose."""

    name: Literal["trials"] = "trials"
    needs_classes: ClassVar[bool] = False


@implements(TrialsAnalysis)
def section(spec: TrialsAnalysis, results: Results) -> Section:
    """Inner scores against each key, the choices, and trials.csv."""
    search = results.study.search
    if not isinstance(search, InnerSearch):
        return Section(TITLE, ["This study declares no search."])
    stored = {outcome.fold.name: outcome.table("trials") for outcome in (*results.folds, results.final)}
    tables = {name: table for name, table in stored.items() if table is not None}
    trials = pd.concat(tables, names=["fold", "trial"]).reset_index()
    trials["trial"] += 1
    keys, metric = list(search.space), metric_name(search.metric, results.classes)
    columns = min(len(keys), PANELS_PER_ROW)
    drawn, axes = figure(-(-len(keys) // columns), columns, height=2.9, sharey=True)
    for one, key in zip(axes, keys, strict=False):
        _draw(one, trials[trials["status"] == "finished"], key, search.space[key])
    for one in axes[::columns]:
        one.set_ylabel(f"Inner {metric}")
    for one in axes[len(keys) :]:
        one.set_visible(False)
    chosen = trials[trials["chosen"]]
    outer = results.levels[results.level].per_fold
    choices = pd.DataFrame(
        {"Fold": chosen["fold"]}
        | {key: chosen[key].map(_text) for key in keys}
        | {
            f"Inner {metric}": chosen["score"],
            f"Held-out {metric}": [outer.get(name, {}).get(search.metric) for name in chosen["fold"]],
        }
    )
    counts = trials["status"].value_counts()
    broken = trials[trials["score"].isna()]
    causes = broken.groupby(["status", "cause"]).size().reset_index(name="trials").rename(columns=str.title)
    text = (
        f"Each model chose among {len(trials) // len(tables):,} trials, on {search.inner_folds} inner folds "
        f"of its training data. Of all trials, {', '.join(f'{n:,} {name}' for name, n in counts.items())}. "
        "An inner score is the best of many and so is too high; the figures elsewhere on this page come from "
        "data that the search never saw."
    )
    caption = "Each dot is a finished trial in one fold; orange ones were chosen. The line joins the means."
    warning = Notice("trials-failed", f"{len(broken)} of {len(trials)} trials failed or ran out of time.")
    blocks: list[Block] = [text, Picture(drawn, caption), Table(choices, "What each model chose.")]
    if len(broken):
        blocks.append(Table(causes, "Trials that scored worst"))
    return Section(
        TITLE,
        blocks,
        values={
            "trials": len(trials),
            "failed": len(broken),
            "chosen": {o.fold.name: o.info.facts["chosen"] for o in (*results.folds, results.final)},
        },
        exports={"trials.csv": trials},
        notices=(warning,) if len(broken) else (),
    )


def _text(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _draw(axes: Axes, trials: pd.DataFrame, key: str, values: object) -> None:
    if isinstance(values, Range):
        places = trials[key].to_numpy()
        axes.set_xscale("log" if values.log else "linear")
    else:
        places, names = pd.factorize(trials[key], sort=True)
        axes.plot(trials["score"].groupby(places).mean(), color=colour(0), lw=1.5)
        labels = [_text(name)[:30] for name in names]
        axes.set_xticks(range(len(names)), labels, rotation=30 if len("".join(labels)) > 30 else 0)
        places = places + np.random.default_rng(0).uniform(-0.1, 0.1, len(places))
    for won, shade in (False, GREY), (True, colour(1)):
        rows = (trials["chosen"] == won).to_numpy()
        axes.scatter(places[rows], trials["score"][rows], 14, shade)
    axes.set_xlabel(key, fontsize=9)
