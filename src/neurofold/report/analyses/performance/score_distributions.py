"""How far the classes' scores overlap, in single segments and pooled."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pydantic import PositiveFloat

from neurofold.evaluation.metrics import plain, positives
from neurofold.evaluation.periods import separation
from neurofold.evaluation.pooling import counted
from neurofold.report.charts.plots import colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section, Table
from neurofold.report.sections.periods import duration, pooled
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

MAX_DRAWN, MAX_DOTS = 5000, 60


class ScoreDistributions(Analysis):
    """The scores of each class, with ANOVA, the rank-sum test and Cohen's d."""

    name: Literal["score-distributions"] = "score-distributions"
    length_s: PositiveFloat = 3600
    """The pooling length that is shown beside single segments."""


@implements(ScoreDistributions)
def section(spec: ScoreDistributions, results: Results) -> Section:
    """Each fold's scores are tested by themselves, since each model has a scale of its own."""
    classes, rows = results.classes, counted(results.predictions)
    tables = {results.study.preprocessing.window_s: rows, spec.length_s: pooled(results, rows, spec.length_s)}
    scored = positives(len(classes))
    drawn, panels = figure(len(scored), len(tables), height=2.9, sharey=True)
    rng, tests = np.random.default_rng(results.study.seed), []
    for column, (length_s, table) in enumerate(tables.items()):
        panels[column].set_title(f"Over {duration(length_s)}", fontsize=10)
        for row, positive in enumerate(scored):
            _draw(panels[row * len(tables) + column], table, positive, classes, rng)
            for fold, group in table.groupby("fold", observed=True):
                scores, inside = group[f"p{positive}"].to_numpy(), group["label"].to_numpy() == positive
                keys = {"length_s": length_s, "fold": fold, "positive": classes[positive], "n": len(group)}
                tests.append(keys | separation(scores[inside], scores[~inside]))
    found = pd.DataFrame(tests)
    listing = pd.DataFrame(
        {
            "Pooled over": found["length_s"].map(duration),
            "Fold": found["fold"],
            "Class": found["positive"],
            "Scores": found["n"],
            "Cohen's d": found["cohens_d"],
            "ANOVA p": found["anova_p"].map(_p_value),
            "Rank-sum p": found["rank_sum_p"].map(_p_value),
        }
    )
    means = found.groupby("length_s")["cohens_d"].mean()
    sizes = ", and ".join(f"{d:.2f} over {duration(length_s)}" for length_s, d in means.dropna().items())
    summary = [f"The mean Cohen's d is {sizes}."] if sizes else []
    return Section(
        "Score distributions",
        [
            *summary,
            Picture(drawn, "Held-out scores of all folds by true class. The bar is the median."),
            Table(
                listing,
                "A class's score in that class against all others. The tests take the scores to be "
                "independent, which neighbours in time are not, so the p values are too small.",
            ),
        ],
        values={"lengths": [{"length_s": s, **plain({"cohens_d": d})} for s, d in means.items()]},
        exports={"score-tests.csv": found},
    )


def _p_value(p: float) -> str | None:
    return None if np.isnan(p) else f"{p:.2g}" if p > 1e-300 else "< 1e-300"


def _draw(
    axes: Axes, table: pd.DataFrame, positive: int, classes: tuple[str, ...], rng: np.random.Generator
) -> None:
    for label, scores in table.groupby("label")[f"p{positive}"]:
        values = rng.choice(scores.to_numpy(float), min(len(scores), MAX_DRAWN), replace=False)
        if len(values) > MAX_DOTS and values.std() > 0:
            axes.violinplot(values, [label], widths=0.8, showextrema=False, facecolor=(colour(label), 0.5))
        else:
            axes.scatter(label + rng.uniform(-0.15, 0.15, len(values)), values, 14, colour(label))
        axes.hlines(scores.median(), label - 0.2, label + 0.2, color="black")
    axes.set_xticks(range(len(classes)), classes)
    axes.set(xlim=(-0.6, len(classes) - 0.4), ylim=(-0.03, 1.03), ylabel=f"Score of {classes[positive]}")
