"""What the data looks like: each class's spectrum, where the classes differ, and the signal's quality."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.explain.parts import bands
from neurofold.report.charts.plots import colour
from neurofold.report.charts.ppm import NO_AXIS
from neurofold.report.section import Block, Section, Table
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

if TYPE_CHECKING:
    from neurofold.report.results import Results

TITLE = "The signals by class"
AVERAGED = (
    "Most of the power in these recordings is shared by all channels, as a reference electrode's signal is. "
    "That signal is shown by itself, and each channel against the average of all."
)
QUARTILES = (0.25, 0.5, 0.75)
RHYTHM_HZ = (6, 13)
BEHIND = -0.3
"""Electrodes from the parietal row back lie behind this, on a head of radius 1."""


class ClassSignals(Analysis):
    """Each class's spectrum with its spread, maps of their differences by band, and signal quality."""

    name: Literal["class-signals"] = "class-signals"


@implements(ClassSignals)
def section(spec: ClassSignals, results: Results) -> Section:
    """No model plays a part in it. Every subject counts alike."""
    from neurofold.report.sections.quality import eeg_quality, mrs_quality

    if (sample := results.sample) is None:
        return Section(TITLE, [NO_AXIS], leads=True)
    means, owners = sample.by_subject(sample.whole)
    spectra = {
        name: means[own]
        for label, name in enumerate(results.classes)
        if (own := owners["label"] == label).any()
    }
    if ppm_of(results.study.preprocessing) is not None:
        return Section(
            TITLE, [_mr_spectra(results, sample.axis, spectra), *mrs_quality(results, sample)], leads=True
        )
    channels = pd.Index(results.folds[0].info.channels, name="channel")
    if len(channels) != (count := sample.values.shape[1]):  # A search chose other channels than the study's.
        channels = pd.Index([str(i + 1) for i in range(count)], name="channel")
    blocks, values = _power_spectra(results, sample.axis, spectra, channels)
    blocks[:0] = [AVERAGED] * sample.common
    maps, tables = _differences(sample.axis, {k: own[:, :count] for k, own in spectra.items()}, channels)
    exports = {"band-differences.csv": pd.concat(tables, names=["class"]).reset_index()} if tables else {}
    return Section(TITLE, [*blocks, *maps, *eeg_quality(results)], values, exports, leads=True)


def _legend(results: Results, spectra: dict[str, np.ndarray]) -> list[tuple[str, str]]:
    return [(f"{name} ({len(own):,})", colour(results.classes.index(name))) for name, own in spectra.items()]


def _unit(results: Results) -> str:
    return "subjects" if results.cohort.has_subjects else "recordings"


def _mr_spectra(results: Results, ppm: np.ndarray, spectra: dict[str, np.ndarray]) -> Block:
    from neurofold.report.charts.signal_charts import draw_ranges, spectrum_axes
    from neurofold.report.charts.svg import WIDTH, Canvas, limits

    sides = np.array([[-1], [0], [1]])
    ranges = {
        colour(results.classes.index(name)): own.mean(axis=0) + sides * own.std(axis=0)
        for name, own in spectra.items()
    }
    canvas = Canvas(310)
    axes = spectrum_axes(canvas, (60, 20, WIDTH - 80, 240), ppm, limits(*ranges.values()), mrs=True)
    draw_ranges(axes, ppm, ranges)
    canvas.legend(60, 310, _legend(results, spectra))
    return canvas.drawing(
        f"Each class's mean spectrum as the model gets it, with one standard deviation over {_unit(results)} "
        "(their number in brackets)."
    )


def _power_spectra(
    results: Results, hz: np.ndarray, spectra: dict[str, np.ndarray], channels: pd.Index
) -> tuple[list[Block], dict[str, object]]:
    """Over all channels, and at the back of the head, where the resting rhythm is read."""
    from neurofold.report.charts.places import places_of
    from neurofold.report.charts.signal_charts import draw_ranges, power_limits, spectrum_axes
    from neurofold.report.charts.svg import INK, WIDTH, Canvas
    from neurofold.report.wording import listed

    count = next(iter(spectra.values())).shape[1]
    panels = {"Shared signal": np.array([count - 1])} if count > len(channels) else {}
    panels["All channels"], posterior = np.arange(len(channels)), False
    if (places := places_of(channels)) is not None and 0 < (back := places[:, 1] < BEHIND).sum() < len(back):
        panels["Back of the head"], posterior = np.flatnonzero(back), True
    curves = [{name: own[:, rows].mean(axis=1) for name, own in spectra.items()} for rows in panels.values()]
    ranges = [
        {
            colour(results.classes.index(name)): np.quantile(own, QUARTILES, axis=0)
            for name, own in one.items()
        }
        for one in curves
    ]
    canvas, width = Canvas(310), WIDTH / len(panels)
    ylim = power_limits(*(quartiles for one in ranges for quartiles in one.values()))
    for number, (title, one) in enumerate(zip(panels, ranges, strict=True)):
        draw_ranges(
            spectrum_axes(canvas, (number * width + 60, 40, width - 75, 220), hz, ylim, mrs=False), hz, one
        )
        canvas.text(number * width + 60, 8, title, "start", fill=INK, font_size=13)
    canvas.legend(60, 310, _legend(results, spectra))
    caption = (
        "Each class's power spectrum after the study's filters: the median and the middle half of "
        f"{_unit(results)} (their number in brackets). The axis gives more room to slow rhythms. Where all "
        "classes drop off it, a filter has removed the signal, as at the mains frequency."
    )
    blocks: list[Block] = [canvas.drawing(caption)]
    peaks = {name: peak_hz(hz, own) for name, own in curves[-1].items()}
    if not posterior or not (
        peaks := {k: v[~np.isnan(v)] for k, v in peaks.items() if not np.isnan(v).all()}
    ):
        return blocks, {}
    found = {name: np.quantile(own, QUARTILES) for name, own in peaks.items()}
    table = pd.DataFrame(
        [
            (
                name,
                f"{len(peaks[name]):,} of {len(spectra[name]):,}",
                f"{mid:.1f}",
                f"{low:.1f} to {high:.1f}",
            )
            for name, (low, mid, high) in found.items()
        ],
        columns=["Class", f"{_unit(results).title()} with a peak", "Median (Hz)", "Middle half (Hz)"],
    )
    low, high = RHYTHM_HZ
    caption = (
        f"The posterior rhythm: the highest peak from {low} to {high} Hz, on {listed(list(channels[back]))}."
    )
    return [*blocks, Table(table, caption)], {
        "posterior_peak_hz": {k: round(float(v[1]), 2) for k, v in found.items()}
    }


def peak_hz(hz: np.ndarray, decibels: np.ndarray) -> np.ndarray:
    """For (subjects, bins): the highest peak in RHYTHM_HZ with a prominence of 1 dB, or NaN."""
    from scipy.signal import find_peaks

    found = np.full(len(decibels), np.nan)
    for row, curve in enumerate(decibels):
        peaks = find_peaks(curve, prominence=1)[0]
        if len(peaks := peaks[(hz[peaks] >= RHYTHM_HZ[0]) & (hz[peaks] <= RHYTHM_HZ[1])]):
            found[row] = hz[peaks[curve[peaks].argmax()]]
    return found


def _differences(
    hz: np.ndarray, spectra: dict[str, np.ndarray], channels: pd.Index
) -> tuple[list[Block], dict[str, pd.DataFrame]]:
    """Each later class against the first, on one scale."""
    from neurofold.report.charts.heads import channel_maps
    from neurofold.report.charts.places import places_of

    masks, (first, *later) = bands(hz), spectra
    if not masks or not later:
        return [], {}
    medians = {
        name: pd.DataFrame(
            {band: np.median(own[..., mask].mean(axis=-1), axis=0) for band, mask in masks.items()}, channels
        )
        for name, own in spectra.items()
    }
    tables = {name: (medians[name] - medians[first]).round(3) for name in later}
    # A floor, so that differences of no size stay pale.
    limit = max(3.0, *(float(np.ceil(table.abs().to_numpy().max())) for table in tables.values()))
    seen = " Seen from above, nose up." * (places_of(channels) is not None)
    return [
        channel_maps(table, "Difference in median power (dB; 3 is twice the power)", limit).drawing(
            f"'{name}' against '{first}'. Red: more power in '{name}'.{seen} These are differences in the "
            "data, untested; the model may or may not use them."
        )
        for name, table in tables.items()
    ], tables
