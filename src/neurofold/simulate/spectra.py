"""A cohort of MR spectra with patient-level labels, so that many voxels labelled tumour are healthy."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from neurofold.simulate.signals import write_manifest
from neurofold.study.kinds import (
    Simulation,
)
from neurofold.study.spec import implements

PPM = np.linspace(4.23, 0.49, 288)
# For each peak: position and half-width in ppm, height in healthy tissue, and log change in tumour.
PEAKS = {
    "Cr2": (3.93, 0.03, 0.35, -0.25),
    "mI": (3.56, 0.04, 0.25, 0.3),
    "Cho": (3.20, 0.03, 0.5, 0.5),
    "Cr": (3.03, 0.03, 0.55, -0.25),
    "Glx": (2.30, 0.09, 0.18, 0.0),
    "NAA": (2.01, 0.03, 1.0, -0.6),
    "Lac": (1.30, 0.05, 0.08, 0.7),
    "Lip": (0.90, 0.09, 0.07, 0.6),
}


class SpectraSimulation(Simulation):
    """A table of MR spectra; some of a patient's voxels hold tumour tissue, and all carry the label."""

    name: Literal["spectra"] = "spectra"
    subjects: int = Field(80, ge=2)
    """Patients; every other one has a tumour."""
    spectra_mean: PositiveFloat = 8
    """The mean number of spectra per patient."""
    spectra_sd: PositiveFloat = 6
    """Its standard deviation."""
    tumor_share: float = Field(0.5, gt=0, le=1)
    """The mean share of a tumour patient's voxels that hold tumour."""
    effect: NonNegativeFloat = 1
    """Scales the difference between tumour and healthy tissue."""


@implements(SpectraSimulation)
def write(spec: SpectraSimulation, folder: Path, seed: int) -> None:
    """One table, whose `tissue` column tells what each voxel really holds."""
    centres, widths, heights, changes = np.array(list(PEAKS.values())).T
    rows = []
    for number in range(spec.subjects):
        rng = np.random.default_rng([seed, number])
        count = max(
            round(
                rng.gamma((spec.spectra_mean / spec.spectra_sd) ** 2, spec.spectra_sd**2 / spec.spectra_mean)
            ),
            1,
        )
        affected = np.zeros(count, bool)
        if number % 2:
            affected = rng.random(count) < spec.tumor_share * rng.uniform(0.5, 1.5)
            affected[rng.integers(count)] = True
        own_heights, own_widths = heights * rng.lognormal(0, 0.22, len(PEAKS)), widths * rng.lognormal(0, 0.2)
        for tumour in affected:
            levels = own_heights * rng.lognormal(spec.effect * tumour * rng.uniform(0.5, 1.5) * changes, 0.18)
            lines = 1 / (1 + ((PPM[:, None] - centres - rng.normal(0, 0.008)) / own_widths) ** 2)
            baseline = np.polynomial.Chebyshev(rng.normal(0, 0.03, 5), domain=PPM[[0, -1]])(PPM)
            values = lines @ levels + baseline + rng.normal(0, 0.04, len(PPM))
            row = {"subject": f"sim-{number + 1:03}", "label": ("non-tumor", "tumor")[number % 2]}
            points = {f"{ppm:.4f}": round(value, 5) for ppm, value in zip(PPM, values, strict=True)}
            rows.append(row | {"tissue": "tumor" if tumour else "healthy"} | points)
    write_manifest(folder, rows)
