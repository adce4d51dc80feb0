"""Detections as a BIDS table, as EDF+ annotations, and as a page of traces to review."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import PositiveInt

from neurofold.data.preprocessing.segments import featurise
from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.charts.plots import colour
from neurofold.report.charts.traces import Stretch, is_waveform, trace_spacing, traces_figure
from neurofold.report.outputs.file_names import ROWS, finished_files, joint_files, writing_own
from neurofold.report.page import render_page
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Output
from neurofold.study.schema import Fraction, Study
from neurofold.study.spec import implements
from neurofold.training.trained import Trained

COLUMNS = ["onset", "duration", "trial_type", "probability", "channel", "peak"]
ENDINGS = ".annotations.edf", ".events.html"
CONTEXT_S = 2
ON_ANSWER_PAGE = 3


class EventsOutput(Output):
    """The detections as events.tsv, as EDF+ annotations, and on their traces. The last class is the event."""

    name: Literal["events"] = "events"
    threshold: Fraction = 0.5
    """The lowest score of a detection. The report gives the score that the operating threshold amounts to."""
    max_pictures: PositiveInt = 40
    """The most detections drawn for one recording, the most probable first. The files list all."""
    sections: ClassVar[str] = f"{__name__}:sections"
    optional: ClassVar[bool] = False
    needs_torch: ClassVar[bool] = True

    def check_cohort(self, cohort: Any) -> None:
        study, spec = cohort.study, cohort.study.preprocessing
        require_eeg(study, "prediction.outputs", self.name)
        if study.model.has_gradient():
            return
        noise = np.random.default_rng(0).normal(size=(1, 1, round(spec.window_s * spec.rate_hz)))
        if is_waveform(spec, featurise(spec, noise.astype(np.float32)).shape[1:]):
            cause = (
                f"`events` places each by a network's gradient, and the model '{study.model.name}' has none"
            )
            remedy = "Remove it, or start from the preset `spikes`, or for marked intervals from `events`."
            raise InputError("prediction.outputs", cause, remedy)


def require_eeg(study: Study, key: str, name: str) -> None:
    """Refuse a method for events in a study of spectra."""
    if study.data.modality != "eeg":
        raise InputError(key, "events need EEG", f"Remove `{name}` from the study.")


@implements(EventsOutput)
def write(spec: EventsOutput, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """events.tsv for all recordings, and NAME.annotations.edf and NAME.events.html for each."""
    require_eeg(trained.info.study, "prediction.outputs", spec.name)
    files, tables = joint_files(folder, diagnoses, "events.tsv"), []
    finished = finished_files(folder, *ENDINGS)
    for diagnosis in diagnoses:
        assert diagnosis.facts is not None
        rows = folder / ROWS / f"{diagnosis.key}.parquet"
        if diagnosis.key in finished and rows.is_file():
            paths, table = finished[diagnosis.key], pd.read_parquet(rows)
        else:
            events = _events(spec, diagnosis, trained)
            table = events[COLUMNS].assign(path=diagnosis.segments["recording"].iloc[0])
            with writing_own(folder, diagnosis, *ENDINGS) as paths:
                write_annotations(events, paths[0], diagnosis.facts.start)
                paths[1].write_text(_page(spec, diagnosis, trained, events), encoding="utf-8")
                if diagnosis.key:
                    rows.parent.mkdir(exist_ok=True)
                    table.to_parquet(rows)
        files += paths
        tables.append(table)
    write_table(pd.concat(tables), files[0])
    return files


def sections(spec: EventsOutput, diagnoses: list[Diagnosis], trained: Trained) -> Iterator[list[Section]]:
    """For each recording's answer page: its detections, and the traces of the most probable."""
    for diagnosis in diagnoses:
        events = _events(spec, diagnosis, trained)
        blocks: list[Block] = [_in_words(spec, diagnosis, trained, events)]
        if len(events):
            blocks.append(_listing(events))
        blocks += [
            _traces(diagnosis, trained, e)
            for _, e in events.nlargest(ON_ANSWER_PAGE, "probability").iterrows()
        ]
        yield [Section("Detections", blocks)]


def _events(spec: EventsOutput, diagnosis: Diagnosis, trained: Trained) -> pd.DataFrame:
    from neurofold.explain.events import find_events

    assert diagnosis.examples is not None
    waveforms = is_waveform(trained.info.study.preprocessing, trained.info.example)
    events = find_events(trained, diagnosis.segments, diagnosis.examples, spec.threshold, waveforms=waveforms)
    return events.assign(trial_type=trained.info.classes[-1]).replace({"channel": {"": "n/a"}}).round(4)


def write_annotations(events: pd.DataFrame, path: Path, start: datetime | None) -> None:
    """EDF+ without signals. It starts when the recording does, so that a viewer can lay it over that."""
    import edfio

    texts = [f"{e.trial_type} {e.channel} p={e.probability:.2f}" for e in events.itertuples()]
    annotations = [
        edfio.EdfAnnotation(onset, duration, re.sub(r"[\x00-\x1f]", " ", text))
        for onset, duration, text in zip(events["onset"], events["duration"], texts, strict=True)
    ]
    start = start if start and 1985 <= start.year <= 2084 else None  # All that EDF can state.
    edfio.Edf(
        [],
        recording=edfio.Recording(startdate=start.date() if start else None),
        starttime=start.time() if start else None,
        # edfio refuses a file with nothing in it. An empty text is what EDF+ keeps time with, and no event.
        annotations=annotations or [edfio.EdfAnnotation(0, None, "")],
    ).write(path)


def _page(spec: EventsOutput, diagnosis: Diagnosis, trained: Trained, events: pd.DataFrame) -> str:

    shown = events.nlargest(spec.max_pictures, "probability")
    blocks: list[Block] = [_traces(diagnosis, trained, event) for _, event in shown.iterrows()]
    if len(shown) < len(events):
        blocks.insert(0, f"Only the {len(shown):,} most probable are drawn; the table lists the others too.")
    parts = [Section("Detections", [_listing(events)]), Section("Traces", blocks)]
    return render_page(
        diagnosis.entry.name,
        parts if len(events) else [],
        answer=_in_words(spec, diagnosis, trained, events),
        notices=diagnosis.notices,
        source=diagnosis.source,
        simulated=any(notice.code == "simulated" for notice in diagnosis.notices),
    )


def _listing(events: pd.DataFrame) -> Table:
    rows = events[["peak", "channel", "probability"]]
    return Table(rows.set_axis(["Peak (s)", "Channel", "Probability"], axis=1), "In order of time")


def _in_words(spec: EventsOutput, diagnosis: Diagnosis, trained: Trained, events: pd.DataFrame) -> str:
    settings = trained.info.study.preprocessing
    scored_s = diagnosis.segments["onset_s"].nunique() * min(settings.stride_s or np.inf, settings.window_s)
    noun = "detection" if len(events) == 1 else "detections"
    text = (
        f"{len(events):,} {noun} of '{trained.info.classes[-1]}' with a "
        f"probability of {spec.threshold:g} or more, in {scored_s / 60:.1f} minutes of scored EEG. "
        "They are candidates for review, and events may have been missed."
    )
    if diagnosis.events:
        text += f" The label '{diagnosis.label}' rests on {diagnosis.events.sentence()}"
    return text


def _traces(diagnosis: Diagnosis, trained: Trained, event: pd.Series) -> Picture:
    shown = (
        "Shown after the segment transforms." if trained.info.study.preprocessing.segment else "Negative up."
    )
    caption = (
        f"{event['trial_type']} at {event['peak']:.2f} s on {event['channel']}, "
        f"p = {event['probability']:.2f}. {shown}"
    )
    return Picture(partial(_event_figure, diagnosis, trained, event), caption)


def _event_figure(diagnosis: Diagnosis, trained: Trained, event: pd.Series) -> Figure:
    """The event amid its neighbouring segments, as the model saw them."""
    assert diagnosis.examples is not None
    index, left_s = diagnosis.examples.index, max(event["peak"] - CONTEXT_S, 0)
    near = (index["onset_s"] < left_s + 2 * CONTEXT_S) & (index["stop_s"] > left_s)
    rows = np.flatnonzero(near & (index["channel"] == index["channel"].iloc[event["row"]]))
    settings, values = trained.info.study.preprocessing, diagnosis.examples.windows(rows)
    names = [event["channel"]] if settings.per_channel else list(trained.info.channels)
    if values.ndim != 3 or values.shape[1] != len(names):
        values, names = values.reshape(len(rows), 1, -1), ["features"]
    # Segments may overlap or leave gaps, so each one's traces end in a NaN.
    broken = np.pad(values.astype(float), ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
    onsets_s, stops_s = index[["onset_s", "stop_s"]].iloc[rows].to_numpy(float).T
    times_s = np.linspace(onsets_s, stops_s, broken.shape[-1], axis=1).ravel()
    stretch = Stretch(
        np.concatenate(broken, axis=-1),
        names,
        times_s,
        trace_spacing(values),
        in_microvolts=not settings.segment,
        marked_channel=event["channel"],
    )
    drawn = traces_figure({"": stretch})
    (axes,) = drawn.axes
    axes.axvspan(event["onset"], event["onset"] + event["duration"], color=colour(4), alpha=0.25)
    axes.set_xlim(left_s, left_s + 2 * CONTEXT_S)
    return drawn
