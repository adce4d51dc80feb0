"""What `predict` writes for an animal's folder: its risk and time left over time."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd
from matplotlib.figure import Figure
from pydantic import PositiveFloat

from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.charts.plots import png
from neurofold.report.outputs.file_names import joint_files
from neurofold.report.outputs.time_course import Course, courses_of
from neurofold.report.section import Picture, Section
from neurofold.report.sections.periods import duration
from neurofold.report.survival.course import BEYOND, course_panels, course_table, draw_risk
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Output
from neurofold.study.spec import implements
from neurofold.training.trained import Trained

TABLE, PLOT = "risk-course.csv", "risk-course.png"
MAX_PANELS = 100


class RiskCourseOutput(Output):
    """For a time to an event: each subject's risk and time left over time, as risk-course.csv and a plot."""

    name: Literal["risk-course"] = "risk-course"
    needs_classes: ClassVar[bool] = False
    sections: ClassVar[str] = f"{__name__}:sections"
    length_s: PositiveFloat = 3600
    """The time that each row pools."""
    within: PositiveFloat = 3
    """The risk that is drawn is that of the event within this time, in the target's unit."""

    def check_cohort(self, cohort: Any) -> None:
        if cohort.study.target.name != "survival" or cohort.study.data.modality != "eeg":
            raise InputError(
                "prediction.outputs", "`risk-course` needs EEG and a time to an event", "Remove it."
            )


def _answered(spec: RiskCourseOutput, diagnoses: list[Diagnosis], trained: Trained) -> list[Course]:
    info = trained.info
    return [
        replace(one, periods=info.target.answers(one.periods, [], info.calibration))
        for one in courses_of(diagnoses, trained, spec.length_s)
    ]


def _drawn(spec: RiskCourseOutput, courses: list[Course], name: str) -> Figure:
    drawn, panels = course_panels(len(courses), spec.within, name, height=2.4)
    for pair, one in zip(panels, courses, strict=True):
        zero_s, unit_s, label = one.time_axis(spec.length_s)
        at = (one.periods["time_s"] + spec.length_s / 2 - zero_s) / unit_s
        draw_risk(pair, at, one.periods, spec.within)
        pair[0].set_ylabel(one.subject)
        for axes in pair:
            axes.set_xlabel(label, wrap=True)
    return drawn


def sections(spec: RiskCourseOutput, diagnoses: list[Diagnosis], trained: Trained) -> Iterator[list[Section]]:
    """For the page of each answer, its subject's course, unless that is a single period."""
    courses = {key: one for one in _answered(spec, diagnoses, trained) for key in one.starts}
    for diagnosis in diagnoses:
        own = courses[id(diagnosis)]
        if len(own.periods) < 2:
            yield []
            continue
        drawn = _drawn(spec, [own], trained.info.study.target.label)
        for axes in drawn.axes:
            own.mark(axes, diagnosis, spec.length_s)
        caption = (
            f"Pooled over {duration(spec.length_s)}, from all files given for its subject. This file is "
            f"shaded. {BEYOND}"
        )
        yield [Section("The subject's course", [Picture(drawn, caption)])]


@implements(RiskCourseOutput)
def write(spec: RiskCourseOutput, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """The table and the plot, for all subjects."""
    courses = _answered(spec, diagnoses, trained)
    drawn = _drawn(spec, courses[:MAX_PANELS], trained.info.study.target.label)
    drawn.supxlabel(BEYOND, fontsize=9)
    simulated = any(notice.code == "simulated" for notice in diagnoses[0].notices)
    paths = joint_files(folder, diagnoses, TABLE, PLOT)
    write_table(pd.concat(course_table(one.periods, one.dated) for one in courses), paths[0])
    paths[1].write_bytes(png(drawn, simulated))
    return paths
