"""How much EEG a diagnosis needs: single crops, the first minutes, and accuracy along the recording."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pydantic import PositiveFloat

from neurofold.evaluation.metrics import Scorer, plain
from neurofold.evaluation.pooling import at_level, counted, probabilities_in, probability_columns
from neurofold.report.charts.plots import colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section, Table
from neurofold.report.wording import BY_HIGHEST_SCORE, METRIC_NAMES, positive_note
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements
from neurofold.targets.labels import TOLERANCE_S

SHOWN = ("accuracy", "sensitivity", "specificity")


class CropsAnalysis(Analysis):
    """Accuracy by crop and by recording, over time, and with only the start of each test recording."""

    name: Literal["crops"] = "crops"
    minutes: tuple[PositiveFloat, ...] = (1, 2, 4, 8, 16)
    """The durations to test with, counted from `preprocessing.skip_s`."""
    average_s: PositiveFloat = 300
    """The length of the moving average; it is at most a quarter of the longest recording."""


@implements(CropsAnalysis)
def section(spec: CropsAnalysis, results: Results) -> Section:
    """All from the stored held-out predictions; nothing is trained again."""
    rows, classes = counted(results.predictions), results.classes
    skip_s = results.study.preprocessing.skip_s
    longest_min = (rows["stop_s"].max() - skip_s) / 60
    tested = []
    for minutes in [*sorted({m for m in spec.minutes if m < longest_min}), longest_min]:
        early = rows[rows["stop_s"] <= skip_s + 60 * minutes + TOLERANCE_S]
        if len(early):
            pooled = Scorer(at_level(results.study.evaluation.pooling, early, "recording")).overall()
            figures = {"crop": _crop_metrics(early), "recording": pooled}
            tested.append(
                {"minutes": float(minutes)} | {f"{k}_{m}": v[m] for k, v in figures.items() for m in SHOWN}
            )
    table = pd.DataFrame(tested)
    confusion = _votes(rows).groupby(rows["label"]).sum().reindex(range(len(classes)), fill_value=0)
    drawn, (left, right) = figure(1, 2, sharey=True)
    for level in "recording", "crop":
        left.plot(table["minutes"], table[f"{level}_accuracy"], "o-", label=f"by {level}")
    left.set(xlabel="Minutes of each test recording used", ylabel="Accuracy", xlim=(0, None), ylim=(0, 1.02))
    left.legend(frameon=False, fontsize=9, loc="lower right")
    average_s = min(spec.average_s, 15 * longest_min)
    _draw_over_time(right, rows, average_s)
    headings = {f"{k}_{m}": f"{METRIC_NAMES[m]} by {k}" for k in ("crop", "recording") for m in SHOWN}
    shown = table.assign(minutes=table["minutes"].map("{:.3g}".format)).rename(columns=headings)
    counts = confusion.set_axis([f"Called {name}" for name in classes], axis=1).set_axis(list(classes))
    return Section(
        "Crops and duration",
        [
            Picture(
                drawn,
                "Left: the same models, tested on only the start of each recording. Right: the accuracy of "
                f"single crops along the recordings, as a moving average over {average_s:.0f} s.",
            ),
            Table(
                shown.rename(columns={"minutes": "Minutes tested"}),
                f"The last row uses everything. {positive_note(classes)} {BY_HIGHEST_SCORE}",
            ),
            Table(counts.reset_index(names="True class"), "Held-out crops by true class and highest score."),
        ],
        {"durations": [plain(row) for row in tested], "crop_confusion": confusion.to_numpy().tolist()},
        {"durations.csv": table},
    )


def _votes(rows: pd.DataFrame) -> pd.DataFrame:
    """Each segment's crops by predicted class. Without cropped training, a segment is one crop."""
    from neurofold.training.strategies.cropped import vote_columns

    probabilities = probabilities_in(rows).to_numpy()
    columns = vote_columns(probabilities.shape[1])
    if columns[0] in rows:
        return rows[columns].astype(np.int64)
    return pd.DataFrame(np.eye(len(columns), dtype=int)[probabilities.argmax(axis=1)], rows.index, columns)


def _crop_metrics(rows: pd.DataFrame) -> dict[str, float]:
    """The cells of the confusion matrix stand in for the crops, weighted by their counts."""
    counts = _votes(rows).groupby(rows["label"]).sum()
    classes = counts.shape[1]
    cells = pd.DataFrame(np.tile(np.eye(classes), (len(counts), 1)), columns=probability_columns(classes))
    return Scorer(cells.assign(label=np.repeat(counts.index, classes))).overall(
        counts.to_numpy(float).ravel()
    )


def _draw_over_time(axes: Axes, rows: pd.DataFrame, average_s: float) -> None:
    votes = _votes(rows).to_numpy()
    counts = pd.DataFrame({"right": votes[np.arange(len(rows)), rows["label"]], "all": votes.sum(axis=1)})
    counts = counts.groupby(((rows["onset_s"] + rows["stop_s"]) / 2).to_numpy()).sum()
    times_s = counts.index.to_numpy()
    window = pd.Timedelta(seconds=max(average_s, 1))
    sums = counts.set_axis(pd.to_timedelta(times_s, unit="s")).rolling(window, center=True).sum()
    axes.plot(times_s / 60, sums["right"] / sums["all"], color=colour(1))
    axes.set(xlabel="Minutes into the recording", ylabel="Accuracy by crop")
