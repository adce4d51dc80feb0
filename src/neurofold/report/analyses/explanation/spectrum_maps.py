"""Which parts of held-out spectra spoke for their class."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pydantic import Field

from neurofold.explain.embedding import sample
from neurofold.report.charts.plots import colour, figure
from neurofold.report.charts.ppm import METABOLITES, NO_AXIS, axis_of, band, mark
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Where in the spectrum the evidence lies"
HALF_WIDTH_PPM = 0.05


class SpectrumMaps(Analysis):
    """Which parts of held-out spectra spoke for their class, with the metabolites marked."""

    name: Literal["spectrum-maps"] = "spectrum-maps"
    max_spectra: int = Field(600, ge=10)
    """The most spectra that are explained."""


@implements(SpectrumMaps)
def section(spec: SpectrumMaps, results: Results) -> Section:
    """Each class's mean map, and its most certain spectrum. Each fold's model explains its own test part."""
    import torch

    from neurofold.explain.relevance import relevance

    first = results.folds[0].info
    if (ppm := axis_of(first)) is None:
        return Section(TITLE, [NO_AXIS])
    # A search may have given the folds different axes or models, whose maps would not add up.
    alike = [
        o
        for o in results.folds
        if o.info.study.part("preprocessing", "model") == first.study.part("preprocessing", "model")
    ]
    parts = []
    for outcome in alike:
        examples, network = results.test_examples(outcome), outcome.model().network
        rows = sample(examples.labels, -(-spec.max_spectra // len(alike)), results.study.seed)
        if not len(rows):
            continue
        x, labels = examples.load(rows), examples.labels[rows]
        maps, method = relevance(network, x, labels, x.mean(axis=0))
        with torch.inference_mode():
            own = network(torch.from_numpy(x)).softmax(dim=1).numpy()[np.arange(len(x)), labels]
        parts.append((x[:, 0], maps, labels, own))
    spectra, maps, labels, own = map(np.concatenate, zip(*parts, strict=True))
    present = np.unique(labels)
    drawn, axes = figure(
        3, len(present), height=2.1, sharex=True, sharey="row", width=max(9, 4 * len(present))
    )
    at_peaks = {}
    for (top, middle, bottom), label in zip(axes.reshape(3, -1).T, present, strict=True):
        rows, name = np.flatnonzero(labels == label), results.classes[label]
        band(top, ppm, spectra[rows], colour(label))
        top.set_title(f"{name} ({len(rows):,} spectra)", fontsize=10)
        band(middle, ppm, maps[rows], colour(label))
        middle.axhline(0, color="black", lw=0.6)
        best = rows[own[rows].argmax()]
        _draw_example(bottom, ppm, spectra[best], maps[best])
        for one in top, middle, bottom:
            mark(one, ppm, names=one is top, label=one is bottom)
        at_peaks[name] = _at_metabolites(ppm, maps[rows].mean(axis=0))
    for one, text in zip(
        axes[:: len(present)], ("Mean spectrum", "Evidence for class", "Surest spectrum"), strict=True
    ):
        one.set_ylabel(text, fontsize=9)
    caption = (
        f"Held-out spectra of {len(alike)} folds, each taken alone; bands are one standard deviation. "
        f"Middle: the {method} for the labelled class, which speaks for it above zero. Bottom: the spectrum "
        "that the model was surest of, red where it speaks for its class and blue where against. A map shows "
        "what the model used, not what causes the disease."
    )
    if method.startswith("class"):
        caption += " It is only as sharp as the network's last layer, which sees several peaks at once."
    table = pd.DataFrame(at_peaks).rename(columns="For {}".format).reset_index(names="Metabolite")
    blocks: list[Block] = [Picture(drawn, caption), Table(table, "The mean evidence at each metabolite")]
    return Section(TITLE, blocks, values={"method": method, "evidence": at_peaks})


def _draw_example(axes: Axes, ppm: np.ndarray, spectrum: np.ndarray, evidence: np.ndarray) -> None:
    limit = float(np.abs(evidence).max()) or 1
    place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "shading": "gouraud"}
    axes.pcolormesh(ppm, [0, 1], [evidence] * 2, cmap="RdBu_r", vmin=-1.8 * limit, vmax=1.8 * limit, **place)
    axes.plot(ppm, spectrum, color="black", lw=0.9)


def _at_metabolites(ppm: np.ndarray, values: np.ndarray) -> dict[str, float]:
    near = {
        name: (ppm <= high + HALF_WIDTH_PPM) & (ppm >= low - HALF_WIDTH_PPM)
        for name, (high, low) in METABOLITES.items()
    }
    return {name: float(values[points].mean()) for name, points in near.items() if points.any()}
