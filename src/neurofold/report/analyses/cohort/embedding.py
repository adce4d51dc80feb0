"""The report's t-SNE view of a cohort's features."""

from typing import Literal

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from pydantic import Field, PositiveFloat

from neurofold.data.preprocessing.examples import Examples
from neurofold.explain.embedding import sample, tsne
from neurofold.report.charts.plots import COLOURS, GREY, colour, figure
from neurofold.report.charts.traces import is_waveform
from neurofold.report.numbering import with_true_class
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section
from neurofold.study.kinds import (
    Analysis,
)
from neurofold.study.spec import implements

MAX_VALUES = 1 << 24
SPECTRUM_FRAME = 256
MAX_NAMED = len(COLOURS)


class EmbeddingAnalysis(Analysis):
    """A t-SNE view of the cohort's features, by class and by subject."""

    name: Literal["embedding"] = "embedding"
    max_examples: int = Field(1000, ge=10)
    """The most examples shown."""
    perplexity: PositiveFloat = 30
    """About how many neighbours each example is kept close to."""


@implements(EmbeddingAnalysis)
def section(spec: EmbeddingAnalysis, results: Results) -> Section:
    """No label and no model shapes the picture, so it cannot flatter one."""

    study, examples = results.study, results.examples()
    limit = min(spec.max_examples, max(MAX_VALUES // int(np.prod(examples.shape)), 10))
    shown = examples.take(sample(examples.labels, limit, study.seed))
    features, what = _features(shown, results)
    points = tsne(features, study.seed, spec.perplexity)
    labels = np.array([*results.classes, "no label"], object)[shown.labels]
    units = ["subject", "channel"] if results.cohort.has_subjects else []
    unit = next((name for name in units if shown.index[name].nunique() > 1), None)
    drawn, axes = figure(1, 2 if unit else 1, height=4.2, width=9 if unit else 6)
    shades = {name: colour(i) for i, name in enumerate(results.classes)}
    _scatter(axes[0], points, labels, {"no label": GREY} | shades, "By class")
    caption = (
        f"t-SNE of the {what} of {len(shown):,} of {len(examples):,} examples, drawn evenly by class. "
        "Points that lie close are alike; the axes, and the distances between clusters, mean nothing."
    )
    if unit:
        names = shown.index[unit].astype(str).to_numpy()
        _scatter(
            axes[1], points, names, {n: colour(i) for i, n in enumerate(sorted(set(names)))}, f"By {unit}"
        )
        caption += f" A cluster for each {unit} warns that {unit}s differ more than classes do."
        if len(set(names)) > MAX_NAMED:
            caption += " Colours repeat."
    table = shown.index[["recording", "channel", "onset_s"]].assign(
        label=labels, x=points[:, 0], y=points[:, 1]
    )
    return Section(
        "The cohort's features", [Picture(drawn, caption)], exports={"embedding.csv": with_true_class(table)}
    )


def _features(examples: Examples, results: Results) -> tuple[np.ndarray, str]:
    """Raw EEG is compared by its spectrum: sample by sample, two segments of one rhythm are unrelated."""
    if not is_waveform(results.study.preprocessing, examples.shape):
        return np.concatenate(list(examples.batches())), "model inputs"
    frame = min(SPECTRUM_FRAME, examples.shape[-1])
    spectra = [np.log(scipy.signal.welch(x, nperseg=frame)[1] + 1e-12) for x in examples.batches()]
    return np.concatenate(spectra), "log power spectra"


def _scatter(axes: Axes, points: np.ndarray, names: np.ndarray, shades: dict[str, str], title: str) -> None:
    groups = pd.Series(names).groupby(names).indices
    for name, shade in shades.items():
        if name in groups:
            x, y = points[groups[name]].T
            axes.scatter(x, y, 12, shade, alpha=0.75, linewidths=0, label=f" {name[-20:]}")
    axes.set(xticks=[], yticks=[], title=title)
    axes.spines[:].set_visible(False)
    if len(groups) <= MAX_NAMED:
        axes.legend(
            frameon=False, fontsize=9, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, markerscale=1.5
        )
