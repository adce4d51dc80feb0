"""The report's section for a study in which only some positive examples are labelled."""

from typing import Literal

import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.unlabelled import estimates
from neurofold.report.results import Results
from neurofold.report.section import Block, Section, Table
from neurofold.report.wording import METRIC_NAMES, number, positive_note
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements
from neurofold.training.strategies.options import PositiveUnlabelledStrategy

TITLE = "Learning from unlabelled examples"


class UnlabelledAnalysis(Analysis):
    """The usual figures, estimated from positive and unlabelled test examples and the strategy's prior."""

    name: Literal["positive-unlabelled"] = "positive-unlabelled"


@implements(UnlabelledAnalysis)
def section(spec: UnlabelledAnalysis, results: Results) -> Section:
    """Where no negative example is labelled, its estimates head the report."""
    strategy, rows = results.study.training.strategy, results.predictions
    if not isinstance(strategy, PositiveUnlabelledStrategy):
        return Section(TITLE, ["The study's training strategy is not positive-unlabelled."])
    (negative, positive), rows = results.classes, rows[~rows["control"]]
    labelled = (rows["label"] == 1).to_numpy()
    shares = (
        f"{labelled.mean():.0%} of the held-out segments are labelled '{positive}'; "
        f"the prior is {strategy.prior:.0%}."
    )
    if (rows["label"] >= 0).all():
        text = (
            f"Training saw the label of {strategy.labelled_share:.0%} of the '{positive}' examples and of no "
            f"others. The test examples are all labelled, so the figures are measured. {shares}"
        )
        return Section(TITLE, [text])
    found = estimates(rows["p1"].to_numpy(), labelled, strategy.prior)
    table = pd.DataFrame({"Metric": [METRIC_NAMES[name] for name in found], "By segment": found.values()})
    caption = (
        "Estimates. They hold if the prior is right, and the labelled examples are like the other positives."
    )
    blocks: list[Block] = [shares, Table(table, f"{caption} {positive_note(results.classes)}")]
    if (rows["label"] == 0).any():
        return Section(TITLE, blocks, {"estimates": found})
    message = (
        f"No '{negative}' example is labelled, so sensitivity is the only figure that is measured: accuracy, "
        "precision and the like count positive examples alone. The report's first figures are estimates."
    )
    tiles = tuple(
        (METRIC_NAMES[name], number(value), f"by segment, estimated; positive: '{positive}'")
        for name, value in found.items()
    )
    return Section(
        TITLE, blocks, {"estimates": found}, notices=(Notice("no-negatives", message),), tiles=tiles
    )
