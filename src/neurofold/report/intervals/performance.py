"""The held-out event figures, what another threshold would give, and how late events are found."""

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from neurofold.evaluation.events.counts import sample_counts
from neurofold.evaluation.events.figures import METRICS, RATE, figures
from neurofold.evaluation.events.fitting import trade_off
from neurofold.evaluation.intervals import MIN_SUBJECTS
from neurofold.report.charts.plots import CHANCE, colour, figure
from neurofold.report.intervals.held_out import HeldOut, fold_rules, matching_of
from neurofold.report.intervals.wording import amount, matching_in_words, shown, with_bounds
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import METRIC_NAMES, several

RULE_NAMES = {
    "threshold": "Threshold",
    "smooth_s": "Smoothing (s)",
    "merge_s": "Merging (s)",
    "shortest_s": "Shortest (s)",
}


def interval_units(results: Results) -> str:
    """What the intervals are over."""
    tested = results.predictions["subject"][results.predictions["label"] >= 0].nunique()
    return f"{results.cohort.unit}s" if tested >= MIN_SUBJECTS else "blocks of time"


def performance(results: Results) -> Section:
    """Each fold is judged under its own rule."""
    level, matching, rules = (
        results.levels[results.level],
        matching_of(results),
        fold_rules(results),
    )
    by_second = figures(sample_counts(results.predictions))
    overall = {
        "Metric": [METRIC_NAMES[name] for name in METRICS],
        "By event": [with_bounds(level, name) for name in METRICS],
        "By second": [shown(name, None if name == RATE else by_second[name]) for name in METRICS],
    }
    folds = [
        {"Fold": fold}
        | {METRIC_NAMES[name]: shown(name, level.per_fold[fold].get(name)) for name in METRICS}
        | {heading: f"{getattr(rule, key):.3g}" for key, heading in RULE_NAMES.items()}
        for fold, rule in rules.items()
    ]
    caption = (
        f"Computed for each {results.cohort.unit}, then averaged. In brackets, 95% intervals over "
        f"{interval_units(results)}; they leave out the variation between trainings. By second there is no "
        "tolerance, so those figures tell how well the events' lengths are found."
    )
    table = results.predictions
    curve = trade_off(((table[table["fold"] == fold], rule) for fold, rule in rules.items()), matching)
    blocks: list[Block] = [matching_in_words(matching), Table(pd.DataFrame(overall), caption)]
    if level.metrics["sensitivity"] is not None:
        blocks.append(_curve(curve))
    blocks.append(
        Table(pd.DataFrame(folds), "Each fold, with the rule that was fitted on its training data.")
    )
    return Section("Performance", blocks)


def _curve(curve: pd.DataFrame) -> Picture:
    curve = curve.loc[: curve.loc[0:, RATE].idxmin()]  # Higher thresholds only lose events.
    drawn, (left, right) = figure(1, 2, sharey=True)
    for axes, name in ((left, RATE), (right, "precision")):
        axes.plot(curve[name], curve["sensitivity"], ".-", color=colour(0), ms=3, lw=1.2, clip_on=False)
        axes.plot(*curve.loc[0, [name, "sensitivity"]], "o", color=colour(1), ms=8, clip_on=False, zorder=3)
        axes.set(xlabel=METRIC_NAMES[name], ylim=(0, 1.02))
    rates = curve[RATE][curve[RATE] > 0]
    lowest = 10 ** np.floor(np.log10(rates.min())) if len(rates) else 1
    left.set_xscale("symlog", linthresh=lowest, linscale=0.5)
    left.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    left.set(ylabel="Sensitivity", xlim=(0, max(1.2 * curve[RATE].max(), 10 * lowest)))
    right.set_xlim(0, 1.02)
    caption = (
        "What lower and higher thresholds would have given. The large dot is the operating point: each "
        "fold's own threshold, which was fitted without its test data. A point that is picked from this "
        "curve will do worse on new data."
    )
    return Picture(drawn, caption)


def delay(held: HeldOut) -> Section:
    """How long after a mark's onset its detection begins."""
    delays = held.marks["delay"].dropna()
    if delays.empty:
        return Section("Delay of onset", [])
    low, median, high = (float(one) for one in delays.quantile([0.25, 0.5, 0.75]))
    drawn, (axes,) = figure(height=2.4, width=6)
    axes.ecdf(delays, color=colour(0))
    axes.axvline(0, **CHANCE)
    axes.set(xlabel="Seconds from the mark's onset to the detection's", ylabel="Share of found events")
    text = (
        f"Over the {several(len(delays), 'onset')} found, the median delay was {amount(median)} s, with "
        f"quartiles of {amount(low)} and {amount(high)} s. The detector looks ahead in the recording, so a "
        "live alarm would come later."
    )
    caption = (
        "The share of the found events whose detection had begun by then. Left of the line it was early."
    )
    return Section(
        "Delay of onset", [text, Picture(drawn, caption)], {"median_s": median, "quartiles_s": [low, high]}
    )
