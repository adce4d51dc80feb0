"""A picture of each recording's signal quality."""

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from neurofold.data.preprocessing.channels import select
from neurofold.report.charts.places import reading_order
from neurofold.report.charts.plots import INK, colour
from neurofold.report.charts.scalp import draw_grid, grid_height
from neurofold.report.charts.sheet import WIDTH, colour_scale, heading, sheet
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Table

LOST_SHARE, LIMIT, ODD, MAX_COLUMNS = 0.05, 3, 2, 400
"""Amplitudes are in doublings from the usual: the end of the scale, and from where a channel is listed."""


def eeg_quality(results: Results) -> list[Block]:
    """Each channel's amplitude and lost signal, in the file's own samples."""
    spec, rows = results.study.preprocessing, []
    for member in results.cohort.members:
        taken = select(member.facts.channels, spec)
        for name, row in zip(["EEG"] if spec.channels == "single" else taken.names, taken.rows, strict=False):
            if row is None:  # It was estimated from its neighbours.
                rows.append((member.name, name, np.nan, 1.0))
            else:
                one = member.facts.channels[row]
                lost = max(one.flat_share, one.clipped_share) + one.missing_share
                rows.append((member.name, name, one.std, lost))
    table = pd.DataFrame(rows, columns=["recording", "channel", "std", "lost"])
    usual = table.groupby("channel")["std"].transform("median")
    table["doublings"] = np.log2(table["std"].clip(lower=1e-9) / usual.clip(lower=1e-9))
    table["doubt"] = np.fmax(table["doublings"].abs() / ODD, table["lost"] / LOST_SHARE)
    labels = _labels(results)
    worst = table.groupby("recording")["doubt"].max().nlargest(MAX_COLUMNS).index
    order = labels[labels.index.isin(worst)]
    channels = list(table["channel"].unique())
    channels = [channels[i] for i in reading_order(channels)]
    doublings, shares = (
        table.pivot_table(name, "channel", "recording")
        .reindex(index=channels, columns=order.index)
        .to_numpy()
        for name in ("doublings", "lost")
    )
    drawn = _grid(results, channels, order, doublings, shares > LOST_SHARE)
    some = (
        f" These are the {len(order):,} most unusual of {len(labels):,}." if len(order) < len(labels) else ""
    )
    odd = table[table["doubt"] > 1].sort_values("doubt", ascending=False)
    listing = pd.DataFrame(
        {
            "Recording": odd["recording"],
            "Channel": odd["channel"],
            "Times the median amplitude": 2 ** odd["doublings"],
            "Share lost": odd["lost"],
        }
    )
    caption = (
        f"Before any filter: a column for each recording, grouped by class.{some} A stripe "
        "down is a loud or faint recording, and a single cell a doubtful electrode. "
        f"{odd['recording'].nunique() or 'None'} of {len(labels):,} recordings had a channel that lost "
        f"signal or lay over {2**ODD} times above or below the median."
    )
    blocks: list[Block] = [Picture(drawn, caption)]
    if len(odd):
        blocks.append(Table(listing, "Doubtful channels, the worst first"))
    return blocks


def _grid(
    results: Results, channels: list[str], labels: pd.Series, doublings: np.ndarray, lost: np.ndarray
) -> Figure:
    """The arrays are (channels, recordings), and `labels` has each recording's class."""
    top, height = 34, grid_height(len(channels))
    legend = [*_classes(results), (f"over {LOST_SHARE:.0%} flat, clipped or missing", INK)]
    drawn = sheet(top + height + 62, legend)
    heading(drawn, "Signal quality, by recording and channel")
    axes, image = draw_grid(drawn, top, doublings, channels, LIMIT)
    axes.imshow(np.where(lost[..., None], to_rgba(INK), 0), aspect="auto", interpolation="nearest")
    above = axes.get_xaxis_transform()
    for label, columns in labels.groupby(labels).indices.items():
        ends = columns.min() - 0.5, columns.max() + 0.5
        axes.plot(
            ends,
            [1 + 7 / height] * 2,
            color=colour(label),
            lw=4,
            transform=above,
            clip_on=False,
            solid_capstyle="butt",
        )
    unit = "Amplitude, in doublings from that channel's median"
    colour_scale(drawn, image, WIDTH / 2, top + height + 10, unit)
    return drawn


def _labels(results: Results) -> pd.Series:
    """Each recording's commonest class, in the order of the classes; -1 for none."""
    rows = results.predictions[results.predictions["label"] >= 0]
    counts = rows.groupby(["recording", "label"], observed=True).size().sort_values(kind="stable")
    found = dict(list(counts.index))
    return pd.Series({m.name: int(found.get(m.name, -1)) for m in results.cohort.members}).sort_values(
        kind="stable"
    )


def _classes(results: Results) -> list[tuple[str, str]]:
    return [(name, colour(label)) for label, name in enumerate(results.classes)]
