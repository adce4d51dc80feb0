"""A detector's events as SzCORE's table and as EDF+ annotations, and each subject's over all its files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd
from pydantic import Field, PositiveInt

from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.intervals.answer import timeline, traces
from neurofold.report.intervals.subject_events import subjects_of
from neurofold.report.outputs.events import write_annotations
from neurofold.report.outputs.file_names import finished_files, joint_files, writing_own
from neurofold.report.outputs.subjects import start_of
from neurofold.report.section import Section
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Output
from neurofold.study.spec import implements
from neurofold.targets.intervals import Intervals, IntervalsKind
from neurofold.training.trained import Trained

ENDINGS = ".events.tsv", ".annotations.edf"
JOINED = ["subject", "start", "onset", "duration", "probability", "channels", "recordings"]
MISSING = "n/a"


class IntervalsOutput(Output):
    """For a target of intervals: SzCORE's table, EDF+ annotations, traces, and each subject's timeline."""

    name: Literal["intervals"] = "intervals"
    event_type: str = Field("event", pattern=r"^\w[\w-]*$")
    """What the table and the annotations call an event."""
    max_pictures: PositiveInt = 40
    """The most events drawn for one recording, the most probable first. The files list all."""
    needs_classes: ClassVar[bool] = False
    sections: ClassVar[str] = f"{__name__}:sections"

    def check_cohort(self, cohort: Any) -> None:
        if not isinstance(cohort.study.target, IntervalsKind):
            cause = "`intervals` needs a model that finds intervals"
            raise InputError("prediction.outputs", cause, "Remove it, or use the preset `events`.")


@implements(IntervalsOutput)
def write(spec: IntervalsOutput, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """NAME.events.tsv and NAME.annotations.edf for each recording, timeline.csv and subject-events.csv."""
    files, finished = [], finished_files(folder, *ENDINGS)
    for diagnosis in diagnoses:
        assert diagnosis.facts is not None
        if (paths := finished.get(diagnosis.key)) is None:
            table = szcore_table(diagnosis, spec.event_type)
            names = {"eventType": "trial_type", "confidence": "probability", "channels": "channel"}
            events = table[: len(diagnosis.values["events"])].rename(columns=names)
            with writing_own(folder, diagnosis, *ENDINGS) as paths:
                write_table(table, paths[0])
                write_annotations(events, paths[1], diagnosis.facts.start)
        files += paths
    subjects = subjects_of(diagnoses, Intervals.rule(trained.info.calibration))
    joint = joint_files(folder, diagnoses, "timeline.csv", "subject-events.csv")
    write_table(pd.DataFrame([one.row(trained.info.study.data.date_order) for one in subjects]), joint[0])
    write_table(pd.DataFrame([row for one in subjects for row in one.rows()], columns=JOINED), joint[1])
    return [*files, *joint]


def szcore_table(diagnosis: Diagnosis, event_type: str) -> pd.DataFrame:
    """A row for each event, or one of background."""
    assert diagnosis.facts is not None
    start, duration_s = start_of(diagnosis), round(diagnosis.facts.duration_s, 4)
    rows = [
        (one["onset"], one["duration"], event_type, one["probability"], ",".join(one["channels"]) or MISSING)
        for one in diagnosis.values["events"]
    ]
    return pd.DataFrame(
        rows or [(0.0, duration_s, "bckg", MISSING, MISSING)],
        columns=["onset", "duration", "eventType", "confidence", "channels"],
    ).assign(dateTime=f"{start:%Y-%m-%d %H:%M:%S}" if start else MISSING, recordingDuration=duration_s)


def sections(spec: IntervalsOutput, diagnoses: list[Diagnosis], trained: Trained) -> Iterator[list[Section]]:
    """For each answer's page: the timeline, and the events on their traces."""
    subjects = subjects_of(diagnoses, Intervals.rule(trained.info.calibration))
    owners = {id(one): subject for subject in subjects for _, one in subject.files}
    for one in diagnoses:
        yield [
            timeline(one, owners[id(one)]),
            traces(one, trained.info.study.preprocessing, spec.max_pictures),
        ]
