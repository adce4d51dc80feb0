"""The table and the page of `compare`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import stdev
from typing import Any

import numpy as np
import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.class_scoring import ClassScoring
from neurofold.evaluation.intervals import Bounds
from neurofold.evaluation.metrics import RANKED, Metrics, plain, unranked
from neurofold.evaluation.scoring import Scoring, mean_level
from neurofold.evaluation.summary import ANSWERS, Level
from neurofold.report.charts.plots import GREY, colour, figure
from neurofold.report.page import render_page
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.sections.variant_classes import SEED_SD, with_sd
from neurofold.report.wording import METRIC_NAMES, listed, number, with_interval

BESIDE = ClassScoring.compared


@dataclass(frozen=True)
class Variant:
    """One variant's figures, and how its metric differs from the study's: overall, and fold by fold.

    With several seeds they are means, and `repeats` has each seed's own.
    """

    name: str
    changes: dict[str, Any]
    parameters: int
    levels: dict[str, Level]
    difference: float | None
    """None where either has no value of the metric."""
    interval: tuple[float, float] | None
    fold_differences: list[float]
    repeats: tuple["Variant", ...] = ()
    answered: "Variant | None" = None
    """The same at the comparison's level alone, with the answers' figures in place of the scores'."""
    answer_level: str = ""

    @property
    def quoted(self) -> "Variant":
        """What a person is shown."""
        return self.answered or self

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
        own, other = ours.metrics[metric], theirs.metrics[metric]
        difference = None if own is None or other is None else own - other
        return cls(name, changes, parameters, levels, difference, interval, folds)

    @classmethod
    def mean_of(cls, repeats: Sequence["Variant"], scoring: Scoring, interval: Bounds | None) -> "Variant":
        """Over the seeds. `interval` is that of the mean difference."""
        first, differences = repeats[0], _differences(repeats)
        return replace(
            first,
            levels={
                name: mean_level([one.levels[name] for one in repeats], scoring) for name in first.levels
            },
            difference=float(np.mean(differences)) if differences else None,
            interval=interval,
            fold_differences=[difference for one in repeats for difference in one.fold_differences],
            repeats=tuple(repeats),
        )

    def sd(self, level: str) -> Metrics:
        """Each metric's standard deviation over the seeds, which takes two."""
        seeds = pd.DataFrame([one.levels[level].metrics for one in self.repeats or [self]], dtype=float)
        return plain(seeds.std(skipna=False).to_dict())

    @property
    def difference_sd(self) -> float | None:
        """The same of the difference."""
        differences = _differences(self.repeats)
        return stdev(differences) if len(differences) > 1 else None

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
            "metrics_sd": {name: self.sd(name) for name in self.levels},
            "difference_sd": self.difference_sd,
            "repeats": [
                {
                    "metrics": {name: level.metrics for name, level in one.levels.items()},
                    "difference": one.difference,
                }
                for one in self.repeats
            ],
            ANSWERS: {self.answer_level: self.answered._as_answers()} if self.answered else {},
        }

    def _as_answers(self) -> dict[str, Any]:
        [(name, level)] = self.levels.items()
        return {
            "metrics": unranked(level.metrics),
            "intervals": unranked(level.intervals),
            "metrics_sd": unranked(self.sd(name)),
            "difference": self.difference,
            "difference_interval": self.interval,
        }


def _differences(repeats: Sequence[Variant]) -> list[float]:
    """Each seed's, or none if a seed lacks it: a mean of the others would be of a chosen few."""
    known = [one.difference for one in repeats if one.difference is not None]
    return known if len(known) == len(repeats) else []


def comparison_table(
    variants: Sequence[Variant], level: str, metric: str, beside: Sequence[str] = BESIDE
) -> pd.DataFrame:
    """A row per variant, as text."""
    others = [name for name in beside if name != metric]
    rows = []
    for i, variant in enumerate(one.quoted for one in variants):
        figures = variant.levels[level]
        bounds = " ({:+.3f} to {:+.3f})".format(*variant.interval) if variant.interval else ""
        better = sum(difference > 0 for difference in variant.fold_differences)
        sd = variant.sd(level)
        shown = number(None) if variant.difference is None else f"{variant.difference:+.3f}{bounds}"
        rows.append(
            {"Variant": variant.name, METRIC_NAMES[metric]: with_interval(figures, metric)}
            | ({"SD over seeds": number(sd[metric], 3)} if len(variant.repeats) > 1 else {})
            | {"Difference": shown if i else ""}
            | {"Folds better": f"{better} of {len(variant.fold_differences)}" if i else ""}
            | {METRIC_NAMES[name]: with_sd(figures.metrics[name], sd[name]) for name in others}
        )
    return pd.DataFrame(rows)


def comparison_figures(variants: Sequence[Variant], level: str) -> pd.DataFrame:
    """A row per variant, as numbers. No name differs only by its case from one of `comparison_table`."""
    rows = []
    for i, variant in enumerate(variants):
        figures, sd = variant.levels[level], variant.sd(level)
        row: dict[str, float | None] = {"parameters": variant.parameters, "seeds": len(variant.repeats)}
        for name, mean in figures.metrics.items():
            row |= _columns(name, mean, sd[name], figures.intervals.get(name))
        if i:
            row |= _columns("difference", variant.difference, variant.difference_sd, variant.interval)
            row["folds_better"] = sum(difference > 0 for difference in variant.fold_differences)
            row["folds_compared"] = len(variant.fold_differences)
        if variant.answered:
            given, sd = variant.answered.levels[level], variant.answered.sd(level)
            for name, mean in unranked(given.metrics).items():
                row |= _columns(f"{ANSWERS}_{name}", mean, sd[name], given.intervals.get(name))
            if i:
                own = variant.answered
                row |= _columns(f"{ANSWERS}_difference", own.difference, own.difference_sd, own.interval)
        rows.append(row)
    table = pd.DataFrame(rows, pd.Index([variant.name for variant in variants], name="variant"), dtype=float)
    return table.astype({"parameters": int, "seeds": int})


def _columns(name: str, mean: float | None, sd: float | None, bounds: Bounds | None) -> Metrics:
    low, high = bounds or (None, None)
    return {f"{name}_mean": mean, f"{name}{SEED_SD}": sd, f"{name}_low": low, f"{name}_high": high}


def levels_in_words(level: str, answer_level: str) -> str:
    """What follows "by"."""
    return level if answer_level in ("", level) else f"{level}, and the answers by {answer_level}"


def render_comparison(
    name: str,
    variants: Sequence[Variant],
    level: str,
    metric: str,
    notices: Sequence[Notice],
    simulated: bool,
    beside: Sequence[str] = BESIDE,
    further: Sequence[Section] = (),
) -> str:
    """The whole page."""
    given, variants = variants[0].answer_level, [one.quoted for one in variants]
    unit = given if given and metric not in RANKED else level
    others, label, seeds = variants[1:], METRIC_NAMES[metric], len(variants[0].repeats)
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
        if variant.difference is not None:
            axes.plot(variant.difference, row, "o", color=colour(0))
    axes.axvline(0, ls=":", color="black", lw=0.8)
    axes.set_yticks(range(len(others)), [variant.name for variant in others])
    axes.set(xlabel=f"{label} by {unit}: the variant less the study", ylim=(len(others) - 0.5, -0.5))
    keys = pd.DataFrame(
        [
            (v.name, v.parameters, "; ".join(f"{key} = {value}" for key, value in v.changes.items()))
            for v in variants
        ],
        columns=["Variant", "Parameters", "Keys that differ"],
    )
    method = (
        f"Means of {seeds} seeds, \N{PLUS-MINUS SIGN} their standard deviation. In brackets, 95% intervals "
        "over subjects and seeds, both of which are paired in a difference."
        if seeds > 1
        else "In brackets, 95% intervals over subjects, who are paired in a difference. They leave out how "
        "much another seed would change, which --repeats measures."
    )
    caption = (
        f"By {levels_in_words(level, given)}, on the same folds. {method} The intervals are "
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
    sections = [Section("Paired differences", blocks), *further, Section("Variants", [Table(keys)])]
    answer = (
        f"The study reaches {label} {number(variants[0].levels[level].metrics[metric])} by "
        f"{unit}, {f'as the mean of {seeds} seeds' if seeds > 1 else 'with one seed'}. {' '.join(verdicts)}"
    )
    return render_page(
        f"{name}: variants", sections, answer=answer, notices=notices, simulated=simulated, with_terms=True
    )
