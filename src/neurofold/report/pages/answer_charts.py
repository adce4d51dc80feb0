"""The sections of an answer's page that show the recording itself."""

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.data.preprocessing.stored_features import extractors_of
from neurofold.evaluation.answer_context import MIN_SUBJECTS, AnswerContext
from neurofold.evaluation.pooling import probabilities_in
from neurofold.explain.signals import axis_of, evenly_spaced, mostly_common, parted, spectra, traces
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.charts.plots import CHANCE, INK, colour, draw_range
from neurofold.report.charts.sheet import sheet, wide_panel
from neurofold.report.charts.spectra import Curve, spectra_figure
from neurofold.report.charts.traces import Stretch, trace_spacing, traces_figure, traces_note
from neurofold.report.section import Block, Picture, Section
from neurofold.report.wording import listed
from neurofold.training.model_info import ModelInfo

MAX_POINTS, MAX_SEGMENTS, MAX_REREAD, SUPPORTING = 400, 120, 12, 2
SURE, NOTABLE_SHARE = 0.9, 0.05
UNITS_S = {"Hours": 3600, "Minutes": 60, "Seconds": 1}


def telling(diagnosis: Diagnosis, info: ModelInfo) -> list[int]:
    """The segments that speak most for the answer, and last the one that speaks least. None overlap."""
    segments = diagnosis.segments
    scores = _scores(diagnosis)[:, info.classes.index(_sought(diagnosis, info))]
    onsets, stops, channels = (segments[name].to_numpy() for name in ("onset_s", "stop_s", "channel"))
    free, chosen = np.ones(len(scores), bool), []
    for sign in (1, -1, *[1] * (SUPPORTING - 1)):
        if free.any():
            row = int(np.flatnonzero(free)[(sign * scores[free]).argmax()])
            chosen.append(row)
            free &= (onsets >= stops[row]) | (stops <= onsets[row]) | (channels != channels[row])
            free[row] = False
    return sorted(chosen, key=lambda row: -scores[row])


def dissent(diagnosis: Diagnosis, info: ModelInfo) -> list[str]:
    """A sentence for each class that part of the recording speaks for, which the answer would hide."""
    scores, parts = _scores(diagnosis), "segments" if ppm_of(info.study.preprocessing) is None else "spectra"
    return [
        f"Against that answer, {count:,} of its {len(scores):,} {parts} score {SURE} or more for '{name}'."
        for name, count in zip(info.classes, (scores >= SURE).sum(axis=0), strict=True)
        if name != diagnosis.label and count >= max(NOTABLE_SHARE * len(scores), 2)
    ]


def score_over_time(diagnosis: Diagnosis, info: ModelInfo, marked: list[int]) -> Section:
    """Each segment's score; empty where all are of one time, as MR spectra are."""
    segments, title = diagnosis.segments, "The score over time"
    if segments["onset_s"].nunique() < 2:
        return Section(title, [])
    start_s, stop_s = segments["onset_s"].min(), segments["stop_s"].max()
    unit, unit_s = next((item for item in UNITS_S.items() if stop_s >= 5 * item[1]), ("Seconds", 1))
    middles = ((segments["onset_s"] + segments["stop_s"]) / 2).to_numpy()
    step_s = (stop_s - start_s) / MAX_POINTS
    points = ((middles - start_s) // step_s).astype(int)
    times = pd.Series(middles).groupby(points).mean().to_numpy()
    spec = info.study.preprocessing
    gaps = np.flatnonzero(np.diff(times) > 1.5 * (spec.stride_s or spec.window_s) + 2 * step_s) + 1
    shown = [1] if len(info.classes) == 2 else range(len(info.classes))
    drawn = sheet(215, [(info.classes[label], colour(label)) for label in shown])
    axes = wide_panel(drawn, 20, 150, xlim=(start_s / unit_s, stop_s / unit_s), ylim=(-0.02, 1.02))
    axes.set(xlabel=f"{unit} from the recording's start", ylabel="Score")
    for number, row in enumerate(marked, 1):
        axes.axvspan(*segments[["onset_s", "stop_s"]].iloc[row] / unit_s, color=colour(4), alpha=0.25)
        axes.text(middles[row] / unit_s, 1.05, str(number), ha="center", size=9)
    for label in shown:
        ranges = pd.Series(_scores(diagnosis)[:, label]).groupby(points).agg(["min", "mean", "max"])
        for run in np.split(np.column_stack([times / unit_s, ranges]), gaps):
            draw_range(axes, run[:, 0], run[:, 1:].T, colour(label))
            if len(run) == 1:
                axes.plot(run[0, 0], run[0, 2], ".", color=colour(label))
    caption = f"The score of each segment of {spec.window_s:g} s, before calibration."
    if info.study.span_s > spec.window_s and extractors_of(info.study):
        caption += f" The model reads up to {info.study.span_s:g} s at once, so neighbours score alike."
    if len(times) < len(segments):
        caption += " Where several share a point, the line is their mean and the shade their range."
    if len(info.classes) == 2:
        threshold = info.calibration.score_threshold if info.calibration else None
        axes.axhline(0.5 if threshold is None else threshold, **CHANCE)
        caption += f" A pooled score above the dashed line gives '{info.classes[1]}'."
    return Section(title, [Picture(drawn, f"{caption} The numbered stretches are shown below.")])


def stretches(
    diagnosis: Diagnosis, info: ModelInfo, context: AnswerContext | None, rows: list[int]
) -> Section:
    """The traces of the `telling` segments, or of several MR spectra the telling ones."""
    assert diagnosis.examples is not None
    spec, index = info.study.preprocessing, diagnosis.segments.iloc[rows]
    scores = _scores(diagnosis)[rows, info.classes.index(_sought(diagnosis, info))]
    notes = [f"a score of {score:.3f} for '{_sought(diagnosis, info)}'" for score in scores]
    if len(rows) > 1:
        notes[0], notes[-1] = f"{notes[0]}, the highest", f"{notes[-1]}, the lowest"
    if ppm_of(spec) is not None:
        return _telling_spectra(diagnosis, info, rows, notes)
    windows = traces(diagnosis.examples, np.array(rows), diagnosis.entry, spec, diagnosis.facts)
    averaged = context.average_reference if context and context.axis else mostly_common(windows)
    windows = parted(windows)[:, :-1] if averaged else windows
    spacing = trace_spacing(windows)
    blocks: list[Block] = []
    for number, (window, row, note) in enumerate(zip(windows, index.itertuples(), notes, strict=True), 1):
        names = [row.channel] if spec.per_channel else info.channels
        stretch = Stretch.of(window, names, row.onset_s, row.stop_s, spacing)
        drawn = traces_figure({f"{number}. From {row.onset_s:,.10g} s, with {note}": stretch})
        blocks.append(Picture(drawn, traces_note(len(names), averaged) if number == len(rows) else ""))
    return Section("The most telling stretches", blocks)


def _telling_spectra(diagnosis: Diagnosis, info: ModelInfo, rows: list[int], notes: list[str]) -> Section:
    assert diagnosis.examples is not None
    title, ppm = "The most telling spectra", axis_of(info.study.preprocessing, info.example)
    if ppm is None or len(rows) < 2:
        return Section(title, [])
    ends = np.array([rows[0], rows[-1]])
    highest, lowest = diagnosis.examples.load(ends)[:, 0]
    first, last = diagnosis.segments["spectrum"].iloc[ends] + 1
    curves = [
        Curve(
            f"spectrum {first}, the highest", colour(info.classes.index(_sought(diagnosis, info))), highest
        ),
        Curve(f"spectrum {last}, the lowest", INK, lowest),
    ]
    caption = (
        f"Of {len(diagnosis.segments):,} spectra, as the model got them: one with {notes[0]}, and one with "
        f"{notes[-1]}."
    )
    return Section(title, [Picture(spectra_figure(ppm, {"": curves}, mrs=True), caption)])


def spectrum(diagnosis: Diagnosis, info: ModelInfo, context: AnswerContext | None) -> Section:
    """This recording's mean spectrum, against the range of each class that the version has a summary of."""
    assert diagnosis.examples is not None
    spec, title = info.study.preprocessing, "Its spectrum against the classes"
    if (axis := axis_of(spec, info.example)) is None:
        return Section(title, [])
    mrs = ppm_of(spec) is not None
    count = len(diagnosis.segments)
    most = MAX_REREAD if spec.segment else MAX_SEGMENTS
    rows = evenly_spaced(count, count if mrs else most)
    averaged = bool(context and context.average_reference)
    values = spectra(diagnosis.examples, rows, diagnosis.entry, spec, averaged)
    own = values[:, : values.shape[1] - averaged].mean(axis=(0, 1), dtype=np.float64)
    known = context.spectra if context and len(context.axis) == len(axis) else {}
    sides, curves = np.array([[-2], [0], [2]]), []
    for name, one in known.items():
        usual = np.array(one.mean) + sides * np.array(one.spread)
        curves.append(Curve(f"{name} ({one.subjects:,})", colour(info.classes.index(name)), usual))
    drawn = spectra_figure(axis, {"": [*curves, Curve("this recording", INK, own, 1.6)]}, mrs=mrs)
    what = "spectra, as the model got them" if mrs else "segments and their channels"
    if averaged:
        what += ", against the average of all channels"
    caption = f"The mean of {len(rows):,} {what}." if len(rows) > 1 or not mrs else "As the model got it."
    if known:
        caption += (
            " For each class, the mean over the study's subjects (their number in brackets) and two standard "
            "deviations either side. The model reads more than this curve."
        )
    if not context or not context.axis:
        caption += " This version has no class summaries to compare it with."
    elif absent := [f"'{name}'" for name in info.classes if name not in known]:
        caption += f" No summary is kept of {listed(absent)}, with fewer than {MIN_SUBJECTS} subjects."
    return Section(title if known else "Its spectrum", [Picture(drawn, caption)])


def _sought(diagnosis: Diagnosis, info: ModelInfo) -> str:
    """The class whose evidence is shown: the answer, or where channels are ranked what they are ranked by."""
    return info.classes[-1] if len(diagnosis.channels) > 2 else str(diagnosis.label)


def _scores(diagnosis: Diagnosis) -> np.ndarray:
    """(segments, classes). A model of bags also says how it scores each member alone."""
    segments = diagnosis.segments
    if "bag" in segments:
        from neurofold.training.strategies.bags import on_their_own

        segments = on_their_own(segments)
    return probabilities_in(segments).to_numpy(float)
