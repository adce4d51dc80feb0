"""Each subject's predicted risk and time left, from its first recording to its last."""

from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pydantic import PositiveFloat

from neurofold.errors import InputError
from neurofold.evaluation.calibration import answer_level
from neurofold.evaluation.pooling import counted
from neurofold.evaluation.survival.curves import EVENT, MEDIAN, RISK, SURVIVAL, TIME
from neurofold.report.charts.course import course, time_unit
from neurofold.report.charts.plots import CHANCE, GREY
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section
from neurofold.report.sections.periods import duration
from neurofold.report.survival.course import BEYOND, course_panels, course_table, draw_risk
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

MAX_PANELS = 24


class RiskCourse(Analysis):
    """For a time to an event: each subject's risk and time left over its whole recording."""

    name: Literal["risk-course"] = "risk-course"
    needs_classes: ClassVar[bool] = False
    length_s: PositiveFloat = 3600
    """The time that each point pools."""
    within: PositiveFloat = 3
    """The risk that is drawn is that of the event within this time, in the target's unit."""

    def check_cohort(self, cohort: Any) -> None:
        if cohort.study.target.name != "survival" or any(m.labels.clock_s is None for m in cohort.members):
            cause = "`risk-course` needs a time to an event, and recordings that have a place in time"
            raise InputError("evaluation.analyses", cause, "Remove it, or set labels=latency.")


@implements(RiskCourse)
def section(spec: RiskCourse, results: Results) -> Section:
    """A subject is answered by the model that left it out, and a control by all of them."""
    labels = {member.subject: member.labels for member in results.cohort.members}
    courses = dict(list(_answers(spec, results).groupby("subject")))
    subjects = sorted(map(str, courses), key=lambda subject: (labels[subject].control, subject))
    shown, target = subjects[:MAX_PANELS], results.study.target
    unit, unit_s = time_unit(max(np.ptp(one["time_s"]) for one in courses.values()))
    known = counted(results.predictions)
    drawn, panels = course_panels(len(shown), spec.within, target.label, height=1.25, sharex=True)
    for pair, subject in zip(panels, shown, strict=True):
        own, events = courses[subject], labels[subject].notes.get("events", {})
        zero_s = min(events.values(), default=own["time_s"].min())
        draw_risk(pair, (own["time_s"] + spec.length_s / 2 - zero_s) / unit_s, own, spec.within)
        truth = known[known["subject"] == subject]
        _draw_truth(pair[1], truth, zero_s, unit_s)
        for axes in pair:
            for time_s in events.values():
                axes.axvline((time_s - zero_s) / unit_s, **CHANCE)
        note = " (control)" if labels[subject].control else "" if truth[EVENT].any() else " (censored)"
        pair[0].set_title(subject + note, fontsize=9, loc="left")
    for axes in panels[-1]:
        axes.set_xlabel(f"{unit} since {dict(target)['origin']}")
    caption = (
        f"Each point pools {duration(spec.length_s)}, as answered by the model that left the subject out. "
        f"{BEYOND} The grey line is the true time left, or if dotted the least that it can be. Dashed lines "
        "mark the subject's events. A control has the median of all folds' answers, and counts from its "
        "first recording. A risk that rises in every subject alike may only follow the time."
    )
    if len(shown) < len(subjects):
        caption += f" The first {len(shown)} subjects are shown."
    table = pd.concat(course_table(courses[subject], dated=True) for subject in subjects)
    return Section("Each subject's course", [Picture(drawn, caption)], exports={"risk-course.csv": table})


def _answers(spec: RiskCourse, results: Results) -> pd.DataFrame:
    """A row per subject and period, in order of time."""
    study, level, tables = results.study, answer_level(list(results.levels)), []
    outcomes = {outcome.fold.name: outcome for outcome in results.folds}
    for fold, rows in results.predictions.groupby("fold", observed=True):
        periods = course(study.evaluation.pooling, rows, spec.length_s).astype({"subject": str})
        tables.append(
            results.cohort.target.answers(periods, [], outcomes[str(fold)].calibration(study, level))
        )
    # A median beyond the curve is longer than any other, not missing.
    answers = pd.concat(tables).fillna({MEDIAN: np.inf})
    columns = ["segments", RISK, MEDIAN, *answers.filter(regex=f"^{SURVIVAL}")]
    middle = answers.groupby(["subject", "time_s"])[columns].median().reset_index()
    return middle.replace({MEDIAN: np.inf}, np.nan).astype({"segments": int})


def _draw_truth(axes: Axes, segments: pd.DataFrame, zero_s: float, unit_s: float) -> None:
    ends_s = segments.groupby(TIME)["time_s"].max()
    style = "-" if segments[EVENT].any() else ":"
    axes.plot((ends_s - zero_s) / unit_s, ends_s.index, style, color=GREY, lw=1.5, zorder=1)
