"""What the model relies on, in words and pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from neurofold.explain.parts import BAND, CHANNEL, REGION
from neurofold.explain.reliance import MAX_CHANNELS, MAX_GROUPS, MIN_AGREEMENT, MIN_SHARE
from neurofold.explain.signals import COMMON
from neurofold.report.charts.heads import draw_head, draw_scale
from neurofold.report.charts.places import places_of
from neurofold.report.charts.plots import GREY, colour
from neurofold.report.charts.svg import FAINT, INK, LETTER, WIDTH, Axes, Canvas, limits, shortened
from neurofold.report.section import Block
from neurofold.report.wording import listed

if TYPE_CHECKING:
    from neurofold.report.analyses.explanation.reliance import Contrast
    from neurofold.report.results import Results

NAMED, NAMED_CONTRASTS, ROW = 4, 3, 17
AXIS = "Log-odds accounted for"


def finding(contrasts: list[Contrast]) -> str:
    """One sentence, or one for each of a few pairs of classes."""
    if len(contrasts) == 1:
        return _sentence(contrasts[0], "The model")
    stable = [one for one in contrasts if one.table["stable"].any()]
    if not stable:
        return _sentence(next((one for one in contrasts if one.separated), contrasts[0]), "The model")
    texts = [
        _sentence(one, f"To tell '{one.second}' from '{one.first}', it") for one in stable[:NAMED_CONTRASTS]
    ]
    if others := [f"'{one.second}'" for one in contrasts if not one.table["stable"].any()]:
        texts.append(f"For {listed(others)}, nothing is stable.")
    return " ".join(texts).replace(", it relies", ", the model relies", 1)


def _sentence(contrast: Contrast, who: str) -> str:
    table = contrast.table
    stable = table[table["stable"]].sort_values("reliance", ascending=False)
    if stable.empty:
        parts = "region of the spectrum" if (table["kind"] == REGION).any() else "band or channel"
        if contrast.separated:
            return f"No single {parts} is stable across folds as what the model relies on."
        return (
            f"Nothing that the model relies on is stable: no {parts} reliably separates the held-out classes."
        )
    own, channels = stable[stable["kind"] != CHANNEL], stable["name"][stable["kind"] == CHANNEL].tolist()
    kind = "signal at" if (table["kind"] == REGION).any() else "power in"
    sides = [
        f"{word} {kind} {listed(names)}"
        for word, sign in sorted(
            {"more": 1, "less": -1}.items(), key=lambda item: -item[1] * own["difference"].head(1).sum()
        )
        if (names := own.head(NAMED)["name"][sign * own["difference"].head(NAMED) > 0].tolist())
    ]
    count = (table["kind"] == CHANNEL).sum()
    more = [f"{len(channels) - NAMED} more"] * (len(channels) > NAMED)
    where = f"the channel{'s' * (len(channels) > 1)} {listed(channels[:NAMED] + more)}" if channels else ""
    where = "all channels" if more and len(channels) == count else where
    if not sides:
        return f"{who} relies most on {where}; no single band is stable."
    end = f", and on {where}" if where else "; no single channel is stable" * bool(count)
    text = f"relies most on {' and '.join(sides)} for '{contrast.second}'{end}."
    largest = table[table["kind"] != CHANNEL].nlargest(1, "reliance").iloc[0]
    if largest["stable"]:
        return f"{who} {text}"
    return (
        f"{who} {text.replace(' most', '', 1)} It may rely more on {largest['name']}, but that is not stable."
    )


def blocks(contrasts: list[Contrast], results: Results) -> list[Block]:
    """A picture for each contrast, and how to read them."""
    folds = "a fold" if len(results.folds) <= MAX_GROUPS else "a group of folds"
    unit = "subjects" if results.cohort.has_subjects else "recordings"
    unit = unit if results.study.folds.unseen_subjects else "times, from the subjects it was trained on,"
    drawn: list[Block] = []
    for one in contrasts:
        table, shade = one.table, colour(results.classes.index(one.second))
        total = table["reliance"][table["kind"] != CHANNEL].sum()
        caption = (
            f"'{one.second}' against '{one.first}'. Their held-out scores lie {one.gap:.2f} apart in "
            f"log-odds, and the {'bands' if (table['kind'] == BAND).any() else 'regions'} together account "
            f"for {total:.2f}. A dot is {folds}. A bar is coloured where it is stable, and grey where it may "
            "be chance or is small."
        )
        drawn.append(_draw(one, shade).drawing(caption))
    method = (
        "Each fold's model was shown held-out examples that had been changed, in one part of the spectrum "
        "at a time, by the difference between its training classes. A part counts as far as the score "
        f"follows that change and the held-out {unit} differ in the same way. It is stable if it passes a "
        f"test over them that allows for the number of parts, holds in {MIN_AGREEMENT:.0%} of folds, and is "
        f"at least {MIN_SHARE:.0%} of the largest. This shows what the model uses, which may be an artefact, "
        "and is no cause of the condition."
    )
    if (contrasts[0].table["kind"] == BAND).any():
        method += (
            " Only the power of a few segments is changed. So phases and shapes are left out, and a model "
            "that reads minutes at once responds less than to a whole recording: compare the bars with "
            "each other."
        )
    return [*drawn, method]


def _draw(contrast: Contrast, shade: str) -> Canvas:
    table, canvas = contrast.table, Canvas(0)
    channels = table[table["kind"] == CHANNEL]
    if channels.empty:
        _bars(canvas, (0, 0, WIDTH), table, contrast.by_fold, shade)
        return canvas
    _bars(canvas, (0, 0, WIDTH / 2 - 20), table[table["kind"] == BAND], contrast.by_fold, shade)
    values = channels.set_index("name")["reliance"].drop(COMMON, errors="ignore")
    if places_of(values.index) is not None:
        top = canvas.height
        # The folds' own range sets the scale, so that noise stays pale.
        limit = (
            float(max(values.abs().max(), 2 * contrast.by_fold[:, channels.index].std(axis=0).mean())) or 1.0
        )
        draw_head(
            canvas, (WIDTH / 4, top + 122), 105, values, limit, set(channels["name"][channels["stable"]])
        )
        draw_scale(canvas, WIDTH / 4, top + 238, limit, f"{AXIS}; rings mark stable channels")
        canvas.height = top + 272
    ranked = channels.sort_values("reliance", ascending=False).head(MAX_CHANNELS)
    _bars(canvas, (WIDTH / 2 + 10, 0, WIDTH / 2 - 10), ranked, contrast.by_fold, shade)
    return canvas


def _bars(
    canvas: Canvas, place: tuple[float, float, float], rows: pd.DataFrame, by_fold: np.ndarray, shade: str
) -> None:
    """At (left, top, width): a bar for each row, and a dot for each fold."""
    names, folds = [shortened(name, 26) for name in rows["name"]], by_fold[:, rows.index]
    margin, height = 14 + 1.2 * LETTER * max(map(len, names)), ROW * len(rows)
    box = (place[0] + margin, place[1] + 4, place[2] - margin - 14, height)
    axes = Axes(canvas, box, limits(folds, rows["reliance"].to_numpy(), np.zeros(1)), (len(rows) - 0.5, -0.5))
    for number, (name, row) in enumerate(zip(names, rows.itertuples(), strict=True)):
        (zero, end), y = axes.x(np.array([0, row.reliance])).tolist(), float(axes.y(number))
        canvas.rule(zero, y, end, y, shade if row.stable else GREY, stroke_width=12, opacity=0.75)
        style = {"fill": INK, "font_weight": 600} if row.stable else {}
        canvas.text(box[0] - 6, y, name, "end", **style)
        axes.dots(folds[:, number], np.full(len(folds), number), INK, 1.8)
    canvas.rule(x := float(axes.x(0)), box[1], x, box[1] + height, FAINT)
    axes.x_axis(AXIS)
    canvas.height = max(canvas.height, box[1] + height + 50)
