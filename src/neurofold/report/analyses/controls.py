"""The two control experiments. Both should come out at chance."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from neurofold.errors import Notice
from neurofold.evaluation.metrics import positives
from neurofold.evaluation.periods import chance_range, class_metrics
from neurofold.evaluation.pooling import counted
from neurofold.report.periods import draw_rocs, duration, pooled, with_spread
from neurofold.report.plots import colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.study.options.longitudinal import Controls
from neurofold.training.controls import CLASSES, control_predictions

TITLE = "Controls"
NAMES = {"scored": "Scored by the study's models", "trained": "Trained on controls alone"}
BY = ["fold", "subject"]


def section(spec: Controls, results: Results) -> Section:
    """A control's windows lie as long after its first recording as the other subjects' do."""
    classes, predictions = results.classes, results.predictions
    rows = predictions[predictions["control"] & (predictions["label"] >= 0)]
    rows = rows[rows.groupby("subject", observed=True)["label"].transform("nunique") > 1]
    if rows.empty:
        message = "No control has recordings in two windows, so an effect of time alone is not ruled out."
        return Section(TITLE, [message], notices=(Notice("no-controls", message),))
    blocks: list[Block] = [
        "Nothing was done to the controls, so their windows differ only in time. A model that tells them "
        "apart has learnt something such as the ageing of the electrode. They are scored by each fold's model"
        + f", and trained by themselves: the time of '{classes[0]}' against that of '{classes[-1]}'"
        * spec.train
        + "."
    ]
    experiments = {"scored": (rows, classes)}
    if spec.train:
        if (trained := control_predictions(spec, results.workspace, results.cohort)) is None:
            blocks.append("That training was left out: it needs two controls with both of those windows.")
        else:
            experiments["trained"] = counted(trained), CLASSES
    drawn, panels = figure(len(experiments), 2, height=3.7)
    listing, notices = [], []
    values: dict[str, Any] = {}
    for number, (key, (segments, names)) in enumerate(experiments.items()):
        periods = pooled(results, segments, spec.length_s)
        single = _aucs(panels[2 * number], segments, names, f"{NAMES[key]}: segments")
        long = _aucs(panels[2 * number + 1], periods, names, f"Over {duration(spec.length_s)}")
        low, high = chance_range(periods, results.study.seed)
        values[key] = {"segment_auc": single.mean(), "pooled_auc": long.mean(), "chance": [low, high]}
        listing.append(
            {
                "Experiment": NAMES[key],
                "Controls": segments["subject"].nunique(),
                "AUC by segment": with_spread(single),
                f"AUC over {duration(spec.length_s)}": with_spread(long),
                "Range of chance": f"{low:.2f} to {high:.2f}",
            }
        )
        if long.mean() > max(high, spec.max_auc):
            message = (
                f"{NAMES[key]}, the controls' windows can be told apart (AUC {long.mean():.2f} over "
                f"{duration(spec.length_s)}). Time alone may explain part of the study's result."
            )
            notices.append(Notice("controls-above-chance", message))
    caption = (
        "The mean and standard deviation over models, controls and classes. The range of chance holds 95% of "
        "the mean pooled AUCs when the labels are shuffled among each control's pools; it is too narrow "
        "where neighbouring pools resemble each other."
    )
    blocks += [
        Table(pd.DataFrame(listing), caption),
        Picture(drawn, "ROC in the controls. Thin: one model on one control. Thick: their mean."),
    ]
    return Section(TITLE, blocks, values=values, notices=tuple(notices))


def _aucs(axes: Axes, table: pd.DataFrame, classes: tuple[str, ...], title: str) -> pd.Series:
    """Draw the curves, and return their areas."""
    for positive in positives(len(classes)):
        draw_rocs(axes, table, BY, positive, colour(positive), f" {classes[positive]}")
    axes.set_title(title, fontsize=10)
    return class_metrics(table, BY)["auc"]
