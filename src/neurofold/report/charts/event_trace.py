"""An event of any length on its traces, read from the recording itself."""

from collections.abc import Collection, Mapping

import numpy as np
import scipy
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from neurofold.data.preprocessing.channels import select
from neurofold.explain.signals import evenly_spaced
from neurofold.readers.recording import Channel, Recording
from neurofold.report.charts.places import reading_order
from neurofold.report.charts.plots import colour
from neurofold.report.charts.traces import MAX_TRACES, Stretch, trace_spacing, traces_figure
from neurofold.signal.continuous import bridge
from neurofold.study.schema import Preprocessing

HIGH_PASS_HZ = 0.5
CLOSE_S = 10
"""The length of a page in which single waves show."""
MAX_S, MAX_SAMPLES = 600, 1 << 20
COLUMNS = 800
MARKED, DETECTED = colour(0), colour(4)
NOTE = f"As recorded, above {HIGH_PASS_HZ:g} Hz, negative up."


def excerpts(
    recording: Recording, spec: Preprocessing, onset_s: float, stop_s: float, shown_on: Collection[str] = ()
) -> dict[str, Stretch]:
    """By title: the event amid the time around it, and a long one's onset too. They are small at any rate.

    Of many channels, those that it is `shown_on` are drawn first.
    """
    selection = select(recording.channels, spec)
    named = [
        (name, row) for name, row in zip(selection.names, selection.rows, strict=True) if row is not None
    ]
    named = named or [(recording.channels[row].name, row) for row in selection.sources]
    names = [name for name, _ in named]
    wanted = [place for place, name in enumerate(names) if name in shown_on][:MAX_TRACES]
    others = np.setdiff1d(range(len(names)), wanted)
    kept = {*wanted, *others[evenly_spaced(len(others), MAX_TRACES - len(wanted))]}
    order = [place for place in reading_order(names) if place in kept]
    channels = [recording.channels[named[place][1]] for place in order]

    longest_s = min(MAX_S, MAX_SAMPLES / max(channel.rate_hz for channel in channels))
    length_s = stop_s - onset_s
    around_s = min(max(length_s / 2, min(4 * length_s, 3), 0.1), longest_s / 8)
    last = recording.stretches[-1]
    from_s, end_s = max(onset_s - around_s, 0), last.onset_s + last.duration_s
    views = {"": (from_s, min(stop_s + around_s, from_s + longest_s, end_s))}
    if length_s > CLOSE_S:
        from_s = max(onset_s - CLOSE_S / 5, 0)
        views = {"The event": views[""], "Its onset": (from_s, min(from_s + CLOSE_S, end_s))}
    values = {
        title: np.array([_outline(recording, one, *view) for one in channels])
        for title, view in views.items()
    }
    spacing = _spacing(next(iter(values.values())))
    return {
        title: Stretch(
            values[title],
            [names[place] for place in order],
            np.linspace(*view, 2 * COLUMNS),
            spacing,
            in_microvolts=all(channel.unit == "uV" for channel in channels),
        )
        for title, view in views.items()
    }


def _spacing(values: np.ndarray) -> float:
    """Wide enough for most of the loudest channel, since an event may show on that alone."""
    values = np.nan_to_num(values)
    return max(trace_spacing(values), trace_spacing(values[[values.std(axis=1).argmax()]] / 3))


def _outline(recording: Recording, channel: Channel, from_s: float, to_s: float) -> np.ndarray:
    """The lowest and the highest value of each column in turn, so that no spike is lost. NaN in a pause."""
    rate_hz, elapsed_s = channel.rate_hz, 0.0
    samples = np.full(max(round((to_s - from_s) * rate_hz), 2), np.nan)
    sections = scipy.signal.butter(2, min(HIGH_PASS_HZ, rate_hz / 4), "highpass", fs=rate_hz, output="sos")
    for stretch in recording.stretches:
        shift, first = round((from_s - stretch.onset_s) * rate_hz), round(elapsed_s * rate_hz)
        elapsed_s += stretch.duration_s
        size = min(round(stretch.duration_s * rate_hz), channel.samples - first)
        low, high = max(shift, 0), min(shift + len(samples), size)
        if low < high:
            # The filter settles in the seconds on either side.
            start, stop = max(low - round(3 * rate_hz), 0), min(high + round(3 * rate_hz), size)
            raw = channel.read(first + start, first + stop)
            filtered = scipy.signal.sosfiltfilt(sections, bridge(raw[None])[0], padlen=0)
            samples[low - shift : high - shift] = np.where(np.isfinite(raw), filtered, np.nan)[
                low - start : high - start
            ]
    if len(samples) <= 2 * COLUMNS:
        return np.interp(np.linspace(0, len(samples), 2 * COLUMNS), np.arange(len(samples)), samples)
    edges = np.arange(COLUMNS) * len(samples) // COLUMNS
    extremes = np.column_stack([np.fmin.reduceat(samples, edges), np.fmax.reduceat(samples, edges)])
    falling = samples[edges] > samples[np.append(edges[1:], len(samples)) - 1]
    return np.where(falling[:, None], extremes[:, ::-1], extremes).ravel()


def event_figure(views: Mapping[str, Stretch], detections_s: ArrayLike, marks_s: ArrayLike = ()) -> Figure:
    """Detections are shaded, and marks are a bar along the top. Both are (n, 2): onsets and stops."""
    drawn = traces_figure(views)
    for axes in drawn.axes:
        left_s, right_s = axes.get_xlim()
        bar = 1 - 5 / axes.bbox.height
        for spans_s, shade, alpha, bottom in ((detections_s, DETECTED, 0.22, 0), (marks_s, MARKED, 1, bar)):
            for onset_s, stop_s in np.asarray(spans_s, float).reshape(-1, 2):
                if onset_s < right_s and stop_s > left_s:
                    axes.axvspan(onset_s, stop_s, bottom, color=shade, alpha=alpha, lw=0)
        axes.set_xlim(left_s, right_s)
    return drawn
