"""Held-out patients' spectra, ranked by attention."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pydantic import Field

from neurofold.errors import InputError, suggest
from neurofold.evaluation.pooling import counted
from neurofold.report.charts.plots import colour, figure
from neurofold.report.charts.ppm import axis_of, mark
from neurofold.report.numbering import identified, with_true_class
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Spectra ranked by attention"
CAPTION = (
    "Held-out spectra, the most attended at the top. On the right, each one's number in its recording "
    "and its weight in its bag, where 1 is an even share. Attention shows what the decision rested on, for "
    "either class. The title gives the model's probability of the true class."
)


class AttentionAnalysis(Analysis):
    """Held-out patients' spectra, ranked by the attention that they got within their bag."""

    name: Literal["attention"] = "attention"
    subjects: tuple[str, ...] = ()
    """Whom to show; by default, of each class the one whose number of spectra is nearest `max_spectra`."""
    max_spectra: int = Field(12, ge=2)
    """The most spectra drawn for each, evenly spread over the ranking."""

    def check_cohort(self, cohort: Any) -> None:
        self.require_among({member.subject for member in cohort.members}, "of the cohort")

    def require_among(self, known: set[str], which: str) -> None:
        """Refuse any of its subjects that is not known."""
        if unknown := [name for name in self.subjects if name not in known]:
            cause = f"'{unknown[0]}' is not a subject {which}"
            raise InputError("evaluation.analyses.attention.subjects", cause, suggest(unknown[0], known))


@implements(AttentionAnalysis)
def section(spec: AttentionAnalysis, results: Results) -> Section:
    """A picture for some subjects, and attention.csv for all. Empty for a model without attention."""
    rows = counted(results.predictions)
    if "attention" not in rows or rows["attention"].isna().all():
        return Section(TITLE, [])
    rows = rows.dropna(subset="attention")
    spec.require_among(set(rows["subject"].astype(str)), "that was tested")
    sizes = rows.groupby(["label", "subject"], observed=True).size()
    typical = (sizes - spec.max_spectra).abs().groupby("label").idxmin()
    subjects = spec.subjects or tuple(dict.fromkeys(subject for _, subject in typical))
    blocks: list[Block] = ["attention.csv, beside this report, lists the weight of every held-out example."]
    for start in range(0, len(subjects) if "spectrum" in rows else 0, 2):
        drawn, axes = figure(1, 2, height=5.5)
        for one, subject in zip(axes, subjects[start:], strict=False):
            _draw(one, rows[rows["subject"] == subject], spec.max_spectra, results)
        axes[1].set_visible(bool(axes[1].lines))
        blocks.append(Picture(drawn, CAPTION))
    table = identified(rows, results.cohort).assign(attention=rows["attention"])
    ranked = table.sort_values(["subject", "attention"], ascending=[True, False])
    return Section(TITLE, blocks, exports={"attention.csv": with_true_class(ranked)})


def _draw(axes: Axes, rows: pd.DataFrame, most: int, results: Results) -> None:
    info = next(outcome.info for outcome in results.folds if outcome.fold.name == rows["fold"].iloc[0])
    if (ppm := axis_of(info)) is None:
        return
    ranks = np.unique(np.linspace(0, len(rows) - 1, most).round().astype(int))
    shown, label = rows.sort_values("attention").iloc[ranks], int(rows["label"].iloc[0])
    examples = results.examples(set(shown["recording"]), info.study, info.sites)
    keys = [pd.MultiIndex.from_frame(table[["recording", "row"]]) for table in (examples.index, shown)]
    spectra = examples.load(keys[0].get_indexer(keys[1]))[:, 0]
    spectra = (spectra - np.median(spectra, axis=1, keepdims=True)) / np.median(np.ptp(spectra, axis=1))
    for place, spectrum in enumerate(spectra):
        axes.plot(ppm, place + 1.3 * spectrum, color=colour(label), lw=0.8)
    texts = [
        f"#{n + 1}: {weight:.2f}" for n, weight in zip(shown["spectrum"], shown["attention"], strict=True)
    ]
    axes.yaxis.tick_right()
    axes.set_yticks(range(len(shown)), texts, fontsize=9)
    axes.spines["left"].set_visible(False)
    answer = np.average(rows[f"p{label}"], weights=rows["weight"])
    axes.set_title(f"{rows['subject'].iloc[0]}: {results.classes[label]}, given {answer:.0%}", fontsize=10)
    mark(axes, ppm)
