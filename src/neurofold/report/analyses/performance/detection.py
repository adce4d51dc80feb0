"""The opening section for a detector of rare events."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from neurofold.evaluation.detection import Curve, Detections
from neurofold.evaluation.intervals import proportion
from neurofold.evaluation.metrics import plain
from neurofold.evaluation.pooling import counted
from neurofold.report.charts.plots import GREY, figure
from neurofold.report.outputs.events import EventsOutput, require_eeg
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.study.kinds import Analysis
from neurofold.study.schema import Fraction
from neurofold.study.spec import implements
from neurofold.targets.labels import TOLERANCE_S

HEADINGS = {
    "threshold": "Threshold",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "false_per_hour": "False detections per hour",
}
MAX_RATIOS = 12
RESAMPLED_ROWS = 2 * 10**8
"""Unused, as intervals have a closed form; the name is released."""


class DetectionAnalysis(Analysis):
    """Opens the report with figures that suit rare events. The last class is the event."""

    name: Literal["detection"] = "detection"
    specificity: Fraction = 0.99
    """The specificity at which sensitivity is reported."""

    def check_cohort(self, cohort: Any) -> None:
        require_eeg(cohort.study, "evaluation.analyses", self.name)


@implements(DetectionAnalysis)
def section(spec: DetectionAnalysis, results: Results) -> Section:
    """By segment, over all held-out predictions."""
    study, rows, event = results.study, counted(results.predictions), results.classes[-1]
    outputs = [output for output in study.prediction.outputs if isinstance(output, EventsOutput)]
    threshold = (outputs or [EventsOutput()])[0].threshold
    settings = study.preprocessing
    per_time = len(rows) / len(rows.drop_duplicates(["recording", "onset_s"])) if settings.per_channel else 1
    detections = Detections(rows, min(settings.stride_s or np.inf, settings.window_s) / per_time)
    curve, figures = detections.curve(), detections.headline(spec.specificity, threshold)
    bounds = detections.intervals(spec.specificity, threshold, study.evaluation.resamples, study.seed)
    fixed = f"{100 * spec.specificity:g}% specificity"
    points = {
        "The study's threshold": curve.point(curve.at_threshold(threshold)) | {"threshold": threshold}
    } | {
        f"{100 * s:g}% specificity": curve.point(curve.at_specificity(s))
        for s in sorted({0.95, 0.999, spec.specificity})
    }
    operating = pd.DataFrame(points).T.replace(np.inf, np.nan).rename(columns=HEADINGS)
    share = curve.true[-1] / len(rows)
    blocks: list[Block] = [
        f"Of {len(rows):,} held-out segments ({curve.hours:.3g} hours), {curve.true[-1]:,.0f} are '{event}' "
        f"({share:.1%}). A model that always says no has an accuracy of {1 - share:.1%}, so judge "
        f"this one by the figures here. '{event}' is the positive class. "
        "A false detection is an unmarked segment at or above the threshold.",
        _curves(curve, threshold, event),
        Table(
            operating.reset_index(names="Operating point"),
            "The first threshold is set in the study. The others are read off the held-out predictions of "
            "all folds together, so on new data they will give another specificity. "
            f"'{event}' is the positive class.",
        ),
    ]
    values = {**plain(figures), "fixed_specificity": spec.specificity, "intervals": bounds}
    found = detections.scores >= curve.thresholds[curve.at_specificity(spec.specificity)]
    by_ratio = _by_ratio(results, rows.assign(found=found))
    if len(by_ratio):
        blocks += _ratio_blocks(by_ratio, fixed, event)
        values["by_snr"] = by_ratio.to_dict("records")

    def tile(name: str, key: str, digits: int) -> tuple[str, str, str]:
        note = "95% interval " + " to ".join(f"{b:.{digits}f}" for b in bounds[key]) if key in bounds else ""
        return name, f"{figures[key]:.{digits}f}", note

    cut = f"p \N{GREATER-THAN OR EQUAL TO} {threshold:g}"
    tiles = (
        tile(f"Sensitivity at {fixed}, for '{event}'", "sensitivity_at_specificity", 2),
        tile("Precision-recall area", "average_precision", 2),
        tile(f"False detections per hour at {cut}", "false_per_hour", 1),
        tile(f"Sensitivity at {cut}, for '{event}'", "sensitivity", 2),
    )
    return Section("Detection", blocks, values, tiles=tiles)


def _curves(curve: Curve, threshold: float, event: str) -> Picture:
    sensitivity = f"Sensitivity for '{event}'"
    drawn, (left, right) = figure(1, 2)
    kept = np.flatnonzero(curve.true + curve.false)
    recall = curve.true[kept] / max(curve.true[-1], 1)
    left.step(recall, curve.true[kept] / (curve.true + curve.false)[kept])
    left.axhline(curve.true[-1] / (curve.true[-1] + curve.false[-1]), ls=":", color="black", lw=0.8)
    left.set(xlabel=sensitivity, ylabel="Precision", xlim=(0, 1.02), ylim=(0, 1.02))
    right.step(curve.false[kept] / curve.hours, recall, where="post")
    right.set_xscale("symlog", linthresh=1, linscale=0.4)
    right.set(xlabel="False detections per hour", ylabel=sensitivity, xlim=(0, None), ylim=(0, 1.02))
    point = curve.point(curve.at_threshold(threshold))
    left.plot(point["sensitivity"], point["precision"], "o")
    right.plot(point["false_per_hour"], point["sensitivity"], "o")
    return Picture(
        drawn, "The trade-off over all thresholds. The dot is the study's; the dotted line is chance."
    )


def _by_ratio(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """Sensitivity by the ratios that the tables of events state. A segment has that of its clearest event."""
    stated = {member.name: member.labels.notes.get("snr", []) for member in results.cohort.members}
    events = rows[rows["label"] == len(results.classes) - 1]
    ratios = [
        max(
            (ratio for time_s, ratio in stated[name] if start_s <= time_s + TOLERANCE_S < stop_s),
            default=np.nan,
        )
        for name, start_s, stop_s in events[["recording", "onset_s", "stop_s"]].itertuples(index=False)
    ]
    events = events.assign(snr=ratios).dropna(subset="snr")
    many = events["snr"].nunique() > MAX_RATIOS
    groups = pd.qcut(events["snr"], 8, duplicates="drop") if many else events["snr"]
    table = []
    for _, group in events.groupby(groups, observed=True):
        found = proportion(group["found"], group["subject"])
        table.append((float(group["snr"].median()), len(group), found.value, *found.bounds()))
    return pd.DataFrame(table, columns=["snr", "events", "sensitivity", "low", "high"])


def _ratio_blocks(table: pd.DataFrame, fixed: str, event: str) -> list[Block]:
    drawn, (axes,) = figure(width=6)
    axes.vlines(table["snr"], table["low"], table["high"], color=GREY)
    axes.plot(table["snr"], table["sensitivity"], "o-")
    axes.set(xlabel="Signal-to-noise ratio", ylabel=f"Sensitivity at {fixed}", ylim=(0, 1.02))
    caption = (
        "By the `snr` column of the tables of events, at one threshold for all. The bars are 95% "
        f"intervals over subjects. '{event}' is the positive class."
    )
    if_simulated = (
        "In the built-in simulation, the ratio is the spike's peak over the background's RMS, both at 0.5 to "
        "30 Hz, in the bipolar channel where the spike is largest."
    )
    shown = table.set_axis(["Ratio", "Events", "Sensitivity", "From", "To"], axis=1)
    return [Picture(drawn, caption), Table(shown.assign(Ratio=table["snr"].map("{:g}".format)), if_simulated)]
