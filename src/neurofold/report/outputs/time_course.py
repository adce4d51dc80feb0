"""What `predict` writes for an animal's folder: its class scores over time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd
from matplotlib.axes import Axes
from pydantic import PositiveFloat

from neurofold.data.labelling.windows import clock_text
from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.charts.course import course, course_table, draw_course, time_unit
from neurofold.report.charts.plots import GREY, colour, figure, png
from neurofold.report.charts.sheet import sheet, wide_panel
from neurofold.report.outputs.file_names import joint_files
from neurofold.report.outputs.subjects import by_subject, starts_of
from neurofold.report.section import Picture, Section
from neurofold.report.sections.periods import duration
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Output
from neurofold.study.spec import implements
from neurofold.training.trained import Trained

TABLE, PLOT = "class-scores.csv", "class-scores.png"
MAX_PANELS = 100


class TimeCourseOutput(Output):
    """Each subject's class scores over time, as class-scores.csv and a plot."""

    name: Literal["time-course"] = "time-course"
    length_s: PositiveFloat = 3600
    """The time that each row pools."""
    sections: ClassVar[str] = f"{__name__}:sections"
    optional: ClassVar[bool] = False

    def check_cohort(self, cohort: Any) -> None:
        if cohort.study.data.modality != "eeg":
            raise InputError("prediction.outputs", "spectra have no `time-course`", "Remove it.")


@dataclass(frozen=True)
class Course:
    """One subject's pooled periods. `starts` has when each recording starts, by its diagnosis's id."""

    subject: str
    periods: pd.DataFrame
    starts: dict[int, float]
    dated: bool

    def time_axis(self, length_s: float) -> tuple[float, int, str]:
        """Its zero and its unit in seconds, and its name."""
        zero_s = self.periods["time_s"].min()
        unit, unit_s = time_unit(self.periods["time_s"].max() + length_s - zero_s)
        undated = "of signal; the files lack start times, and are joined in order of name"
        return zero_s, unit_s, f"{unit} since {clock_text(zero_s)}" if self.dated else f"{unit} {undated}"

    def mark(self, axes: Axes, diagnosis: Diagnosis, length_s: float) -> None:
        """Shade the time of one of its recordings."""
        zero_s, unit_s, _ = self.time_axis(length_s)
        start_s = self.starts[id(diagnosis)] - zero_s
        stop_s = start_s + diagnosis.segments["stop_s"].max()
        # Its edge keeps an hour among weeks visible.
        axes.axvspan(max(start_s, 0) / unit_s, stop_s / unit_s, color=GREY, alpha=0.5, lw=3)


def courses_of(diagnoses: list[Diagnosis], trained: Trained, length_s: float) -> list[Course]:
    """Each subject's, from all of its files."""
    courses = []
    for subject, own in by_subject(diagnoses).items():
        times, dated = starts_of(own)
        starts = dict(zip(map(id, own), times, strict=True))
        parts = [one.segments.assign(time_s=one.segments["onset_s"] + starts[id(one)]) for one in own]
        segments = pd.concat(parts, ignore_index=True).assign(subject=subject)
        periods = course(trained.info.study.evaluation.pooling, segments, length_s)
        courses.append(Course(subject, periods, starts, dated))
    return courses


def sections(spec: TimeCourseOutput, diagnoses: list[Diagnosis], trained: Trained) -> Iterator[list[Section]]:
    """For the page of each answer, its subject's course, unless that is a single period."""
    classes = trained.info.classes
    courses = {key: one for one in courses_of(diagnoses, trained, spec.length_s) for key in one.starts}
    for diagnosis in diagnoses:
        own = courses[id(diagnosis)]
        if len(own.periods) < 2:
            yield []
            continue
        zero_s, unit_s, label = own.time_axis(spec.length_s)
        drawn = sheet(215, [*((name, colour(i)) for i, name in enumerate(classes)), ("this file", GREY)])
        end_s = own.periods["time_s"].max() + spec.length_s - zero_s
        axes = wide_panel(drawn, 10, 160, xlim=(0, end_s / unit_s), xlabel=label)
        own.mark(axes, diagnosis, spec.length_s)
        draw_course(axes, own.periods, classes, spec.length_s, zero_s, unit_s)
        caption = f"Scores pooled over {duration(spec.length_s)}, from all files given for its subject."
        yield [Section("The subject's time course", [Picture(drawn, caption)])]


@implements(TimeCourseOutput)
def write(spec: TimeCourseOutput, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """The table and the plot, for all subjects."""
    classes, courses = trained.info.classes, courses_of(diagnoses, trained, spec.length_s)
    tables = [course_table(one.periods, classes, one.dated) for one in courses]
    drawn, panels = figure(min(len(courses), MAX_PANELS), height=2.6)
    for axes, one in zip(panels, courses, strict=False):
        zero_s, unit_s, label = one.time_axis(spec.length_s)
        draw_course(axes, one.periods, classes, spec.length_s, zero_s, unit_s)
        axes.set_xlabel(label)
        axes.set_title(f"{one.subject}, pooled over {duration(spec.length_s)}", fontsize=10, loc="left")
    drawn.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(classes), frameon=False
    )
    simulated = any(notice.code == "simulated" for notice in diagnoses[0].notices)
    paths = joint_files(folder, diagnoses, TABLE, PLOT)
    write_table(pd.concat(tables), paths[0])
    paths[1].write_bytes(png(drawn, simulated))
    return paths
