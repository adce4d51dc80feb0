"""The picture of what a model relies on: bars by band, region or channel, and the channels on the head."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from neurofold.explain.parts import BAND, CHANNEL
from neurofold.explain.reliance import MAX_CHANNELS, Contrast
from neurofold.explain.signals import COMMON
from neurofold.report.charts.places import places_of
from neurofold.report.charts.plots import GREY, INK
from neurofold.report.charts.scalp import draw_head
from neurofold.report.charts.sheet import WIDTH, colour_scale, margin_for, panel, sheet, shortened

AXIS = "Log-odds accounted for"
ROW, BELOW_BARS, HEAD = 17, 54, 295
"""Heights in pixels."""


def reliance_figure(contrast: Contrast, shade: str) -> Figure:
    """Stable parts get the shade."""
    table, by_fold = contrast.table, contrast.by_fold
    channels = table[table["kind"] == CHANNEL]
    if channels.empty:
        drawn = sheet(ROW * len(table) + BELOW_BARS)
        _draw_bars(drawn, 0, WIDTH, table, by_fold, shade)
        return drawn
    bands = table[table["kind"] == BAND]
    ranked = channels.sort_values("reliance", ascending=False).head(MAX_CHANNELS)
    values = channels.set_index("name")["reliance"].drop(COMMON, errors="ignore")
    mapped, top = places_of(values.index) is not None, ROW * len(bands) + BELOW_BARS
    drawn = sheet(max(top + HEAD if mapped else top, ROW * len(ranked) + BELOW_BARS))
    _draw_bars(drawn, 0, WIDTH / 2 - 20, bands, by_fold, shade)
    _draw_bars(drawn, WIDTH / 2 + 10, WIDTH / 2 - 10, ranked, by_fold, shade)
    if mapped:
        # The folds' own range sets the scale, so that noise stays pale.
        limit = float(max(values.abs().max(), 2 * by_fold[:, channels.index].std(axis=0).mean())) or 1.0
        stable = set(channels["name"][channels["stable"]])
        _, image = draw_head(drawn, (WIDTH / 4, top + 122), 105, values, limit, stable)
        colour_scale(drawn, image, WIDTH / 4, top + 240, f"{AXIS}; rings mark stable channels")
    return drawn


def _draw_bars(
    drawn: Figure, left: float, width: float, rows: pd.DataFrame, by_fold: np.ndarray, shade: str
) -> None:
    """A bar for each row, and a dot for each fold."""
    names, places = [shortened(name, 26) for name in rows["name"]], np.arange(len(rows))
    margin = 1.1 * margin_for(names)
    axes = panel(drawn, (left + margin, 4, width - margin - 14, ROW * len(rows)), xlabel=AXIS)
    axes.use_sticky_edges = False
    axes.barh(places, rows["reliance"], 0.7, color=np.where(rows["stable"], shade, GREY), alpha=0.75)
    axes.plot(by_fold[:, rows.index].ravel(), np.tile(places, len(by_fold)), "o", color=INK, ms=2, alpha=0.75)
    axes.axvline(0, color=INK, lw=0.6)
    axes.locator_params(axis="x", nbins=5)
    axes.set_yticks(places, names)
    for label, stable in zip(axes.get_yticklabels(), rows["stable"], strict=True):
        label.set_fontweight("bold" if stable else "normal")
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
