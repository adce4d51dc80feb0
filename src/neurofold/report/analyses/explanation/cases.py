"""The held-out cases that the model got most surely right, and most badly wrong."""

from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.evaluation.pooling import probabilities_in
from neurofold.explain.signals import parted, traces
from neurofold.report.charts.plots import INK, colour
from neurofold.report.charts.ppm import NO_AXIS
from neurofold.report.charts.sheet import shortened
from neurofold.report.charts.spectra import Curve, spectra_figure
from neurofold.report.charts.traces import Stretch, trace_spacing, traces_figure, traces_note
from neurofold.report.classes.answer_context import case_level
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "The surest and the worst cases"
MAX_CLASSES = 6


class CasesAnalysis(Analysis):
    """For each class, the traces or spectra of its surest right and its worst wrong held-out answer."""

    name: Literal["cases"] = "cases"


@implements(CasesAnalysis)
def section(spec: CasesAnalysis, results: Results) -> Section:
    """A case is a recording, or a channel or segment where recordings have no one label."""

    if results.sample is None:
        return Section(TITLE, [NO_AXIS])
    classes, table = results.classes, results.answers[case_level(results)].copy()
    table["own"] = probabilities_in(table).to_numpy()[np.arange(len(table)), table["label"]]
    mrs, blocks, values = ppm_of(results.study.preprocessing) is not None, list[Block](), {}
    for label, rows in list(table.groupby("label"))[:MAX_CLASSES]:
        right = rows["answer"] == label
        ends = {
            "Surest right": rows[right].nlargest(1, "own"),
            "Worst wrong": rows[~right].nsmallest(1, "own"),
        }
        cases = {kind: next(one.itertuples()) for kind, one in ends.items() if len(one)}
        titled = {f"{kind}: {shortened(str(case.recording), 34)}": case for kind, case in cases.items()}
        if mrs:
            drawn = _spectra(results, titled)
        else:
            drawn = traces_figure({title: _stretch(results, case) for title, case in titled.items()})
        told = [
            f"{case.recording} was called '{classes[case.answer]}', with a probability of {case.own:.2f} "
            "for its true class."
            for case in cases.values()
        ]
        if right.all():
            told.append("None was answered wrongly.")
        if not right.any():
            told.append("None was answered rightly.")
        blocks.append(Picture(drawn, f"Truly '{classes[label]}'. {' '.join(told)}"))
        values[classes[label]] = {
            kind.lower().replace(" ", "_"): str(c.recording) for kind, c in cases.items()
        }
    if mrs:
        text = "Each case's mean spectrum is drawn in black, over the mean of each class in its colour."
    else:
        note = traces_note(results.sample.values.shape[1], results.sample.common)
        text = f"Each case is shown by the segment that spoke most for the answer it got. {note}"
    text += " A sure wrong answer is worth a look: its label or its signal may be at fault."
    return Section(TITLE, [text, *blocks], values)


def _stretch(results: Results, case: Any) -> Stretch:
    """The segment that spoke most for the case's answer."""
    settings, predictions, segment = results.study.preprocessing, results.predictions, case
    if not hasattr(case, "onset_s"):
        rows = predictions[predictions["recording"] == case.recording]
        rows = rows[rows["channel"] == case.channel] if hasattr(case, "channel") else rows
        segment = next(rows.nlargest(1, f"p{case.answer}").itertuples())
    entry = next(member.entry for member in results.cohort.members if member.name == case.recording)
    examples = results.examples([case.recording])
    # After a search, the fold's segments may lie otherwise than the study's.
    distance = (examples.index["onset_s"] - segment.onset_s).abs()
    nearest = np.lexsort((distance, examples.index["channel"].astype(str) != segment.channel))[:1]
    windows, row = traces(examples, nearest, entry, settings), examples.index.iloc[nearest[0]]
    averaged = results.sample is not None and results.sample.common
    window = parted(windows)[0, :-1] if averaged else windows[0]
    names = [row["channel"]] if settings.per_channel else results.folds[0].info.channels
    names = names if len(names) == len(window) else [str(i + 1) for i in range(len(window))]
    return Stretch.of(window, names, row["onset_s"], row["stop_s"], trace_spacing(window))


def _spectra(results: Results, cases: dict[str, Any]) -> Figure:
    sample = results.sample
    assert sample is not None
    means, owners = sample.by_subject(sample.values[:, 0])
    usual = [
        Curve(results.classes[label], colour(label), means[rows].mean(axis=0))
        for label, rows in owners.groupby("label").indices.items()
    ]
    panels = {}
    for title, case in cases.items():
        examples = results.examples([case.recording])
        own = examples.load(np.arange(len(examples)))[:, 0].mean(axis=0)
        panels[title] = [*usual, Curve("the case", INK, own)]
    return spectra_figure(sample.axis, panels, mrs=True, height=150)
