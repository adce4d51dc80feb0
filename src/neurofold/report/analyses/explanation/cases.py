"""The held-out cases that the model got most surely right, and most badly wrong."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.evaluation.pooling import probabilities_in
from neurofold.report.charts.plots import colour
from neurofold.report.charts.ppm import NO_AXIS
from neurofold.report.section import Block, Section
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

if TYPE_CHECKING:
    from neurofold.report.charts.svg import Canvas
    from neurofold.report.results import Results

TITLE = "The surest and the worst cases"
MAX_CLASSES = 6


class CasesAnalysis(Analysis):
    """For each class, the traces or spectra of its surest right and its worst wrong held-out answer."""

    name: Literal["cases"] = "cases"


@implements(CasesAnalysis)
def section(spec: CasesAnalysis, results: Results) -> Section:
    """A case is a recording, or a channel or segment where recordings have no one label."""
    from neurofold.report.charts.signal_charts import traces_note
    from neurofold.report.charts.svg import INK, WIDTH, Canvas, shortened
    from neurofold.report.classes.answer_context import case_level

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
        canvas, told = Canvas(0), []
        (_draw_spectra if mrs else _draw_traces)(canvas, results, list(cases.values()))
        for number, (kind, case) in enumerate(cases.items()):
            title = f"{kind}: {shortened(str(case.recording), 44)}"
            canvas.text(number * WIDTH / len(cases), 8, title, "start", fill=INK, font_size=13)
            told.append(
                f"{case.recording} was called '{classes[case.answer]}', with a probability of {case.own:.2f} "
                "for its true class."
            )
        told += ["None was answered wrongly."] * bool(right.all()) + ["None was answered rightly."] * (
            not right.any()
        )
        blocks.append(canvas.drawing(f"Truly '{classes[label]}'. {' '.join(told)}"))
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


def _draw_traces(canvas: Canvas, results: Results, cases: list[Any]) -> None:
    from neurofold.explain.signals import parted, traces
    from neurofold.report.charts.signal_charts import draw_traces, trace_spacing, traces_height
    from neurofold.report.charts.svg import WIDTH

    settings, predictions, shown = results.study.preprocessing, results.predictions, []
    for case in cases:
        if not hasattr(segment := case, "onset_s"):
            rows = predictions[predictions["recording"] == case.recording]
            rows = rows[rows["channel"] == case.channel] if hasattr(case, "channel") else rows
            segment = next(rows.nlargest(1, f"p{case.answer}").itertuples())
        entry = next(member.entry for member in results.cohort.members if member.name == case.recording)
        examples = results.examples([case.recording])
        # After a search, the fold's segments may lie otherwise than the study's.
        distance = (examples.index["onset_s"] - segment.onset_s).abs()
        row = np.lexsort((distance, examples.index["channel"].astype(str) != segment.channel))[:1]
        windows = traces(examples, row, entry, settings)
        averaged = results.sample is not None and results.sample.common
        shown.append((parted(windows)[0, :-1] if averaged else windows[0], examples.index.iloc[row[0]]))
    canvas.height, width = traces_height(len(shown[0][0])), WIDTH / len(cases)
    for number, (window, row) in enumerate(shown):
        names = [row["channel"]] if settings.per_channel else results.folds[0].info.channels
        names = names if len(names) == len(window) else [str(i + 1) for i in range(len(window))]
        box, span_s = (number * width, 0, width, canvas.height), (row["onset_s"], row["stop_s"])
        draw_traces(canvas, box, window, names, span_s, trace_spacing(window))


def _draw_spectra(canvas: Canvas, results: Results, cases: list[Any]) -> None:
    from neurofold.report.charts.signal_charts import spectrum_axes
    from neurofold.report.charts.svg import INK, WIDTH, limits

    sample = results.sample
    assert sample is not None
    means, owners = sample.by_subject(sample.values[:, 0])
    usual = {label: means[rows].mean(axis=0) for label, rows in owners.groupby("label").indices.items()}
    width = WIDTH / len(cases)
    for number, case in enumerate(cases):
        examples = results.examples([case.recording])
        own = examples.load(np.arange(len(examples)))[:, 0].mean(axis=0)
        box = (number * width + 60, 40, width - 75, 150)
        axes = spectrum_axes(canvas, box, sample.axis, limits(own, *usual.values()), mrs=True)
        for label, mean in usual.items():
            axes.line(sample.axis, mean, colour(label), 1.2)
        axes.line(sample.axis, own, INK, 1.2)
    canvas.legend(60, 240, [("the case", INK), *((results.classes[i], colour(i)) for i in usual)])
