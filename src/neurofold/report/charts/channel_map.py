"""The channel-by-time map of one recording, and its table of ranked channels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps

from neurofold.evaluation.pooling import probabilities_in
from neurofold.report.charts.plots import GREY, colour, figure
from neurofold.report.section import Picture

MAX_COLUMNS = 720


def time_grid(segments: pd.DataFrame, channels: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The last class's mean probability (channels, times), NaN without a segment, and the edges in s."""
    onsets, stops = segments["onset_s"].to_numpy(), segments["stop_s"].to_numpy()
    start_s, span_s = onsets.min(), stops.max() - onsets.min()
    distinct = np.unique(onsets)
    stride_s = np.diff(distinct).min(initial=(stops - onsets).min())
    columns = int(np.clip(round(span_s / stride_s), 1, MAX_COLUMNS))
    first = np.round((onsets - start_s) / span_s * columns).astype(int).clip(max=columns - 1)
    last = np.maximum(np.round((stops - start_s) / span_s * columns).astype(int), first + 1)
    rows = pd.Index(channels).get_indexer(segments["channel"].astype(str))
    values = probabilities_in(segments).to_numpy(float)[:, -1]
    steps = np.zeros((2, len(channels), columns + 1))
    for plane, amount in zip(steps, (values, 1), strict=True):
        np.add.at(plane, (rows, first), amount)
        np.subtract.at(plane, (rows, last), amount)
    sums, counts = steps.cumsum(axis=-1)[..., :-1]
    return sums / np.where(counts > 0, counts, np.nan), np.linspace(start_s, start_s + span_s, columns + 1)


def channel_map(name: str, segments: pd.DataFrame, ranking: pd.DataFrame, classes: Sequence[str]) -> Picture:
    """One recording's scored segments, in the order of its rows of `rank_channels`."""

    channels, places = list(ranking["channel"]), np.arange(len(ranking))
    grid, edges_s = time_grid(segments, channels)
    unit, unit_s = ("min", 60) if edges_s[-1] >= 300 else ("s", 1)
    drawn, (heat, bars) = figure(1, 2, height=1.7 + 0.17 * len(channels), sharey=True, width_ratios=[4, 1])
    shades = colormaps["RdBu_r"].with_extremes(bad=GREY)
    mesh = heat.pcolormesh(
        edges_s / unit_s, np.r_[places, len(places)] - 0.5, grid, cmap=shades, vmin=0, vmax=1
    )
    heat.set_yticks(places, [channel[-24:] for channel in channels], fontsize=9)
    heat.set(xlabel=f"Time from the recording's start ({unit})", ylim=(len(places) - 0.5, -0.5))
    drawn.colorbar(mesh, ax=heat, location="top", aspect=45, label=f"Probability of {classes[-1]}")
    for label, rows in ranking.reset_index(drop=True).groupby("label"):
        shade, text = (colour(label), classes[label]) if label >= 0 else (GREY, "no label")
        bars.barh(rows.index, rows["probability"], color=shade, label=f" {text}")
    bars.set(xlim=(0, 1), xlabel="Pooled")
    bars.axvline(1 / len(classes), ls=":", color="black", lw=0.8)
    labelled = bool((ranking["label"] >= 0).any())
    if labelled:
        bars.legend(frameon=False, fontsize=9, loc="lower center", bbox_to_anchor=(0.5, 1)).set_in_layout(
            False
        )
    coloured = ", in the colour of its given label" if labelled else ""
    caption = (
        f"{name}: channels from the most to the least likely to be '{classes[-1]}'. Grey cells have no "
        f"usable segment. A bar pools a channel's segments{coloured}."
    )
    return Picture(drawn, caption)


def ranking_table(ranking: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """`rank_channels` with the classes by name, and without labels if there are none."""
    table = ranking.rename(columns={"probability": f"p_{classes[-1]}", "share": f"share_{classes[-1]}"})
    names = [classes[label] if label >= 0 else "" for label in ranking["label"]]
    return table.assign(label=names) if any(names) else table.drop(columns="label")
