"""The page of `monitor`."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure as Chart

from neurofold.evaluation.answer_context import Figure
from neurofold.evaluation.service.review import SHARES, Period, Review, Shadowing
from neurofold.report.charts.plots import CHANCE, GREY, colour, figure
from neurofold.report.page import render_page
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.service.findings import NAMES, Findings, performance_rows, shown

DRAWN = ("accuracy", "overconfidence", "mae", "coverage")
"""Of these, each kind of target has two: how right its answers are, and how well it knows that."""
MAX_SCORES = 4


def render(findings: Findings) -> str:
    """The newest version comes first."""
    sections = [_version(review, findings.by) for review in findings.versions[::-1]]
    sections += [*map(_shadow, findings.shadows), _past(findings), _unused(findings)]
    return render_page(
        f"{findings.name} in service",
        sections,
        answer=findings.verdict,
        findings=findings.points,
        tiles=[
            ("Answers", f"{findings.answers:,}", f"for {findings.cases:,} cases"),
            ("Labelled", f"{findings.labelled:,}", "cases, each counted once"),
            ("Alarms", str(len(findings.alarms)), f"and {len(findings.past_alarms)} that ended"),
        ],
        notices=findings.warnings,
        simulated=findings.simulated,
        source=findings.log,
        with_terms=True,
    )


def _version(review: Review, by: str) -> Section:
    overall, blocks = review.overall, list[Block]()
    if rows := performance_rows(review):
        columns = ["Measure", "On the card", f"In service, {overall.labelled:,} labelled cases"]
        blocks.append(Table(pd.DataFrame(rows, columns=columns), "By recording, with 95% intervals."))
    caption = (
        f"By {by}, with 95% intervals. The dashed line and its shade are the card's. Some intervals miss "
        "it by chance, so go by the alarms. Scores also move with the mix of patients."
    )
    blocks.append(Picture(_chart(review), caption))
    blocks += [
        _by_period(
            review,
            by,
            f"Answers by {by}",
            lambda one: (
                {"Answers": one.answers, "New cases": one.cases}
                | {name.capitalize(): shown(one.shares[name]) for name in SHARES}
            ),
        ),
        _by_period(
            review,
            by,
            f"Inputs as multiples of the training median, and mean scores, by {by}",
            lambda one: (
                {review.bands.get(name, name): ratio for name, ratio in one.inputs.items()}
                | {f"Score: {name}": shown(mean) for name, mean in one.scores.items()}
            ),
        ),
    ]
    if overall.labelled:
        blocks.append(
            _by_period(
                review,
                by,
                f"Labelled cases by {by}",
                lambda one: (
                    {"Labelled": one.labelled}
                    | {NAMES[name]: shown(value) for name, value in one.performance.items()}
                ),
            )
        )
    return Section(f"Version {review.version}", blocks)


def _by_period(review: Review, by: str, caption: str, cells: Callable[[Period], dict]) -> Table:
    return Table(
        pd.DataFrame([{by.capitalize(): str(one.start)} | cells(one) for one in review.periods]), caption
    )


def _chart(review: Review) -> Chart:
    periods, overall, card = review.periods, review.overall, review.card
    days, drawn = (
        date2num([one.start for one in periods]),
        [name for name in DRAWN if name in overall.performance],
    )
    chart, axes = figure(3 if drawn else 2, 2, height=2.2, sharex=True)
    inputs, scores, *rest = axes
    for name in overall.inputs:
        inputs.plot(
            days,
            [one.inputs.get(name, np.nan) for one in periods],
            ".-",
            lw=1,
            label=review.bands.get(name, name),
        )
    inputs.axhline(1, **CHANCE)
    inputs.set(yscale="log", ylabel="Input / training median")
    inputs.yaxis.set_major_formatter("{x:g}")
    inputs.yaxis.set_minor_formatter("")
    inputs.set_ylim(min(inputs.get_ylim()[0], 0.1), max(inputs.get_ylim()[1], 10))
    names = list(overall.scores)
    for place, name in enumerate(names[1:] if len(names) == 2 else names[:MAX_SCORES]):
        _course(
            scores,
            days,
            [one.scores.get(name) for one in periods],
            card.scores.get(name) if card else None,
            place,
            name,
        )
    scores.set_ylabel("Mean score")
    for panel, name in zip(rest, ("refused", "unfamiliar"), strict=False):
        _course(panel, days, [one.shares[name] for one in periods])
        panel.set(ylabel=f"Share {name}", ylim=(-0.03, 1.03))
    for panel, name in zip(rest[2:], drawn, strict=False):
        _course(
            panel,
            days,
            [one.performance.get(name) for one in periods],
            card.performance.get(name) if card else None,
        )
        panel.set_ylabel(NAMES[name])
    for panel in (inputs, scores):
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize=9, ncols=4, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
    locator = AutoDateLocator(minticks=3, maxticks=7)
    inputs.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    inputs.set_xlim(days[0] - 4, days[-1] + 4)
    return chart


def _course(
    axes: Axes,
    days: np.ndarray,
    figures: Sequence[Figure | None],
    card: Figure | None = None,
    place: int = 0,
    label: str | None = None,
) -> None:
    low, high = np.transpose([one.interval if one and one.interval else (np.nan, np.nan) for one in figures])
    axes.vlines(days, low, high, color=colour(place), alpha=0.4, lw=1)
    axes.plot(
        days, [one.value if one else np.nan for one in figures], ".-", color=colour(place), lw=1, label=label
    )
    if card:
        axes.axhline(card.value, **CHANCE)
    if card and card.interval:
        axes.axhspan(*card.interval, color=GREY, alpha=0.2, lw=0)


def _shadow(one: Shadowing) -> Section:
    blocks: list[Block] = [
        f"Both answered {one.cases:,} cases. The share on which they disagree is {shown(one.disagreement)}. "
        f"Cases that only one of them refused: {one.refused_by_one:,}."
    ]
    if one.difference:
        rows = [(NAMES[name], shown(value)) for name, value in one.difference.items()]
        caption = (
            f"Paired, on {one.labelled:,} labelled cases. The 95% interval is for one look, not for many."
        )
        blocks.append(Table(pd.DataFrame(rows, columns=["Measure", "Shadow less served"]), caption))
    if one.disagreements:
        table = pd.DataFrame(
            [each.model_dump() | {"time": f"{each.time:%Y-%m-%d}"} for each in one.disagreements[::-1]]
        )
        blocks.append(Table(table.rename(columns=str.capitalize), "Where they disagree, the latest first."))
    return Section(f"Version {one.shadow} as the shadow of version {one.version}", blocks)


def _past(findings: Findings) -> Section:
    rows = [
        (str(one.version), one.kind, f"{one.ended:%Y-%m-%d}", one.message) for one in findings.past_alarms
    ]
    table = Table(pd.DataFrame(rows, columns=["Version", "Kind", "Ended", "Finding"]))
    return Section("Alarms that ended", [table] if rows else [])


def _unused(findings: Findings) -> Section:
    rows = [row | {"cause": cause} for cause, each in findings.unused_labels.items() for row in each]
    return Section(
        "Labels that were not used",
        [Table(pd.DataFrame(rows).rename(columns=str.capitalize))] if rows else [],
    )
