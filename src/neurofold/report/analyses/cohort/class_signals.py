"""What the data looks like: each class's spectrum, where the classes differ, and the signal's quality."""

from typing import Literal

import numpy as np
import pandas as pd
import scipy

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.explain.parts import bands
from neurofold.report.analyses.cohort.signal_quality import eeg_quality
from neurofold.report.charts.places import places_of
from neurofold.report.charts.plots import colour
from neurofold.report.charts.ppm import NO_AXIS
from neurofold.report.charts.scalp import scalp_maps
from neurofold.report.charts.spectra import Curve, spectra_figure
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import listed
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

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

    if (sample := results.sample) is None:
        return Section(TITLE, [NO_AXIS], leads=True)
    means, owners = sample.by_subject(sample.whole)
    spectra = {results.classes[label]: means[rows] for label, rows in owners.groupby("label").indices.items()}
    if ppm_of(results.study.preprocessing) is not None:
        return Section(TITLE, [_mr_spectra(results, sample.axis, spectra)], leads=True)
    channels = pd.Index(results.folds[0].info.channels, name="channel")
    count = sample.values.shape[1]
    if len(channels) != count:  # A search chose other channels than the study's.
        channels = pd.Index([str(i + 1) for i in range(count)], name="channel")
    blocks, values = _power_spectra(results, sample.axis, spectra, channels)
    if sample.common:
        blocks.insert(0, AVERAGED)
    maps, tables = _differences(sample.axis, {k: own[:, :count] for k, own in spectra.items()}, channels)
    exports = {"band-differences.csv": pd.concat(tables, names=["class"]).reset_index()} if tables else {}
    return Section(TITLE, [*blocks, *maps, *eeg_quality(results)], values, exports, leads=True)


def _curve(results: Results, name: str, count: int, values: np.ndarray) -> Curve:
    return Curve(f"{name} ({count:,})", colour(results.classes.index(name)), values)


def _unit(results: Results) -> str:
    return "subjects" if results.cohort.has_subjects else "recordings"


def _mr_spectra(results: Results, ppm: np.ndarray, spectra: dict[str, np.ndarray]) -> Block:

    sides = np.array([[-1], [0], [1]])
    curves = [
        _curve(results, name, len(own), own.mean(axis=0) + sides * own.std(axis=0))
        for name, own in spectra.items()
    ]
    return Picture(
        spectra_figure(ppm, {"": curves}, mrs=True),
        f"Each class's mean spectrum as the model gets it, with one standard deviation over {_unit(results)} "
        "(their number in brackets).",
    )


def _power_spectra(
    results: Results, hz: np.ndarray, spectra: dict[str, np.ndarray], channels: pd.Index
) -> tuple[list[Block], dict[str, object]]:
    """Over all channels, and at the back of the head, where the resting rhythm is read."""

    count = next(iter(spectra.values())).shape[1]
    panels = {"Shared signal": np.array([count - 1])} if count > len(channels) else {}
    panels["All channels"] = np.arange(len(channels))
    places = places_of(channels)
    back = np.flatnonzero(places[:, 1] < BEHIND) if places is not None else np.arange(0)
    posterior = 0 < len(back) < len(channels)
    if posterior:
        panels["Back of the head"] = back
    curves = {
        title: [
            _curve(results, name, len(own), np.quantile(own[:, rows].mean(axis=1), QUARTILES, axis=0))
            for name, own in spectra.items()
        ]
        for title, rows in panels.items()
    }
    caption = (
        "Each class's power spectrum after the study's filters: the median and the middle half of "
        f"{_unit(results)} (their number in brackets). The axis gives more room to slow rhythms. Where all "
        "classes drop off it, a filter has removed the signal, as at the mains frequency."
    )
    blocks: list[Block] = [Picture(spectra_figure(hz, curves, mrs=False), caption)]
    if not posterior:
        return blocks, {}
    every = {name: peak_hz(hz, own[:, back].mean(axis=1)) for name, own in spectra.items()}
    peaks = {name: own[~np.isnan(own)] for name, own in every.items() if not np.isnan(own).all()}
    if not peaks:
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
    found = np.full(len(decibels), np.nan)
    for row, curve in enumerate(decibels):
        peaks = scipy.signal.find_peaks(curve, prominence=1)[0]
        peaks = peaks[(hz[peaks] >= RHYTHM_HZ[0]) & (hz[peaks] <= RHYTHM_HZ[1])]
        if len(peaks):
            found[row] = hz[peaks[curve[peaks].argmax()]]
    return found


def _differences(
    hz: np.ndarray, spectra: dict[str, np.ndarray], channels: pd.Index
) -> tuple[list[Block], dict[str, pd.DataFrame]]:
    """Each later class against the first, on one scale."""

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
    seen = "" if places_of(channels) is None else " Seen from above, nose up."
    return [
        Picture(
            scalp_maps(table, "Difference in median power (dB; 3 is twice the power)", limit),
            f"'{name}' against '{first}'. Red: more power in '{name}'.{seen} These are differences in the "
            "data, untested; the model may or may not use them.",
        )
        for name, table in tables.items()
    ], tables
