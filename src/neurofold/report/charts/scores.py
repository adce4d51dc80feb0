"""Pictures of held-out answers: ROC curves, the confusion matrix, reliability, and each subject's result."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from neurofold.evaluation.metrics import Roc
from neurofold.explain.signals import evenly_spaced
from neurofold.report.charts.plots import CHANCE, GREY, INK, colour
from neurofold.report.charts.sheet import WIDTH, margin_for, panel, sheet, shortened, wide_panel

NAMED_SUBJECTS, MAX_DOTS, SIDE = 45, 2000, 280


def roc_and_confusion(
    classes: Sequence[str],
    curves: Mapping[str, Roc],
    aucs: Mapping[str, str],
    fold_curves: Sequence[Roc],
    confusion: np.ndarray,
) -> Figure:
    """`curves` and `aucs` are by the class that is taken as positive. `confusion`: true by answer."""
    names = [shortened(name, 20) for name in classes]
    slanted = margin_for(names) > SIDE / len(classes)
    legend = [(f"{name}: AUC {aucs[name]}", colour(classes.index(name))) for name in curves]
    if fold_curves:
        legend.append(("single folds", GREY))
    drawn = sheet(SIDE + 60 + (margin_for(names) / 2 if slanted else 0), legend)

    axes = panel(drawn, (70, 10, SIDE, SIDE), xlim=(-0.01, 1), ylim=(0, 1.01))
    positive = f" for '{names[-1]}'" if len(classes) == 2 else ""
    axes.set(xlabel="1 \N{MINUS SIGN} specificity", ylabel=f"Sensitivity{positive}")
    axes.plot([0, 1], [0, 1], **CHANCE)
    for curve in fold_curves:
        axes.plot(curve.false_positive_rate, curve.true_positive_rate, color=GREY, lw=0.5)
    for name, curve in curves.items():
        axes.plot(
            curve.false_positive_rate, curve.true_positive_rate, color=colour(classes.index(name)), lw=1.8
        )

    axes = panel(drawn, (WIDTH - SIDE - 30, 10, SIDE, SIDE), xlabel="Answer", ylabel="True class")
    _draw_confusion(axes, confusion)
    axes.set_yticks(range(len(names)), names)
    axes.set_xticks(
        range(len(names)), names, rotation=30 if slanted else 0, ha="right" if slanted else "center"
    )
    return drawn


def _draw_confusion(axes: Axes, confusion: np.ndarray) -> None:
    shares = confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
    shades = LinearSegmentedColormap.from_list("shares", ["#f5f9fc", colour(0)])
    axes.imshow(shares, shades, vmin=0, vmax=1, interpolation="none")
    axes.spines[:].set_visible(False)
    size = min(64 / len(confusion), 9.5)
    for (row, column), count in np.ndenumerate(confusion):
        share = shares[row, column]
        text = f"{count:,} ({share:.0%})" if len(confusion) <= 3 else f"{count:,}"
        axes.text(
            column, row, text, ha="center", va="center", size=size, color="white" if share > 0.6 else INK
        )


def reliability_figure(versions: Mapping[str, pd.DataFrame], level: str, min_count: int) -> Figure:
    """One or two tables of `calibration.reliability`, by name. Smaller bins are counted, but get no share."""
    shades = [GREY, colour(0)][-len(versions) :]
    drawn = sheet(305, zip(map(str.lower, versions), shades, strict=True))
    across = {"xlim": (-0.02, 1.02), "xlabel": "Stated probability"}
    left = panel(drawn, (70, 10, 250, 250), ylim=(-0.02, 1.02), ylabel="Observed share", **across)
    right = panel(drawn, (420, 10, WIDTH - 440, 250), ylabel=f"{level.title()}s", **across)
    left.plot([0, 1], [0, 1], **CHANCE)
    for bins, shade in zip(versions.values(), shades, strict=True):
        filled = bins[bins["count"] >= min(min_count, bins["count"].max())]
        left.plot(filled["stated"], filled["observed"], "o-", color=shade, lw=1.2, ms=5)
        right.plot(bins["stated"], bins["count"], "o-", color=shade, lw=1.2, ms=5)
    right.set_ylim(bottom=0)
    right.locator_params(axis="y", integer=True)
    return drawn


def subject_results(table: pd.DataFrame, classes: Sequence[str], unit: str) -> Figure:
    """`table` has `subject`, `label`, `answer` and `own`, the probability of the true class."""
    order = table.groupby("subject", observed=True)["own"].mean().sort_values().index.astype(str)
    places = order.get_indexer(table["subject"].astype(str))
    names = [shortened(name, 20) for name in order] if len(order) <= NAMED_SUBJECTS else []
    legend = [(name, colour(label)) for label, name in enumerate(classes)]
    drawn = sheet(245 + (margin_for(names) if names else 0), legend)
    axes = wide_panel(drawn, 10, 210, xlim=(-1, len(order)), ylim=(-0.03, 1.03))
    axes.axhline(1 / len(classes), **CHANCE)
    shown = np.isin(places, evenly_spaced(len(order), MAX_DOTS))
    size = 5 if len(order) < 100 else 3
    for label in range(len(classes)):
        for right, marker in (True, "o"), (False, "x"):
            chosen = shown & (table["label"] == label) & ((table["answer"] == label) == right)
            axes.plot(places[chosen], table["own"][chosen], marker, color=colour(label), ms=size, alpha=0.8)
    axes.set_xticks(range(len(names)), names, rotation=90, size=9)
    some = f": an even choice of {MAX_DOTS:,}" if len(order) > MAX_DOTS else ""
    axes.set(xlabel=f"{unit.title()}s, from worst to best{some}", ylabel="Probability of the true class")
    return drawn
