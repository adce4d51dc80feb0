"""Each subject's class scores from its first recording to its last."""

from typing import Literal

import pandas as pd
from pydantic import PositiveFloat

from neurofold.report.charts.course import course, course_table, draw_course, time_unit
from neurofold.report.charts.plots import colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section
from neurofold.report.sections.periods import duration
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Class scores over time"
MAX_PANELS = 24


class TimeCourse(Analysis):
    """Class scores over each subject's whole recording, with its events."""

    name: Literal["time-course"] = "time-course"
    length_s: PositiveFloat = 3600
    """The time that each point pools."""


@implements(TimeCourse)
def section(spec: TimeCourse, results: Results) -> Section:
    """A subject is scored by the model that left it out, and a control by all of them."""
    members, classes = results.cohort.members, results.classes
    if any(member.labels.clock_s is None for member in members):
        return Section(TITLE, ["The recordings have no place in time; that takes `labels: timeline`."])
    courses = {
        str(subject): course(results.study.evaluation.pooling, rows, spec.length_s)
        for subject, rows in results.predictions.groupby("subject", observed=True)
    }
    controls = {member.subject for member in members if member.labels.control}
    for subject in controls & set(courses):
        courses[subject]["segments"] //= len(results.folds)
    shown = sorted(courses, key=lambda subject: (subject in controls, subject))[:MAX_PANELS]
    unit, unit_s = time_unit(max(c["time_s"].max() - c["time_s"].min() for c in courses.values()))
    drawn, panels = figure(len(shown), height=1.35, sharex=True)
    for axes, subject in zip(panels, shown, strict=True):
        notes = next(member.labels.notes for member in members if member.subject == subject)
        events = notes.get("events", {})
        zero_s = min(events.values(), default=courses[subject]["time_s"].min())
        draw_course(axes, courses[subject], classes, spec.length_s, zero_s, unit_s)
        for name, *edges_s in notes.get("windows", ()):
            if (label := results.study.labels.rename.get(name, name)) in classes:
                edges = [(edge_s - zero_s) / unit_s for edge_s in edges_s]
                axes.axvspan(*edges, color=colour(classes.index(label)), alpha=0.13, lw=0)
        for name, time_s in () if subject in controls else events.items():
            at = (time_s - zero_s) / unit_s
            axes.axvline(at, ls="--", color="black", lw=0.9)
            axes.text(at, 1.06, name.replace("_", " "), ha="center", fontsize=9)
        axes.set_title(f"{subject} (control)" if subject in controls else subject, fontsize=9, loc="left")
    panels[-1].set_xlabel(f"{unit} since the first event")
    drawn.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(classes), frameon=False
    )
    caption = (
        f"Each point pools {duration(spec.length_s)}, labelled or not, as scored by the model that left the "
        "subject out; a control has the mean of all folds' models, and counts from its stand-in event. "
        "Shades mark the classes' windows, and dotted lines cross gaps."
    )
    if len(shown) < len(courses):
        caption += f" The first {len(shown)} subjects are shown."
    table = pd.concat(course_table(periods, classes, dated=True) for periods in courses.values())
    return Section(TITLE, [Picture(drawn, caption)], exports={"class-scores.csv": table})
