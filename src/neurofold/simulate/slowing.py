"""A scalp EEG cohort with diffuse slowing. Subjects differ about as much as the classes do."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from neurofold.simulate.signals import background, rhythm, write_edf, write_manifest
from neurofold.study.kinds import (
    Simulation,
)
from neurofold.study.spec import implements

RATE_HZ = 128
ALPHA_GAIN = {"F3": 0.3, "F4": 0.3, "C3": 0.5, "C4": 0.5, "T3": 0.4, "T4": 0.4, "O1": 1.0, "O2": 1.0}


class SlowingSimulation(Simulation):
    """Scalp EEG in which patients have more theta and a slower alpha rhythm than controls."""

    name: Literal["slowing"] = "slowing"
    subjects: int = Field(40, ge=2)
    """Subjects; every other one is a patient."""
    duration_s: PositiveInt = 60
    """The length of each recording."""
    effect: NonNegativeFloat = 1
    """Scales the difference between the classes; at 0 only the subjects differ."""


@implements(SlowingSimulation)
def write(spec: SlowingSimulation, folder: Path, seed: int) -> None:
    """One EDF file per subject."""
    rows = []
    for number in range(spec.subjects):
        rng = np.random.default_rng([seed, number])
        severity = spec.effect * (number % 2) * rng.uniform(0.5, 1.5)
        samples = spec.duration_s * RATE_HZ
        shape = (len(ALPHA_GAIN), samples)
        alpha = rhythm(rng, (1, samples), RATE_HZ, rng.normal(10.2, 0.7) - 1.2 * severity, 0.7)
        theta = rhythm(rng, shape, RATE_HZ, rng.normal(5.5, 0.5), 1.2)
        signal = (
            12 * background(rng, shape, RATE_HZ, rng.normal(1.3, 0.1))
            + 14 * rng.lognormal(0, 0.3) * np.array(list(ALPHA_GAIN.values()))[:, None] * alpha
            + 4 * rng.lognormal(0.7 * severity, 0.3) * theta
        )
        subject = f"sim-{number + 1:03}"
        write_edf(
            folder / f"{subject}.edf",
            rng.lognormal(0, 0.2) * signal,
            [f"EEG {name}" for name in ALPHA_GAIN],
            RATE_HZ,
        )
        rows.append(
            {"path": f"{subject}.edf", "subject": subject, "label": ("control", "patient")[number % 2]}
        )
    write_manifest(folder, rows)
