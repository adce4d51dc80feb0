"""Rats on their way to epilepsy. Any one segment says little: sleep moves the same rhythms further."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, NonNegativeInt, model_validator

from neurofold.simulate.signals import background, rhythm, write_edf, write_manifest
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Simulation
from neurofold.study.spec import implements

RATE_HZ = 512
FIRST_STIMULATION = datetime(2021, 3, 8, 10)
BRIEF_MINUTES = 2
FIRST_SEVERITY = 0.6
DISCHARGE_SD_S = {"spike": 0.012, "sharp wave": 0.04}


class RodentSimulation(Simulation):
    """One depth electrode in rats, sampled on some days before and after a stimulation."""

    name: Literal["rodents"] = "rodents"
    stimulated: int = Field(5, ge=2)
    """Animals that are stimulated, and go on to have a seizure."""
    seizure_free: NonNegativeInt = 0
    """Further animals that are stimulated, and have none while they are followed."""
    controls: NonNegativeInt = 3
    """Animals that are not stimulated."""
    minutes: float = Field(60, ge=0.5, le=1440)
    """The length of a recording. It starts at a random hour of its day."""
    days: tuple[int, ...] = (-2, -1, 6, 7)
    """The days with a recording; day 0 starts at the stimulation."""
    days_before_seizure: tuple[int, ...] = ()
    """Further such days; 1 is the day that ends with the first seizure."""
    brief_days: tuple[int, ...] = (-4, 0, 2, 4, 9, 11)
    """Days with a recording of at most two minutes, to follow the course between the windows."""
    shortest_latent_days: float = Field(10, ge=1)
    """The first animal's time from stimulation to first seizure."""
    latent_days: tuple[int, int] = (12, 20)
    """The range of the others' times. An animal without a seizure is followed to its end."""
    follows: Literal["progress", "time-left", "time-since"] = "progress"
    """What the EEG changes with: the share of its latent time that an animal has behind it, the time left to
    its seizure, or only the time since the stimulation, which tells nothing of who seizes when."""
    first_severity: float = Field(FIRST_SEVERITY, ge=0, le=1)
    """The share of the change that comes at once with the stimulation."""
    effect: NonNegativeFloat = 1
    """Scales all that the stimulation changes; at 0 only animals and times of day differ."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 1 <= self.latent_days[0] < self.latent_days[1]:
            raise ValueError("latent_days must rise, from 1 or more")
        return self


@dataclass(frozen=True)
class Rat:
    """What sets one animal apart. `bands` scales its delta, theta and fast activity."""

    gain: float
    exponent: float
    theta_hz: float
    bands: np.ndarray
    susceptibility: float
    first_severity: float = FIRST_SEVERITY


@implements(RodentSimulation)
def write(spec: RodentSimulation, folder: Path, seed: int) -> None:
    """A folder of EDF files per animal, with the planted discharges as annotations, and timeline.csv."""
    least_h, most_h = (24 * days for days in spec.latent_days)
    drawn_h = np.random.default_rng(seed).integers(least_h, most_h, spec.stimulated - 1).tolist()
    latents_h = [round(24 * spec.shortest_latent_days), *drawn_h]
    ends_h = latents_h + [most_h] * spec.seizure_free + [round(np.median(latents_h))] * spec.controls
    treated = spec.stimulated + spec.seizure_free
    recordings, timeline = [], []
    for number, end_h in enumerate(ends_h):
        rng = np.random.default_rng([seed, number + 1])
        seizes, control = number < spec.stimulated, number >= treated
        latent_h = end_h if seizes or control else 2 * end_h
        name = f"control-{number - treated + 1}" if control else f"rat-{number + 1}"
        rat = Rat(
            gain=rng.lognormal(0, 0.25),
            exponent=rng.normal(1.3, 0.04),
            theta_hz=rng.normal(7.5, 0.4),
            bands=rng.lognormal(0, 0.1, 3),
            susceptibility=0 if control else spec.effect * rng.uniform(0.7, 1.3),
            first_severity=spec.first_severity,
        )
        # Those without a seizure come among the others, so that the date does not give them away.
        week = number if seizes or control else int(rng.integers(spec.stimulated))
        stimulation = FIRST_STIMULATION + timedelta(weeks=week)
        for hour, minutes in _schedule(spec, rng, end_h):
            start = stimulation + timedelta(hours=hour)
            progress = _progress(spec, hour, latent_h)
            signal, discharges = _record(rng, rat, round(60 * minutes), start.hour, progress)
            path = f"{name}/{start:%Y-%m-%d_%H%M}.edf"
            write_edf(folder / path, signal[None], ["EEG DG"], RATE_HZ, start, discharges)
            recordings.append({"path": path, "subject": name})
        seizure = stimulation + timedelta(hours=latent_h)
        timeline.append((name, "" if control else str(stimulation), str(seizure) if seizes else ""))
    write_manifest(folder, recordings)
    write_table(
        pd.DataFrame(timeline, columns=["subject", "stimulation", "first_seizure"]), folder / "timeline.csv"
    )


def _progress(spec: RodentSimulation, hour: int, latent_h: int) -> float:
    """How far the EEG has changed, up to 1. It is negative before the stimulation."""
    longest_h = 24 * max(spec.latent_days[1], spec.shortest_latent_days)
    if spec.follows == "progress" or hour < 0:
        return hour / latent_h
    if spec.follows == "time-since":
        return hour / longest_h
    return max(1 - (latent_h - hour) / longest_h, 0)


def _schedule(spec: RodentSimulation, rng: np.random.Generator, latent_h: int) -> list[tuple[int, float]]:
    """Each recording's hour since the stimulation, and its minutes. They end with the first seizure."""
    days = [(24 * day, spec.minutes) for day in spec.days]
    days += [(latent_h - 24 * day, spec.minutes) for day in spec.days_before_seizure]
    days += [(24 * day, min(spec.minutes, BRIEF_MINUTES)) for day in spec.brief_days]
    chosen: list[tuple[int, float]] = []
    for first_h, minutes in days:
        # All animals begin at the same hour, since the controls' windows count from there.
        hour = first_h + int(rng.integers(25 - np.ceil(minutes / 60))) * (first_h > min(days)[0])
        free = all(hour + minutes / 60 <= at or at + length / 60 <= hour for at, length in chosen)
        if free and hour + minutes / 60 <= latent_h:
            chosen.append((hour, minutes))
    return sorted(chosen)


def _record(
    rng: np.random.Generator, rat: Rat, duration_s: int, hour_of_day: int, progress: float
) -> tuple[np.ndarray, list[tuple[float, float | None, str]]]:
    """Microvolts (samples,) and the discharges. `progress` is that of `_progress`."""
    shape = (duration_s * RATE_HZ,)
    severity = (
        rat.susceptibility * (rat.first_severity + (1 - rat.first_severity) * progress) * (progress >= 0)
    )
    daily = 0.3 * np.cos(2 * np.pi * (hour_of_day + np.arange(duration_s) / 3600 - 13) / 24)
    sleep = daily + _drift(rng, duration_s, 10) + 0.5 * _drift(rng, duration_s, 180)
    bands = [
        (40, 2.5, 0.8, 0.25 * severity + 0.35 * sleep),
        (40, rat.theta_hz, 0.8, -0.25 * severity - 0.35 * sleep),
        (6, 135, 15, 0.25 * severity + 0.3 * _drift(rng, duration_s, 10)),
    ]
    signal = 60 * background(rng, shape, RATE_HZ, rat.exponent)
    for own, (size_uv, peak_hz, width_hz, level) in zip(rat.bands, bands, strict=True):
        envelope = np.interp(np.arange(shape[0]) / RATE_HZ, np.arange(duration_s), np.exp(level))
        signal += own * size_uv * envelope * rhythm(rng, shape, RATE_HZ, peak_hz, width_hz)
    discharges: list[tuple[float, float | None, str]] = []
    # The electrode itself causes a few discharges, in every animal.
    per_minute = 0.4 + 6 * severity * np.array([1 - progress, progress])
    for (name, sd_s), rate in zip(DISCHARGE_SD_S.items(), per_minute, strict=True):
        time = np.arange(-RATE_HZ // 2, RATE_HZ // 2) / RATE_HZ / sd_s
        wave = -np.exp(-0.5 * time**2) + 0.3 * np.exp(-0.5 * ((time - 4) / 2) ** 2)
        for first in rng.integers(shape[0] - RATE_HZ, size=rng.poisson(rate * duration_s / 60)):
            signal[first : first + RATE_HZ] += 350 * rng.lognormal(0, 0.25) * wave
            discharges.append((round(first / RATE_HZ + 0.5, 3), None, name))
    signal *= rat.gain
    outliers = rng.integers(shape[0], size=rng.poisson(duration_s / 60))
    signal[outliers] = rng.choice([-1, 1], len(outliers)) * rng.uniform(1500, 3000, len(outliers))
    for first in rng.integers(shape[0], size=rng.poisson(duration_s / 180)):
        last = first + round(rng.uniform(0.2, 8) * RATE_HZ)
        signal[first:last] = 0
        discharges = [one for one in discharges if not first <= one[0] * RATE_HZ < last]
    return signal, sorted(discharges)


def _drift(rng: np.random.Generator, duration_s: int, scale_s: int) -> np.ndarray:
    """(duration_s,): noise that takes a new value every `scale_s`."""
    knots = rng.standard_normal(duration_s // scale_s + 2)
    return np.interp(np.arange(duration_s) / scale_s, np.arange(len(knots)), knots)
