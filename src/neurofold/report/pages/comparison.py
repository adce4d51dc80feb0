"""The table and the page of `compare`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.class_scoring import ClassScoring
from neurofold.evaluation.summary import Level
from neurofold.report.charts.plots import GREY, colour, figure
from neurofold.report.page import render_page
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import METRIC_NAMES, listed, number, with_interval

BESIDE = ClassScoring.compared


@dataclass(frozen=True)
class Variant:
    """One variant's figures, and how its metric differs from the study's: overall, and fold by fold."""

    name: str
    changes: dict[str, Any]
    parameters: int
    levels: dict[str, Level]
    difference: float
    interval: tuple[float, float] | None
    fold_differences: list[float]

    @classmethod
    def of(
        cls,
        name: str,
        changes: dict[str, Any],
        parameters: int,
        levels: dict[str, Level],
        base: dict[str, Level],
        level: str,
        metric: str,
        interval: tuple[float, float] | None,
    ) -> "Variant":
        """Pair a variant's figures with the study's."""
        ours, theirs = levels[level], base[level]
        pairs = [
            (metrics.get(metric), theirs.per_fold.get(fold, {}).get(metric))
            for fold, metrics in ours.per_fold.items()
        ]
        folds = [a - b for a, b in pairs if a is not None and b is not None]
        difference = (ours.metrics[metric] or 0) - (theirs.metrics[metric] or 0)
        return cls(name, changes, parameters, levels, difference, interval, folds)

    def to_json(self) -> dict[str, Any]:
        """Its item in what `compare --json` prints."""
        return {
            "name": self.name,
            "changes": self.changes,
            "parameters": self.parameters,
            "metrics": {name: level.metrics for name, level in self.levels.items()},
            "intervals": {name: level.intervals for name, level in self.levels.items()},
            "difference": self.difference,
            "difference_interval": self.interval,
            "fold_differences": self.fold_differences,
        }


def comparison_table(
    variants: Sequence[Variant], level: str, metric: str, beside: Sequence[str] = BESIDE
) -> pd.DataFrame:
    """A row per variant, as text."""
    others = [name for name in beside if name != metric]
    rows = []
    for i, variant in enumerate(variants):
        figures = variant.levels[level]
        bounds = " ({:+.3f} to {:+.3f})".format(*variant.interval) if variant.interval else ""
        better = sum(difference > 0 for difference in variant.fold_differences)
        rows.append(
            {"Variant": variant.name, METRIC_NAMES[metric]: with_interval(figures, metric)}
            | {"Difference": f"{variant.difference:+.3f}{bounds}" if i else ""}
            | {"Folds better": f"{better} of {len(variant.fold_differences)}" if i else ""}
            | {METRIC_NAMES[name]: number(figures.metrics[name], 3) for name in others}
        )
    return pd.DataFrame(rows)


def render_comparison(
    name: str,
    variants: Sequence[Variant],
    level: str,
    metric: str,
    notices: Sequence[Notice],
    simulated: bool,
    beside: Sequence[str] = BESIDE,
) -> str:
    """The whole page."""
    others, label = variants[1:], METRIC_NAMES[metric]
    sides = {
        "Better": [v.name for v in others if v.interval and v.interval[0] > 0],
        "Worse": [v.name for v in others if v.interval and v.interval[1] < 0],
    }
    verdicts = [f"{side} than the study: {listed(names)}." for side, names in sides.items() if names]
    unclear = len(others) - sum(map(len, sides.values()))
    if unclear:
        verdicts.append(f"For {unclear} of {len(others)} variants the data shows no clear difference.")
    drawn, (axes,) = figure(height=1 + 0.35 * len(others))
    for row, variant in enumerate(others):
        axes.plot(variant.fold_differences, [row] * len(variant.fold_differences), "|", color=GREY)
        axes.plot(variant.interval or (), [row] * len(variant.interval or ()), color=colour(0), lw=2)
        axes.plot(variant.difference, row, "o", color=colour(0))
    axes.axvline(0, ls=":", color="black", lw=0.8)
    axes.set_yticks(range(len(others)), [variant.name for variant in others])
    axes.set(xlabel=f"{label} by {level}: the variant less the study", ylim=(len(others) - 0.5, -0.5))
    keys = pd.DataFrame(
        [
            (v.name, v.parameters, "; ".join(f"{key} = {value}" for key, value in v.changes.items()))
            for v in variants
        ],
        columns=["Variant", "Parameters", "Keys that differ"],
    )
    caption = (
        f"By {level}, on the same folds. In brackets, 95% intervals over subjects, who are paired in a "
        "difference. A figure that counts answers takes the highest score as the answer. The intervals are "
        "not corrected for the number of variants, and the figure of the best variant is too high once it "
        "has been chosen from this table."
    )
    blocks: list[Block] = [
        Table(comparison_table(variants, level, metric, beside), caption),
        Picture(
            drawn,
            "Dots and bars: the difference over all folds, with its interval. Grey ticks: single folds.",
        ),
    ]
    sections = [Section("Paired differences", blocks), Section("Variants", [Table(keys)])]
    answer = (
        f"The study reaches {label} {number(variants[0].levels[level].metrics[metric])} by "
        f"{level}. {' '.join(verdicts)}"
    )
    return render_page(f"{name}: variants", sections, answer=answer, notices=notices, simulated=simulated)
