"""What the channels of the last convolutional layer respond to."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import PositiveInt

from neurofold.report.charts.plots import colour, figure
from neurofold.report.charts.traces import axis_of, draw_trace
from neurofold.report.numbering import with_true_class
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "The last layer"
CHANNELS_PER_CLASS, SEGMENTS = 2, 3


class LastLayer(Analysis):
    """The mean activation of the last layer's channels by class, and the segments that excite them most."""

    name: Literal["last-layer"] = "last-layer"
    fold: PositiveInt = 1
    """The fold whose model is shown; every model has channels of its own."""
    segments: PositiveInt = 20_000
    """The most held-out segments that are searched."""


@implements(LastLayer)
def section(spec: LastLayer, results: Results) -> Section:
    """One fold's model, on the segments that it was tested on."""
    from neurofold.explain.activation import feature_maps, has_maps

    if spec.fold > len(results.folds):
        return Section(TITLE, [f"There is no fold {spec.fold}: the study has {len(results.folds)}."])
    outcome, classes = results.folds[spec.fold - 1], results.classes
    trained, examples = outcome.model(), results.test_examples(outcome)
    if not has_maps(trained.network):
        return Section(TITLE, [f"The model '{results.study.model.name}' has no feature maps."])
    if not len(examples):
        return Section(TITLE, [f"{outcome.fold.name} tests no labelled segment."])
    rng = np.random.default_rng(results.study.seed)
    examples = examples.take(np.sort(rng.permutation(len(examples))[: spec.segments]))
    levels = np.concatenate([feature_maps(trained.network, x).mean(axis=-1) for x in examples.batches()])
    means = pd.DataFrame(levels).groupby(examples.labels).mean()
    strongest = np.argsort(-levels, axis=0, kind="stable")[:SEGMENTS].T
    preference = (means - means.mean()) / (levels.std(axis=0) + 1e-9)
    shown = [
        (label, c) for label, row in preference.iterrows() for c in row.nlargest(CHANNELS_PER_CLASS).index
    ]
    places, unit = axis_of(trained.info.study.preprocessing, examples.shape)
    drawn, panels = figure(len(shown), strongest.shape[1], height=1.25, sharex=True)
    for row, (label, channel) in zip(panels.reshape(len(shown), -1), shown, strict=True):
        for axes, position in zip(row, strongest[channel], strict=True):
            draw_trace(
                axes, places, examples.load(np.array([position]))[0], colour(examples.labels[position])
            )
        row[0].set_title(f"Channel {channel + 1}, most active in {classes[label]}", fontsize=9, loc="left")
    for axes in panels[-strongest.shape[1] :]:
        axes.set_xlabel(unit)
    channels, ranks = np.indices(strongest.shape).reshape(2, -1)
    index = examples.index.iloc[strongest.ravel()]
    export = pd.DataFrame(
        {
            "channel": channels + 1,
            "rank": ranks + 1,
            "activation": levels[strongest.ravel(), channels],
            "recording": index["recording"].to_numpy(),
            "onset_s": index["onset_s"].to_numpy(),
            "label": [classes[i] for i in index["label"]],
        }
        | {f"mean_{classes[label]}": row.to_numpy()[channels] for label, row in means.iterrows()}
    )
    return Section(
        TITLE,
        [
            Picture(
                _bars(means, classes),
                f"The model of {outcome.fold.name}, on {len(examples):,} held-out segments of "
                f"{', '.join(outcome.fold.test_subjects)}.",
            ),
            Picture(
                drawn,
                "The channels that prefer each class most, and the segments that excite them most, in the "
                "colour of their true class. last-layer.csv lists such segments for every channel.",
            ),
        ],
        exports={"last-layer.csv": with_true_class(export)},
    )


def _bars(means: pd.DataFrame, classes: tuple[str, ...]) -> Figure:
    drawn, (axes,) = figure(height=2.6)
    width = 0.8 / len(means)
    for number, (label, row) in enumerate(means.iterrows()):
        places = means.columns + 0.6 + (number + 0.5) * width
        axes.bar(places, row, width, color=colour(label), label=f" {classes[label]}")
    axes.set(xlabel="Channel", ylabel="Mean activation", xlim=(0.4, means.shape[1] + 0.6))
    axes.xaxis.get_major_locator().set_params(integer=True)
    drawn.legend(loc="outside upper center", ncols=len(classes), frameon=False)
    return drawn
