"""The kinds of spectrum in a cohort, and the classes that they come from."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.explain.clusters import kmeans
from neurofold.report.charts.plots import colour, figure
from neurofold.report.charts.ppm import NO_AXIS, band, mark
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Kinds of spectrum"


class SpectrumClusters(Analysis):
    """k-means on the spectra, and the classes in each cluster."""

    name: Literal["spectrum-clusters"] = "spectrum-clusters"
    k: int = Field(7, ge=2, le=24)
    """The number of clusters."""
    max_spectra: int = Field(10000, ge=10)
    """A larger cohort is sampled."""


@implements(SpectrumClusters)
def section(spec: SpectrumClusters, results: Results) -> Section:
    """k-means knows no labels, and no model is trained on its result."""

    ppm, examples = ppm_of(results.study.preprocessing), results.examples()
    if ppm is None or examples.shape != (1, len(ppm)):
        return Section(TITLE, [NO_AXIS])
    rng, classes = np.random.default_rng(results.study.seed), results.classes
    examples = examples.take(
        np.sort(rng.permutation(np.flatnonzero(examples.labels >= 0))[: spec.max_spectra])
    )
    spectra = examples.load(np.arange(len(examples)))[:, 0]
    clusters = kmeans(spectra, spec.k, results.study.seed)
    counts = clusters.counts(examples.labels, len(classes))
    k = len(counts)
    drawn, axes = figure(k // 2 + 1, 2, height=1.9)
    for number, one in enumerate(axes[:k]):
        for label in np.flatnonzero(counts[number]).tolist():
            own = (clusters.members == number) & (examples.labels == label)
            band(one, ppm, spectra[own], colour(label), f" {classes[label]}: {own.sum():,}")
        one.legend(
            title=f"Cluster {number + 1}", frameon=False, fontsize=9, title_fontsize=9, loc="upper right"
        )
        mark(one, ppm, names=number < 2, label=number >= k - 2)
    shares, width = counts / np.maximum(counts.sum(axis=0), 1), 0.8 / len(classes)
    for label in range(len(classes)):
        places = np.arange(1, k + 1) - 0.4 + (label + 0.5) * width
        axes[k].bar(places, shares[:, label], width, color=colour(label))
    axes[k].set(xlabel="Cluster", ylabel="Share of the class", xticks=range(1, k + 1))
    for one in axes[k + 1 :]:
        one.set_visible(False)
    table = pd.DataFrame(counts, columns=[f"Labelled {name}" for name in classes])
    table.insert(0, "Cluster", range(1, k + 1))
    table["Subjects"] = examples.index["subject"].groupby(clusters.members).nunique()
    caption = (
        f"k-means on {len(spectra):,} spectra, without their labels: each cluster's mean by class, with one "
        "standard deviation. A cluster that all classes share holds spectra that say little about the label."
    )
    blocks: list[Block] = [Picture(drawn, caption), Table(table, "Spectra in each cluster")]
    return Section(TITLE, blocks, values={"counts": counts.tolist()})
