"""The spectra of the segments that the models are surest of."""

from typing import Literal

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from pydantic import Field, PositiveInt

from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.segments import stream
from neurofold.evaluation.pooling import counted, probabilities_in
from neurofold.explain.clusters import kmeans
from neurofold.report.charts.plots import colour, draw_range, figure
from neurofold.report.charts.traces import is_waveform
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section, Table
from neurofold.signal.filters import Bandpass
from neurofold.signal.scaling import ZScore, zscore
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Spectra of the surest segments"


class CertainSpectra(Analysis):
    """The mean spectra, and k-means of the log power, of the segments that the models are surest of."""

    name: Literal["certain-spectra"] = "certain-spectra"
    probability: float = Field(0.999, gt=0, lt=1)
    """A segment is certain if one class has more than this."""
    min_segments: PositiveInt = 50
    """For a class with fewer certain segments, this many of its surest stand in, and the report says so."""
    max_segments: PositiveInt = 1000
    """The most segments of each class, drawn at random."""
    clusters: PositiveInt = 4
    """The k of k-means."""


@implements(CertainSpectra)
def section(spec: CertainSpectra, results: Results) -> Section:
    """Segments are chosen by what the model says, and so may be of another class in truth."""

    classes, preprocessing = results.classes, results.study.preprocessing
    if (rate_hz := rate_of(preprocessing)) is None:
        return Section(TITLE, ["This analysis takes EEG."])
    chosen, listing = _choose(spec, results)
    windows = zscore(ZScore(), _windows(results, chosen), rate_hz)
    hz, power = scipy.signal.welch(windows, rate_hz, nperseg=min(round(2 * rate_hz), windows.shape[-1]))
    # What a filter has removed would otherwise weigh most in a logarithm.
    top_hz = min(
        [rate_hz / 2, *(t.high_hz for t in preprocessing.signal if isinstance(t, Bandpass) and t.high_hz)]
    )
    band = (hz > 0) & (hz <= top_hz)
    hz, decibels = hz[band], 10 * np.log10(power.mean(axis=1)[:, band] + 1e-12)
    by_class, (axes,) = figure()
    for answer in np.unique(chosen["answer"]):
        _draw(axes, hz, decibels[chosen["answer"] == answer], colour(answer), f" {classes[answer]}")
    clusters = kmeans(decibels, spec.clusters, results.study.seed)
    counts = clusters.counts(chosen["label"].to_numpy(np.int64), len(classes))
    by_cluster, (left, right) = figure(1, 2, width_ratios=[1, 2])
    numbers = np.arange(1, len(counts) + 1)
    shares = 100 * counts / np.maximum(counts.sum(axis=0), 1)
    for i, name in enumerate(classes):
        width = 0.8 / len(classes)
        left.bar(numbers - 0.4 + (i + 0.5) * width, shares[:, i], width, color=colour(i), label=f" {name}")
    left.set(xticks=numbers, xlabel="Cluster", ylabel="% of the class's segments")
    left.margins(y=0.3)
    left.legend(frameon=False, fontsize=9)
    for number in np.unique(clusters.members):
        own = decibels[clusters.members == number]
        _draw(right, hz, own, colour(len(classes) + number), f"cluster {number + 1}")
    return Section(
        TITLE,
        [
            Table(listing, "The held-out segments that are used, by the class that the model gave them."),
            Picture(by_class, "Power of the z-scored segments by that class: mean and standard deviation."),
            Picture(by_cluster, "k-means of their log power: each cluster's true classes, and its spectrum."),
        ],
        values={"certain": listing.iloc[:, 1].tolist(), "clusters": counts.tolist()},
    )


def _choose(spec: CertainSpectra, results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = counted(results.predictions)
    scores = probabilities_in(rows).to_numpy()
    rows = rows.assign(answer=scores.argmax(axis=1), score=scores.max(axis=1))
    parts, listing = [], []
    for answer, name in enumerate(results.classes):
        own = rows[rows["answer"] == answer]
        certain = own[own["score"] > spec.probability]
        if enough := len(certain) >= spec.min_segments:
            used = certain.sample(
                min(len(certain), spec.max_segments), random_state=results.study.seed % 2**32
            )
        else:
            used = own.nlargest(spec.min_segments, "score")
        parts.append(used)
        listing.append(
            {
                "Class": name,
                f"Over {spec.probability:g}": len(certain),
                "Used": len(used),
                "Chosen as": "certain" if enough else "the surest, since too few are certain",
                "Lowest score": used["score"].min(),
                "Subjects": used["subject"].nunique(),
                "Share right": (used["label"] == answer).mean(),
            }
        )
    return pd.concat(parts).sort_values(["recording", "row"]), pd.DataFrame(listing)


def _windows(results: Results, chosen: pd.DataFrame) -> np.ndarray:
    """(segments, channels, samples) in time. If the shards hold something else, the files are read."""
    spec, windows = results.study.preprocessing, []
    entries = {member.name: member.entry for member in results.cohort.members}
    for name, rows in chosen.groupby("recording", observed=True, sort=False):
        if is_waveform(spec, results.shards[name].shape):
            examples = results.examples({name})
            windows += list(examples.load(pd.Index(examples.index["row"]).get_indexer(rows["row"])))
            continue
        with open_entry(entries[name]) as source:
            for onset_s, channel in zip(rows["onset_s"], rows["channel"], strict=True):
                one = spec.model_copy(
                    update={"skip_s": onset_s, "max_duration_s": spec.window_s, "max_loss": 1}
                )
                block = next(stream(source, one, name, views=False))
                windows.append(block.windows[block.index["channel"] == channel][0])
    return np.stack(windows)


def _draw(axes: Axes, hz: np.ndarray, decibels: np.ndarray, shade: str, name: str) -> None:
    mean, spread = decibels.mean(axis=0), decibels.std(axis=0)
    draw_range(axes, hz, np.array([mean - spread, mean, mean + spread]), shade, name)
    axes.set(xscale="log", xlabel="Hz", ylabel="Power (dB)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(frameon=False, fontsize=9)
