"""A cohort with rare spikes at known times and signal-to-noise ratios."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt

from neurofold._internal.hashing import seed_of
from neurofold.electrodes.names import canonical
from neurofold.electrodes.positions import CAP_10_20
from neurofold.signal.continuous import Signal
from neurofold.signal.dipoles import dipole_fields, random_stretch, spike_and_wave
from neurofold.signal.filters import Bandpass, bandpass
from neurofold.signal.montages import Bipolar, bipolar
from neurofold.simulate.backgrounds import BackgroundOptions, backgrounds
from neurofold.simulate.signals import write_edf, write_manifest
from neurofold.storage.tables import write_table
from neurofold.study.spec import implements

EPOCH_S, MARGIN_S = 2, 0.15
READING_BAND = Bandpass(low_hz=0.5, high_hz=30)
MISSED_SHARE, RATER_ERROR_S = 0.1, 0.004


class SpikesSimulation(BackgroundOptions):
    """Spikes and waves from a dipole, added to real or simulated background EEG."""

    name: Literal["spikes"] = "spikes"
    share: float = Field(0.04, gt=0, le=1)
    """The chance that any 2 s hold a spike."""
    snr: tuple[PositiveFloat, ...] = Field((2, 3, 4, 6), min_length=1)
    """The ratios drawn from: the peak over the background's RMS, in the spike's largest bipolar channel."""
    peak_s: float | None = Field(None, ge=MARGIN_S, le=EPOCH_S - MARGIN_S)
    """A control that puts every peak at this time within its 2 s; null means any time, as in real EEG."""
    electrodes: tuple[str, ...] = Field(("F3",), min_length=1)
    """Each subject's dipole lies near one of these."""
    permuted_channels: int = Field(0, ge=0, le=19)
    """Electrodes whose backgrounds change places in each later copy; the thesis has 5."""
    raters: PositiveInt = 1
    """A single rater is exact. Several each miss one spike in ten, and mark within 4 ms of the peak."""


@implements(SpikesSimulation)
def write(spec: SpikesSimulation, folder: Path, seed: int) -> None:
    """EDF+ files with the true peaks as annotations, each beside a table of the raters' markers."""
    rows: list[dict[str, object]] = []
    fields: dict[object, np.ndarray] = {}
    for number, background in enumerate(backgrounds(spec, seed)):
        rng = np.random.default_rng(seed_of(seed, "spikes", number))
        if (owner := background.subject or number) not in fields:
            fields[owner] = dipole_fields(CAP_10_20, [canonical(str(rng.choice(spec.electrodes)))], rng)[0]
        for copy in range(spec.copies):
            values = _varied(background.values, spec, rng) if copy else background.values.copy()
            events = add_spikes(values, fields[owner], spec, rng)
            name = f"recording-{len(rows) + 1:04}"
            annotations = [(onset_s, None, "spike") for onset_s in events["onset"]]
            write_edf(folder / f"{name}.edf", values, CAP_10_20, spec.rate_hz, annotations=annotations)
            write_table(_rated(events, spec.raters, rng), folder / f"{name}_events.tsv")
            known = {"subject": background.subject, "split": background.split}
            rows.append({"path": f"{name}.edf"} | {key: value for key, value in known.items() if value})
    write_manifest(folder, rows)


def add_spikes(
    values: np.ndarray, field: np.ndarray, spec: SpikesSimulation, rng: np.random.Generator
) -> pd.DataFrame:
    """Add spikes to (electrodes, samples) in place, and list them with their peak as the onset.

    The ratio is the spike's peak over the RMS of the whole background, both at 0.5 to 30 Hz, in the
    longitudinal bipolar channel where the spike is largest.
    """
    rate_hz, samples = spec.rate_hz, values.shape[1]
    pairs = bipolar(Bipolar(), Signal.of(field[:, None], rate_hz, CAP_10_20))
    gains = np.abs(pairs.read(0, 1)[:, 0])
    channel = pairs.channels[int(gains.argmax())]
    noise = bipolar(Bipolar(pairs=(channel,)), Signal.of(values, rate_hz, CAP_10_20))
    noise_uv = bandpass(READING_BAND, noise).read(0, samples).std()
    epochs = np.flatnonzero(rng.random(samples // (EPOCH_S * rate_hz)) < spec.share)
    places = rng.random(len(epochs)) if spec.peak_s is None else spec.peak_s / EPOCH_S
    peaks_s = (EPOCH_S * (epochs + places)).clip(MARGIN_S, samples / rate_hz - MARGIN_S).round(4)
    ratios = rng.choice(spec.snr, len(epochs))
    for peak_s, ratio in zip(peaks_s, ratios, strict=True):
        first = max(int((peak_s - EPOCH_S) * rate_hz), 0)
        length = min(2 * EPOCH_S * rate_hz, samples - first)
        course = spike_and_wave(length, rate_hz, peak_s - first / rate_hz, random_stretch(rng))
        height = bandpass(READING_BAND, Signal.of(course[None], rate_hz)).read(0, length).max()
        values[:, first : first + length] += (
            np.outer(field, course) * ratio * noise_uv / (height * gains.max())
        )
    return pd.DataFrame(
        {"onset": peaks_s, "duration": 0, "trial_type": "spike", "channel": channel, "snr": ratios}
    )


def _varied(values: np.ndarray, spec: SpikesSimulation, rng: np.random.Generator) -> np.ndarray:
    reach = EPOCH_S * spec.rate_hz
    first = int(rng.integers(1, reach))
    values = values[:, first : first - reach].copy()
    moved = rng.choice(len(values), spec.permuted_channels, replace=False)
    values[moved] = values[rng.permutation(moved)]
    return values


def _rated(events: pd.DataFrame, raters: int, rng: np.random.Generator) -> pd.DataFrame:
    if raters == 1:
        return events
    tables = []
    for rater in range(raters):
        seen = events[rng.random(len(events)) >= MISSED_SHARE]
        onsets_s = seen["onset"] + rng.uniform(-RATER_ERROR_S, RATER_ERROR_S, len(seen))
        tables.append(seen.assign(onset=onsets_s.round(4), rater=f"simulated-{rater + 1}"))
    return pd.concat(tables).sort_values("onset")
