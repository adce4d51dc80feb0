"""EEG without spikes, real or simulated, on the 19 electrodes of the 10-20 system."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field, PositiveInt

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.channels import pick
from neurofold.electrodes.positions import CAP_10_20
from neurofold.errors import InputError
from neurofold.readers.recording import Recording
from neurofold.signal.continuous import Signal
from neurofold.signal.filters import resample
from neurofold.simulate.pathology import clinical_eeg, scalp_field
from neurofold.simulate.signals import rhythm
from neurofold.study.kinds import Simulation
from neurofold.study.schema import Preprocessing


class BackgroundOptions(Simulation):
    """The EEG to which a simulation adds its events."""

    background: str | None = None
    """A manifest or folder of recordings without spikes, whose subjects are kept; null simulates them."""
    subjects: int = Field(20, ge=1)
    """Subjects of simulated background."""
    duration_s: int = Field(240, ge=6)
    """The length of each recording; of a real one, the most that is used."""
    rate_hz: int = Field(125, ge=64)
    """The rate of the files."""
    copies: PositiveInt = 1
    """Recordings made of each background, with other spikes. Later ones start up to 2 s later."""


@dataclass(frozen=True)
class Background:
    """(electrodes, samples) in uV, a whole number of seconds, and who it is from."""

    values: np.ndarray
    subject: str | None
    split: str | None = None


def backgrounds(spec: BackgroundOptions, seed: int) -> Iterator[Background]:
    """One at a time, so that a corpus of any size can serve."""
    if spec.background is None:
        for number in range(spec.subjects):
            yield Background(_simulated(spec, np.random.default_rng([seed, number])), f"sim-{number + 1:03}")
        return
    manifest = read_manifest(spec.background)
    if spec.copies > 1 and not all(entry.subject for entry in manifest.entries):
        cause = "names no subjects, so copies of one recording would fall on both sides of a split"
        raise InputError(manifest.source, cause, "Add a `subject` column, or set simulation.copies=1.")
    for entry in manifest.entries:
        yield Background(_real(spec, entry), entry.subject, entry.split)


def _real(spec: BackgroundOptions, entry: Entry) -> np.ndarray:
    remedy = "Give backgrounds of scalp EEG with the 19 electrodes of the 10-20 system, and 6 s or more."
    with open_entry(entry) as source:
        if not isinstance(source, Recording):
            raise InputError(entry.location, "holds no EEG", remedy)
        channels, problem = pick(source.channels, Preprocessing(channels=CAP_10_20))
        if problem or source.stretches[0].duration_s < 6:
            raise InputError(entry.location, problem or "is too short", remedy)
        seconds, rows = min(source.stretches[0].duration_s, spec.duration_s), []
        for channel in channels:
            samples = channel.read(0, min(round(seconds * channel.rate_hz), channel.samples))
            signal = resample(Signal.of(samples[None], channel.rate_hz), spec.rate_hz)
            rows.append(signal.read(0, signal.samples)[0])
    whole = min(map(len, rows)) // spec.rate_hz * spec.rate_hz
    values = np.array([row[:whole] for row in rows], np.float64)
    if not np.isfinite(values).all():
        raise InputError(entry.location, "has missing samples", "Give backgrounds without any.")
    return values


def _simulated(spec: BackgroundOptions, rng: np.random.Generator) -> np.ndarray:
    """Healthy EEG, with the blinks and muscle bursts that a detector must learn to pass over."""
    times_s = np.arange(spec.duration_s * spec.rate_hz) / spec.rate_hz
    values = clinical_eeg(rng, len(times_s), spec.rate_hz)

    def bumps(per_minute: float, width_s: float) -> np.ndarray:
        course = np.zeros(len(times_s))
        for centre_s in rng.uniform(0, spec.duration_s, rng.poisson(per_minute * spec.duration_s / 60)):
            course += rng.lognormal(0, 0.3) * np.exp(
                -0.5 * np.minimum(((times_s - centre_s) / width_s) ** 2, 99)
            )
        return course

    values += 90 * np.outer(scalp_field("Fp1", 0.35) + scalp_field("Fp2", 0.35), bumps(6, 0.08))
    for side in "T3", "T4":
        muscle = rhythm(rng, values.shape, spec.rate_hz, 40, 15)
        values += 25 * np.outer(scalp_field(side, 0.45), bumps(1.5, 0.2)) * muscle
    return values[: len(CAP_10_20)]
