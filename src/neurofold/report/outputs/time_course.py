"""What `predict` writes for an animal's folder: its class scores over time."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Literal

import pandas as pd
from pydantic import PositiveFloat

from neurofold.data.labelling.windows import clock_s, clock_text
from neurofold.report.course import course, course_table, draw_course, time_unit
from neurofold.report.periods import duration
from neurofold.report.plots import figure, png
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Output
from neurofold.study.spec import implements

if TYPE_CHECKING:
    from neurofold.prediction.diagnose import Diagnosis
    from neurofold.training.trained import Trained

TABLE, PLOT = "class-scores.csv", "class-scores.png"
MAX_PANELS = 100


class TimeCourseOutput(Output):
    """Each subject's class scores over time, as class-scores.csv and a plot."""

    name: Literal["time-course"] = "time-course"
    length_s: PositiveFloat = 3600
    """The time that each row pools."""


@implements(TimeCourseOutput)
def write(spec: TimeCourseOutput, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """Files that name no subject belong to the one that their folder stands for."""
    by_folder, subjects = _folder_names(diagnoses), defaultdict(list)
    for diagnosis in sorted(diagnoses, key=_name_order):
        subjects[diagnosis.entry.subject or by_folder[diagnosis.path]].append(diagnosis)
    classes, tables = trained.info.classes, []
    drawn, panels = figure(min(len(subjects), MAX_PANELS), height=2.6)
    for number, (subject, own) in enumerate(subjects.items()):
        starts, dated = _starts(own)
        segments = pd.concat(
            [
                one.segments.assign(time_s=one.segments["onset_s"] + at)
                for one, at in zip(own, starts, strict=True)
            ],
            ignore_index=True,
        )
        periods = course(
            trained.info.study.evaluation.pooling, segments.assign(subject=subject), spec.length_s
        )
        tables.append(course_table(periods, classes, dated))
        if number < MAX_PANELS:
            axes, zero_s = panels[number], periods["time_s"].min()
            unit, unit_s = time_unit(periods["time_s"].max() + spec.length_s - zero_s)
            draw_course(axes, periods, classes, spec.length_s, zero_s, unit_s)
            undated = "of signal; the files lack start times, and are joined in order of name"
            axes.set_xlabel(f"{unit} since {clock_text(zero_s)}" if dated else f"{unit} {undated}")
            axes.set_title(f"{subject}, pooled over {duration(spec.length_s)}", fontsize=10, loc="left")
    drawn.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(classes), frameon=False
    )
    simulated = any(notice.code == "simulated" for notice in diagnoses[0].notices)
    write_table(pd.concat(tables), folder / TABLE)
    (folder / PLOT).write_bytes(png(drawn, simulated))
    return [folder / TABLE, folder / PLOT]


def _name_order(diagnosis: Diagnosis) -> str:
    """Puts hour2 before hour10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), diagnosis.path)


def _folder_names(diagnoses: Sequence[Diagnosis]) -> dict[str, str]:
    """Each file's folder by its name, or by its whole path if two folders have the same."""
    folders = {
        one.path: PurePosixPath(
            one.path if "://" in one.path else Path(one.path).absolute().as_posix()
        ).parent
        for one in diagnoses
    }
    distinct = len({folder.name for folder in folders.values()}) == len(set(folders.values()))
    return {path: folder.name if distinct else str(folder) for path, folder in folders.items()}


def _starts(diagnoses: Sequence[Diagnosis]) -> tuple[list[float], bool]:
    """When each recording starts, and whether that is known. If not, they are laid end to end."""
    stated = [one.entry.start or (one.facts.start if one.facts else None) for one in diagnoses]
    if all(stated):
        return [clock_s(start) for start in stated if start], True
    durations = pd.Series([one.facts.duration_s if one.facts else 0 for one in diagnoses])
    return (durations.cumsum() - durations).tolist(), False
