"""The page of an answer that is a list of events."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.channels import as_trained
from neurofold.evaluation.answer_context import AnswerContext
from neurofold.prediction.diagnose import Diagnosis
from neurofold.readers.recording import Recording
from neurofold.report.charts.event_trace import DETECTED, NOTE, event_figure, excerpts
from neurofold.report.charts.timelines import Lane, timelines_figure
from neurofold.report.intervals.subject_events import Subject, recorded
from neurofold.report.section import Block, Explained, Picture, Section, Table
from neurofold.report.wording import several
from neurofold.study.schema import Preprocessing
from neurofold.training.model_info import ModelInfo

NAME = "Detection"


def explained(
    diagnosis: Diagnosis, info: ModelInfo, context: AnswerContext | None, own: list[Section]
) -> Explained:
    """How many events there are. The output `intervals` adds their timeline and traces."""
    caution = "Detections are candidates for review, and events may have been missed."
    return Explained(f"The model found {diagnosis.wording}.", [caution])


def timeline(diagnosis: Diagnosis, subject: Subject) -> Section:
    """The recording's events, and those of all its subject's files."""
    events = pd.DataFrame(diagnosis.values["events"])
    blocks: list[Block] = [_lane("This file", recorded(diagnosis), _spans(diagnosis), "its start", "")]
    if len(subject.files) > 1:
        spans = [(event.onset_s, event.stop_s) for event in subject.events]
        caption = (
            f"{several(len(spans), 'event')} in the {len(subject.files):,} files of {subject.name} that were "
            f"given when this page was written, or {len(spans) / subject.days:,.1f} a day. {subject.note}"
        )
        blocks.append(_lane("All files", subject.recorded, spans, subject.time(0) or "the start", caption))
    if len(events):
        rows = events.assign(channels=events["channels"].map(", ".join))
        titles = {"onset": "Onset (s)", "duration": "Duration (s)"}
        blocks.append(
            Table(rows.rename(columns=lambda key: titles.get(key, key.title())), "In order of time")
        )
    return Section("Timeline", blocks)


def traces(diagnosis: Diagnosis, spec: Preprocessing, most: int) -> Section:
    """Each event on the file's own samples, in order of time. Of too many, the most probable."""
    events, spans = diagnosis.values["events"], _spans(diagnosis)
    shown = sorted(np.argsort([-event["probability"] for event in events], kind="stable")[:most])
    blocks: list[Block] = []
    if len(shown) < len(events):
        blocks.append(f"Only the {most:,} most probable are drawn; the table lists the others too.")
    if shown:
        with open_entry(diagnosis.entry) as content:
            source = as_trained(content, spec)
            assert isinstance(source, Recording)
            for row in shown:
                event, (onset_s, stop_s) = events[row], spans[row]
                views = excerpts(source, spec, onset_s, stop_s, event["channels"])
                where = f" on {', '.join(event['channels'])}" if event["channels"] else ""
                caption = (
                    f"From {event['onset']:,.1f} s for {event['duration']:,.1f} s{where}, "
                    f"p = {event['probability']:.2f}. Detections are shaded. {NOTE}"
                )
                blocks.append(Picture(partial(event_figure, views, spans), caption))
    return Section("Traces", blocks)


def _spans(diagnosis: Diagnosis) -> list[tuple[float, float]]:
    return [(one["onset"], one["onset"] + one["duration"]) for one in diagnosis.values["events"]]


def _lane(
    name: str, stretches: np.ndarray, spans: Sequence[tuple[float, float]], since: str, caption: str
) -> Picture:
    drawn = timelines_figure([Lane(name, stretches, {NAME: spans})], [{NAME: DETECTED}], since)
    return Picture(drawn, caption.strip() or f"{several(len(spans), 'event')} in this recording.")
