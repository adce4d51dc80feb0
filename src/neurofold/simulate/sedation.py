"""Frontal EEG under a sedation that deepens and lightens, with an index of it for every few seconds."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveInt
from scipy.ndimage import gaussian_filter1d

from neurofold.simulate.signals import background, rhythm, write_edf, write_manifest
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Simulation
from neurofold.study.spec import implements

RATE_HZ, STEP_S, CHANGE_STEPS = 128, 5, 6
CHANNELS = ("EEG Fp1", "EEG Fp2")


class SedationSimulation(Simulation):
    """EEG that slows as sedation deepens. Its events tables have an index in `value`, with some gaps."""

    name: Literal["sedation"] = "sedation"
    subjects: int = Field(16, ge=2)
    """Subjects, each with one recording."""
    steps: PositiveInt = 120
    """The length of each recording, in steps of 5 s."""
    effect: NonNegativeFloat = 1
    """Scales how the EEG follows the index; at 0 it does not."""


@implements(SedationSimulation)
def write(spec: SedationSimulation, folder: Path, seed: int) -> None:
    """An EDF file and a table of events per subject."""
    rows = []
    for number in range(spec.subjects):
        rng = np.random.default_rng([seed, number])
        wandering = gaussian_filter1d(rng.standard_normal(spec.steps), CHANGE_STEPS, mode="wrap")
        depth = np.tanh(3 * wandering)
        shown = spec.effect * depth.repeat(STEP_S * RATE_HZ)
        shape = (len(CHANNELS), len(shown))
        signal = (
            8 * background(rng, shape, RATE_HZ, rng.normal(1.3, 0.05))
            + 12 * rng.lognormal(0, 0.1) * np.exp(shown) * rhythm(rng, shape, RATE_HZ, 2.5, 1.2)
            + 4 * rng.lognormal(0, 0.1) * np.exp(-shown) * rhythm(rng, shape, RATE_HZ, rng.normal(22, 1), 5)
        )
        index = (55 - 35 * depth + rng.normal(0, 2, spec.steps)).round(1)
        index[rng.random(spec.steps) < 0.05] = np.nan
        subject = f"sim-{number + 1:03}"
        write_edf(folder / f"{subject}.edf", rng.lognormal(0, 0.2) * signal, CHANNELS, RATE_HZ)
        table = pd.DataFrame({"onset": STEP_S * np.arange(spec.steps), "duration": STEP_S, "value": index})
        write_table(table, folder / f"{subject}_events.tsv")
        rows.append({"path": f"{subject}.edf", "subject": subject, "events": f"{subject}_events.tsv"})
    write_manifest(folder, rows)
