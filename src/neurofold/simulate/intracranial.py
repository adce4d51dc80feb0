"""Depth recordings. Every contact has its own gain, slope and rhythm, and a few spikes reach healthy ones."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import scipy
from pydantic import Field, NonNegativeFloat, PositiveInt

from neurofold.simulate.signals import background, rhythm, write_edf, write_manifest
from neurofold.storage.tables import write_table
from neurofold.study.kinds import (
    Simulation,
)
from neurofold.study.spec import implements

CONTACTS_PER_SHAFT = 8
RIPPLE_HZ = 105


class IntracranialSimulation(Simulation):
    """Depth electrodes whose focal contacts have more spikes, ripples and slow waves, which come and go."""

    name: Literal["intracranial"] = "intracranial"
    subjects: PositiveInt = 1
    """Patients, with one recording each."""
    channels: int = Field(16, ge=2, le=200)
    """Contacts per patient."""
    focal_share: float = Field(0.5, gt=0, lt=1)
    """The share of the contacts that lie in the focus."""
    labelled_share: float | None = Field(None, gt=0, le=1)
    """Label only this share of the focal contacts, and no others; null labels every contact."""
    duration_s: PositiveInt = 960
    """The length of each recording."""
    rate_hz: int = Field(512, ge=256)
    """The sampling rate."""
    effect: NonNegativeFloat = 1
    """Scales what sets focal contacts apart; at 0 they differ only as all contacts do."""


@implements(IntracranialSimulation)
def write(spec: IntracranialSimulation, folder: Path, seed: int) -> None:
    """One EDF file per patient, and channels.csv with their labels."""
    shafts = [divmod(number, CONTACTS_PER_SHAFT) for number in range(spec.channels)]
    names = [f"{'LR'[shaft % 2]}{'HABEFGJKNQSUV'[shaft // 2]}{contact + 1}" for shaft, contact in shafts]
    count = int(np.clip(round(spec.focal_share * spec.channels), 1, spec.channels - 1))
    recordings, labels = [], []
    for number in range(spec.subjects):
        rng, subject = np.random.default_rng([seed, number]), f"sim-{number + 1:03}"
        focal = (rng.integers(spec.channels - count + 1) + np.arange(count)).tolist()
        signals = [
            _contact(spec, rng, spec.effect * (i in focal) * rng.uniform(0.5, 1.5)) for i in range(len(names))
        ]
        write_edf(folder / f"{subject}.edf", np.array(signals), names, spec.rate_hz)
        recordings.append({"path": f"{subject}.edf", "subject": subject})
        known = (
            range(len(names))
            if spec.labelled_share is None
            else sorted(rng.permutation(focal)[: max(round(spec.labelled_share * count), 1)])
        )
        labels += [(subject, names[i], "focal" if i in focal else "non-focal") for i in known]
    write_manifest(folder, recordings)
    write_table(pd.DataFrame(labels, columns=["subject", "channel", "label"]), folder / "channels.csv")


def _contact(spec: IntracranialSimulation, rng: np.random.Generator, severity: float) -> np.ndarray:
    rate_hz, shape = spec.rate_hz, (spec.duration_s * spec.rate_hz,)
    time_s = np.arange(shape[0]) / rate_hz
    activity = severity * (1 + 0.8 * np.sin(2 * np.pi * (time_s / rng.uniform(100, 300) + rng.random())))
    onsets = rng.random(shape) < (0.02 + 0.3 * activity) / rate_hz
    spikes = scipy.signal.fftconvolve(onsets * rng.lognormal(0, 0.3, shape), _spike(rate_hz), "same")
    signal = (
        30 * background(rng, shape, rate_hz, rng.normal(1.8, 0.1))
        + 12 * rng.lognormal(0, 0.4) * rhythm(rng, shape, rate_hz, rng.normal(9, 1), 1)
        + 10 * rng.lognormal(0, 0.3) * (1 + 0.5 * activity) * rhythm(rng, shape, rate_hz, 2.5, 1)
        + 150 * spikes
    )
    return rng.lognormal(0, 0.3) * signal


def _spike(rate_hz: int) -> np.ndarray:
    """A sharp peak that carries a ripple, then a slow wave."""
    t = np.arange(-rate_hz // 2, rate_hz // 2) / rate_hz
    ripple = 0.1 * np.exp(-0.5 * (t / 0.02) ** 2) * np.sin(2 * np.pi * RIPPLE_HZ * t)
    return -np.exp(-0.5 * (t / 0.012) ** 2) + ripple + 0.4 * np.exp(-0.5 * ((t - 0.15) / 0.06) ** 2)
