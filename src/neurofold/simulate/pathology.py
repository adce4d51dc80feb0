"""Clinical EEG in which the abnormal recordings have temporal slowing, from barely visible to marked."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from neurofold.electrodes.positions import CAP_10_20, position
from neurofold.simulate.signals import background, rhythm, write_edf, write_manifest
from neurofold.study.kinds import Simulation
from neurofold.study.spec import implements

RATE_HZ = 128
ELECTRODES = (*CAP_10_20, "A1", "A2")


class PathologySimulation(Simulation):
    """Clinical EEG with reports. Abnormal has temporal slowing, weaker occipital alpha and less beta."""

    name: Literal["pathology"] = "pathology"
    subjects: int = Field(80, ge=4)
    """Subjects; every other one is abnormal."""
    duration_s: PositiveInt = 210
    """The length of each recording."""
    test_share: float = Field(0.4, gt=0, lt=1)
    """The share of subjects on the test side of the manifest's split."""
    effect: NonNegativeFloat = 1
    """Scales the difference between the classes; at 0 only the subjects differ."""


@implements(PathologySimulation)
def write(spec: PathologySimulation, folder: Path, seed: int) -> None:
    """One EDF file per subject, with the channel names of the TUH corpus, a split and a report."""
    rows, names = [], [f"EEG {name.upper()}-REF" for name in ELECTRODES]
    tested = 2 * int(np.clip(round(spec.subjects * spec.test_share / 2), 1, spec.subjects // 2 - 1))
    for number in range(spec.subjects):
        rng, abnormal = np.random.default_rng([seed, number]), number % 2
        grade, side = rng.uniform(0.1, 1.5), str(rng.choice(["left", "right", "bilateral"]))
        subject = f"sim-{number + 1:03}"
        signal = clinical_eeg(rng, spec.duration_s * RATE_HZ, RATE_HZ, spec.effect * abnormal * grade, side)
        write_edf(folder / f"{subject}.edf", signal, names, RATE_HZ)
        extent = "A small amount of" if grade < 0.5 else "Moderate" if grade < 1 else "Marked"
        state = rng.choice(["wakefulness", "wakefulness and drowsiness"])
        rows.append(
            {
                "path": f"{subject}.edf",
                "subject": subject,
                "label": ("normal", "abnormal")[abnormal],
                "split": "test" if number < tested else "train",
                "report": f"Abnormal EEG in {state}. {extent} {side} temporal slowing."
                if abnormal
                else f"Normal EEG in {state}.",
            }
        )
    write_manifest(folder, rows)


def clinical_eeg(
    rng: np.random.Generator, samples: int, rate_hz: float, severity: float = 0, side: str = "bilateral"
) -> np.ndarray:
    """(electrodes, samples) in uV. Every rhythm is present in health too, at a strength of the subject's."""

    def source(place: str, width: float, peak_hz: float, width_hz: float) -> np.ndarray:
        return scalp_field(place, width)[:, None] * rhythm(rng, (1, samples), rate_hz, peak_hz, width_hz)

    shape = (len(ELECTRODES), samples)
    conduction = np.array([scalp_field(name, 0.45) for name in ELECTRODES])
    conduction /= np.linalg.norm(conduction, axis=1, keepdims=True)
    beta_uv = 3 * rng.lognormal(-0.3 * severity, 0.25)
    signal = conduction @ (
        12 * background(rng, shape, rate_hz, rng.normal(1.3, 0.1))
        + beta_uv * rhythm(rng, shape, rate_hz, 20, 4)
    )
    alpha_uv, alpha_hz = 16 * rng.lognormal(-0.4 * severity, 0.35), rng.normal(10.2, 0.7)
    for temporal, occipital, hemisphere in ("T3", "O1", "left"), ("T4", "O2", "right"):
        slowing_uv = 3 * rng.lognormal(0, 0.4) + 12 * severity * (side in {hemisphere, "bilateral"})
        signal += alpha_uv * source(occipital, 0.6, alpha_hz, 0.7)
        signal += slowing_uv * source(temporal, 0.5, rng.uniform(1.5, 3), 0.8)
        signal += 0.7 * slowing_uv * source(temporal, 0.5, rng.uniform(5, 6.5), 0.8)
    return rng.lognormal(0, 0.2) * (signal + rng.normal(0, 1.5, shape))


def scalp_field(centre: str, width: float) -> np.ndarray:
    """A Gaussian on the unit sphere, at each electrode."""
    places = np.array([position(name) for name in ELECTRODES])
    return np.exp(-0.5 * np.square(places - places[ELECTRODES.index(centre)]).sum(axis=1) / width**2)
