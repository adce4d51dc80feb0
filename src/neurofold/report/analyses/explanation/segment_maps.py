"""Which parts of a segment speak for each class."""

from collections import defaultdict
from dataclasses import asdict
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.pooling import counted
from neurofold.explain.coincidence import coincidence
from neurofold.readers.recording import Recording
from neurofold.report.charts.plots import colour, figure
from neurofold.report.charts.traces import axis_of, draw_trace, is_waveform
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Activation maps"
SHOWN = 2
MAX_RECORDINGS = 50
"""Annotations are read from so many of each fold's recordings, since each may have to be downloaded."""


class SegmentMaps(Analysis):
    """Class activation maps of single segments, and whether they fall on the recordings' annotations."""

    name: Literal["segment-maps"] = "segment-maps"
    percentile: float = Field(80, gt=0, lt=100)
    """What lies above this percentile of a segment's map is marked."""
    annotations: tuple[str, ...] = ("spike", "sharp wave")
    """The texts, in any case, of the annotations to hold the maps against."""
    segments: PositiveInt = 200
    """The most annotated segments that are mapped, for each fold and text."""


@implements(SegmentMaps)
def section(spec: SegmentMaps, results: Results) -> Section:
    """Every segment is mapped by the model that was tested on it."""
    from neurofold.explain.activation import has_maps

    if not has_maps(results.final.model().network):
        return Section(TITLE, [f"The model '{results.study.model.name}' has no activation maps."])
    blocks: list[Block] = [_examples(spec, results)]
    if not is_waveform(results.study.preprocessing, results.final.info.example):
        return Section(TITLE, blocks)
    if not (found := _on_annotations(spec, results)):
        return Section(TITLE, [*blocks, "The recordings have no annotations to hold the maps against."])
    headings = ["Annotation", "Class", "Events", "Share marked", "By chance", "p"]
    caption = (
        "Annotated events in held-out segments of each class, and the share that its map marks. "
        "Chance is the share when the maps are dealt out to other segments, and p is from 999 such shuffles."
    )
    table = pd.DataFrame([row.values() for row in found], columns=headings)
    return Section(TITLE, [*blocks, Table(table, caption)], values={"annotations": found})


def _examples(spec: SegmentMaps, results: Results) -> Picture:
    from neurofold.explain.activation import activation_maps, evidence, salient

    classes, rows = results.classes, counted(results.predictions)
    chosen = pd.concat(
        rows.loc[own.groupby("subject", observed=True)[f"p{label}"].idxmax()].nlargest(SHOWN, f"p{label}")
        for label, own in rows.groupby("label")
    )
    outcomes = {outcome.fold.name: outcome for outcome in results.folds}
    drawn, panels = figure(len(chosen), height=1.55, sharex=True)
    for axes, row in zip(panels, chosen.to_dict("records"), strict=True):
        trained = outcomes[row["fold"]].model()
        examples = results.examples({row["recording"]}, trained.info.study, trained.info.sites)
        x = examples.load(np.flatnonzero(examples.index["row"] == row["row"]))
        places, unit = axis_of(trained.info.study.preprocessing, examples.shape)
        draw_trace(axes, places, x[0])
        maps, low, span = activation_maps(trained.network, x), x[0, 0].min(), np.ptp(x[0, 0])
        for i, name in enumerate(classes):
            marks = salient(evidence(maps, np.array([i])), spec.percentile)[0]
            top = low - span * (0.05 + 0.11 * i)
            axes.fill_between(
                places, top - 0.09 * span, top, where=marks, color=colour(i), lw=0, label=f" {name}"
            )
            if i == row["label"]:
                axes.fill_between(places, low, low + span, where=marks, color=colour(i), alpha=0.18, lw=0)
        score = row[f"p{row['label']}"]
        title = f"{classes[row['label']]} (score {score:.3f}): {row['recording']} at {row['onset_s']:g} s"
        axes.set_title(title, fontsize=9, loc="left")
    panels[-1].set_xlabel(unit)
    drawn.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(classes), frameon=False
    )
    caption = (
        f"The surest segments of each class, from different subjects. Bars mark the "
        f"{100 - spec.percentile:g}% that speaks most for each class; the shade is that of its true class."
    )
    return Picture(drawn, caption)


def _on_annotations(spec: SegmentMaps, results: Results) -> list[dict[str, object]]:
    from neurofold.explain.activation import activation_maps, evidence, salient

    rng = np.random.default_rng(results.study.seed)
    marks: dict[tuple[str, int], list[np.ndarray]] = defaultdict(list)
    events: dict[tuple[str, int], list[tuple[int, int]]] = defaultdict(list)
    for outcome in results.folds:
        network, examples = outcome.model().network, results.test_examples(outcome)
        for text, found in _annotated(spec, results, examples, rng).groupby("text"):
            rows = np.sort(rng.permutation(found["position"].unique())[: spec.segments])
            labels = examples.labels[rows]
            maps = evidence(activation_maps(network, examples.load(rows)), labels)
            shares = found.groupby("position")["share"]
            for row, label, marked in zip(rows, labels, salient(maps, spec.percentile), strict=True):
                key = text, int(label)
                events[key] += [(len(marks[key]), int(s * len(marked))) for s in shares.get_group(row)]
                marks[key].append(marked)
    listing = []
    for text, label in sorted(marks):
        owners, places = np.array(events[text, label]).T
        hits = coincidence(np.stack(marks[text, label]), owners, places, results.study.seed)
        listing.append({"annotation": text, "class": results.classes[label]} | asdict(hits))
    return listing


def _annotated(
    spec: SegmentMaps, results: Results, examples: Examples, rng: np.random.Generator
) -> pd.DataFrame:
    """A row per annotation: its text, its segment's position, and the share of that before its middle."""
    entries = {member.name: member.entry for member in results.cohort.members}
    wanted = {text.casefold(): text for text in spec.annotations}
    groups = sorted(examples.index.groupby("recording", observed=True).indices.items())
    found = []
    for number in rng.permutation(len(groups))[: MAX_RECORDINGS if wanted else 0]:
        name, positions = groups[number]
        onsets, stops = examples.index[["onset_s", "stop_s"]].to_numpy()[positions].T
        with open_entry(entries[name]) as source:
            annotations = source.annotations if isinstance(source, Recording) else ()
        for annotation in annotations:
            if text := wanted.get(annotation.text.strip().casefold()):
                time_s = annotation.onset_s + annotation.duration_s / 2
                for i in np.flatnonzero((onsets <= time_s) & (time_s < stops)):
                    found.append((text, positions[i], (time_s - onsets[i]) / (stops[i] - onsets[i])))
    return pd.DataFrame(found, columns=["text", "position", "share"])
