"""Long recordings with rare seizures at known times, among artefacts that resemble them."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
import scipy
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from neurofold._internal.hashing import seed_of
from neurofold.electrodes.positions import CAP_10_20, position
from neurofold.simulate.backgrounds import BackgroundOptions, backgrounds
from neurofold.simulate.decoys import DECOYS, around, cycles, muscle
from neurofold.simulate.signals import rhythm, write_edf, write_manifest
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Simulation
from neurofold.study.spec import implements

FIRST_START = datetime(2021, 3, 8, 10)
SOURCE_S, PIECE_S, FADE_S = 300, 20, 1
DECOY_SNR = (2, 8)
Range = tuple[PositiveFloat, PositiveFloat]


class SeizuresSimulation(Simulation):
    """Rhythmic discharges that slow, grow and spread from a focus, in real or simulated background EEG."""

    name: Literal["seizures"] = "seizures"
    background: str | None = None
    """A manifest or folder of 10-20 EEG without seizures, whose subjects are kept; null simulates them."""
    subjects: PositiveInt = 10
    """Subjects of simulated background."""
    recordings: PositiveInt = 1
    """Files made of each background, each starting where the last ends."""
    duration_s: int = Field(3600, ge=30)
    """The length of a file. It is joined from random pieces of the background's first five minutes."""
    rate_hz: int = Field(128, ge=64)
    """The rate of the files."""
    channels: int | None = Field(None, ge=1, le=19)
    """So many electrodes, named EEG1 and so on, as on a rig; null gives the 19 of the 10-20 system."""
    events: NonNegativeInt = 1
    """Seizures in each file."""
    event_s: Range = (12, 60)
    """The shortest and longest seizure. A decoy lasts from a third of the one to the other."""
    onset_hz: Range = (4, 14)
    """The range of the subjects' frequencies at onset. A seizure ends at 25 to 70% of it."""
    snr: Range = (1, 4)
    """The range of the subjects' ratios: a seizure's greatest RMS at its focus, over the background's."""
    decoys_per_hour: NonNegativeFloat = 20
    """Chewing, movement, loose electrodes and arousals, at 2 to 8 times the background; arousals at half."""
    effect: NonNegativeFloat = 1
    """Scales all that a seizure changes; 0 is a null control, with marks where nothing is."""
    mark: str = "sz"
    """The text of the marks."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for key in "event_s", "onset_hz", "snr":
            if getattr(self, key)[0] > getattr(self, key)[1]:
                raise ValueError(f"give the smaller value of `{key}` first")
        if self.event_s[0] < 0.5 or 2 * max(self.events, 1) * self.event_s[1] > self.duration_s:
            raise ValueError(
                "`event_s` must be 0.5 s or more, and `events` fill at most half of `duration_s`"
            )
        if 3 * self.onset_hz[1] > self.rate_hz:
            raise ValueError("`rate_hz` must be at least three times the highest `onset_hz`")
        return self


@dataclass(frozen=True)
class Patient:
    """What one subject's seizures share. `spread` is their last width, in head radii."""

    focus: int
    onset_hz: float
    slowing: float
    spread: float
    sharpness: float
    snr: float
    muscle: float

    @classmethod
    def drawn(cls, spec: SeizuresSimulation, channels: int, rng: np.random.Generator) -> Self:
        return cls(
            focus=int(rng.integers(channels)),
            onset_hz=_between(rng, spec.onset_hz),
            slowing=rng.uniform(0.25, 0.7),
            spread=_between(rng, (0.35, 1.5)),
            sharpness=rng.random(),
            snr=_between(rng, spec.snr),
            muscle=max(rng.uniform(-1, 1), 0),
        )


@implements(SeizuresSimulation)
def write(spec: SeizuresSimulation, folder: Path, seed: int) -> None:
    """EDF files, each beside its marks in SzCORE's table. decoys.csv lists the artefacts."""
    rows: list[dict[str, object]] = []
    decoys = []
    kept = np.linspace(0, len(CAP_10_20), spec.channels or len(CAP_10_20), endpoint=False).astype(int)
    places = np.array([position(CAP_10_20[index]) for index in kept])
    names = [f"EEG{number + 1}" for number in range(spec.channels)] if spec.channels else CAP_10_20
    sources = BackgroundOptions(
        name=spec.name,
        background=spec.background,
        subjects=spec.subjects,
        duration_s=min(spec.duration_s, SOURCE_S),
        rate_hz=spec.rate_hz,
    )
    for number, source in enumerate(backgrounds(sources, seed)):
        subject = source.subject or f"sim-{number + 1:03}"
        patient = Patient.drawn(spec, len(kept), np.random.default_rng(seed_of(seed, "patient", subject)))
        referenced = (source.values - source.values.mean(axis=0))[kept]
        for _ in range(spec.recordings):
            rng = np.random.default_rng(seed_of(seed, "seizures", len(rows)))
            values = lengthened(referenced, spec.duration_s, spec.rate_hz, rng)
            marks, artefacts = plant(values, places, patient, spec, rng)
            earlier = sum(row["subject"] == subject for row in rows)
            name = f"{subject}-{earlier + 1:03}"
            start = FIRST_START + timedelta(seconds=earlier * spec.duration_s)
            write_edf(folder / f"{name}.edf", values, names, spec.rate_hz, start)
            write_table(marks, folder / f"{name}_events.tsv")
            rows.append({"path": f"{name}.edf", "subject": subject, "events": f"{name}_events.tsv"})
            decoys += [(f"{name}.edf", *artefact) for artefact in artefacts]
    write_table(
        pd.DataFrame(decoys, columns=["recording", "onset", "duration", "kind"]), folder / "decoys.csv"
    )
    write_manifest(folder, rows)


def lengthened(source: np.ndarray, duration_s: int, rate_hz: int, rng: np.random.Generator) -> np.ndarray:
    """(channels, samples) of random pieces that fade into each other. Their size drifts over minutes."""
    source = scipy.signal.sosfiltfilt(scipy.signal.butter(2, 0.5, "high", fs=rate_hz, output="sos"), source)
    piece, fade, samples = (
        min(PIECE_S * rate_hz, source.shape[1] // 2),
        FADE_S * rate_hz,
        duration_s * rate_hz,
    )
    # The root keeps the power even where two unrelated pieces overlap.
    taper = np.sqrt(np.minimum(np.minimum(np.arange(piece), np.arange(piece, 0, -1)) / fade, 1))
    values, level = np.zeros((len(source), samples + 2 * piece)), 0.0
    for first in range(0, samples + fade, piece - fade):
        taken, level = rng.integers(source.shape[1] - piece), 0.95 * level + rng.normal(0, 0.08)
        values[:, first : first + piece] += np.exp(level) * taper * source[:, taken : taken + piece]
    return values[:, fade : fade + samples]


def plant(
    values: np.ndarray,
    places: np.ndarray,
    patient: Patient,
    spec: SeizuresSimulation,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, list[tuple[float, float, str]]]:
    """Add seizures and decoys to (channels, samples) in place. Gives the marks and the decoys.

    Decoys fall anywhere, also on a seizure, and are the same at every `effect`.
    """
    rate_hz, samples = spec.rate_hz, values.shape[1]
    size = np.median(scipy.stats.median_abs_deviation(values[:, ::7], axis=1, scale="normal"))
    marks = []
    for number in range(spec.events):
        slot, length = samples // spec.events, round(_between(rng, spec.event_s) * rate_hz)
        first = number * slot + round(rng.uniform(0.1, 0.9) * (slot - length))
        values[:, first : first + length] += (
            spec.effect * size * seizure(patient, places, length, rate_hz, rng)
        )
        after = values[:, first + length : first + 2 * length]
        depression = min(spec.effect, 1) * rng.uniform(0, 0.5) * np.linspace(1, 0, after.shape[1])
        after *= 1 - around(places, places[patient.focus], patient.spread) * depression
        marks.append((first / rate_hz, length / rate_hz, spec.mark))
    decoys = []
    for _ in range(rng.poisson(spec.decoys_per_hour * samples / rate_hz / 3600)):
        kind = str(rng.choice(list(DECOYS)))
        length = round(_between(rng, (spec.event_s[0] / 3, spec.event_s[1])) * rate_hz)
        first = int(rng.integers(samples - length))
        course = size * _between(rng, DECOY_SNR) * scipy.signal.windows.tukey(length, 0.3)
        values[:, first : first + length] += course * DECOYS[kind](rng, places, length, rate_hz)
        decoys.append((first / rate_hz, length / rate_hz, kind))
    table = pd.DataFrame(
        marks or [(0, samples / rate_hz, "bckg")], columns=["onset", "duration", "eventType"]
    )
    return table, sorted(decoys)


def seizure(
    patient: Patient, places: np.ndarray, samples: int, rate_hz: float, rng: np.random.Generator
) -> np.ndarray:
    """(channels, samples) in units of the background: first small, fast and focal, then slow and wide."""
    progress = np.linspace(0, 1, samples)
    distances = np.linalg.norm(places - places[patient.focus], axis=1, keepdims=True)
    hz = patient.onset_hz * rng.lognormal(0, 0.1) * patient.slowing ** (progress ** rng.uniform(0.6, 1.6))
    phase = cycles(rng, hz, rate_hz, 0.08) - rng.uniform(0.5, 2) * distances
    wave = np.sin(phase)
    for harmonic in range(2, 7):
        weight = (0.8 * patient.sharpness * (0.4 + 0.6 * progress)) ** (harmonic - 1)
        wave -= weight * (harmonic * hz < 0.4 * rate_hz) * np.cos(harmonic * phase)
    field = np.exp(-0.5 * (distances / np.interp(progress, (0.1, 0.7), (0.25, patient.spread))) ** 2)
    growth = np.interp(progress, (0, 0.02, rng.uniform(0.3, 0.7), 0.95, 1), (0, 0.3, 1, 0.8, 0))
    waxing = np.exp(0.25 * rhythm(rng, (samples,), rate_hz, 0, 0.7))
    tension = patient.muscle * np.interp(progress, (0.4, 0.7), (0, 1)) * muscle(rng, places, samples, rate_hz)
    return patient.snr * rng.lognormal(0, 0.15) * growth * (field * waxing * wave / wave.std() + tension)


def _between(rng: np.random.Generator, limits: tuple[float, float]) -> float:
    """Uniform in the logarithm."""
    return float(np.exp(rng.uniform(*np.log(limits))))
