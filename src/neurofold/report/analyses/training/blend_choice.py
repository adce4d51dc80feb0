"""What each fold's blend was made of."""

from typing import ClassVar, Literal

import pandas as pd

from neurofold.report.results import Results
from neurofold.report.section import Section, Table
from neurofold.report.wording import METRIC_NAMES
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE, FILE = "The blend", "blend.csv"


class BlendChoice(Analysis):
    """Each candidate's share, penalty and inner score in every fold; also written as blend.csv."""

    name: Literal["blend-choice"] = "blend-choice"
    needs_classes: ClassVar[bool] = False


@implements(BlendChoice)
def section(spec: BlendChoice, results: Results) -> Section:
    """Empty for a model that is no blend."""
    stored = {outcome.fold.name: outcome.table("blend") for outcome in (*results.folds, results.final)}
    tables = {name: table for name, table in stored.items() if table is not None}
    if results.final.fold.name not in tables:
        return Section(TITLE, [])
    every = pd.concat(tables, names=["fold"]).reset_index(0)
    final, shares = tables[results.final.fold.name], every["share"].groupby(level=0)
    metric = results.cohort.target.gate_metrics[0]
    shown = pd.DataFrame(
        {
            "Candidate": final["candidate"],
            "Share in the final model": final["share"],
            "Lowest in any fold": shares.min(),
            "Highest": shares.max(),
            f"Inner {METRIC_NAMES[metric]}": final[f"inner_{metric}"].astype(float),
            "Ridge penalty": [None if pd.isna(value) else f"{value:.2g}" for value in final["penalty"]],
        }
    ).sort_values("Share in the final model", ascending=False)
    text = (
        "Each fold chose its own penalties and shares, on inner folds of its training subjects. The inner "
        f"{METRIC_NAMES[metric]} guided that choice, so it is no estimate for new subjects. {FILE} has every "
        "fold's choice."
    )
    if not every["inner_folds"].all():
        text += " Some folds had too little data for inner folds, and chose on their training data."
    values = {"shares": dict(zip(final["candidate"], map(float, final["share"]), strict=True))}
    return Section(TITLE, [text, Table(shown)], values, {FILE: every})
