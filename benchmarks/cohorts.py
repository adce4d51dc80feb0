"""Simulated recordings of any length. A few minutes are repeated, which is quicker than simulating hours."""

from pathlib import Path

import edfio
import numpy as np

from neurofold.simulate.cohort import simulate
from neurofold.simulate.signals import write_edf
from neurofold.study.load import load_study
from neurofold.study.schema import Study

MINUTES = 6


def rodents(folder: Path, minutes: float) -> Study:
    """Two animals at 512 Hz, each with a file of either class. The study has the laptop's small network."""
    simulation = f"{{stimulated: 2, controls: 0, minutes: {MINUTES}, days: [-2, 7], brief_days: []}}"
    settings = (f"simulation={simulation}", "compute.backend=inline", "training.epochs=1")
    study = simulate("epileptogenesis", folder, settings)
    for path in sorted(folder.rglob("*.edf")):
        file = edfio.read_edf(path, lazy_load_data=False)
        [signal] = file.signals
        repeated = np.resize(
            signal.data.astype(np.float32), (1, round(60 * minutes * signal.sampling_frequency))
        )
        write_edf(path, repeated, [signal.label], signal.sampling_frequency, file.startdatetime)
    return load_study(str(study))
