"""Cohorts of healthy recordings in which the "patients" only blink or clench their jaw more."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfilt
from scipy.signal.windows import tukey
from scipy.stats import median_abs_deviation

from neurofold.electrodes.montage import Montage
from neurofold.readers.formats import parse
from neurofold.readers.recording import Hints, Recording
from neurofold.readers.roles import roles
from neurofold.simulate.signals import shaped_noise, write_edf

EYES = np.array([[-0.35, 0.9, -0.25], [0.35, 0.9, -0.25]])
TEMPLES = np.array([[-0.95, 0.25, -0.15], [0.95, 0.25, -0.15]])
FEW, MANY = (0, 0.2), (0.5, 1)
"""The ranges of a recording's dose. At 1 it has 30 blinks and 8 clenches a minute."""


def _reach(positions: np.ndarray, sources: np.ndarray, width: float) -> np.ndarray:
    """(electrodes,): how much of the sources each gets, falling from about 1 at the nearest of a full cap."""
    distances = np.linalg.norm(positions[:, None] - sources, axis=-1).min(axis=1)
    return np.exp(-(distances - 0.25).clip(0) / width)


def blinks(
    rng: np.random.Generator, positions: np.ndarray, samples: int, rate_hz: float, count: int
) -> np.ndarray:
    """(electrodes, samples), in units of the background. The lid closes faster than it opens."""
    trace, slot_s = np.zeros(samples), samples / rate_hz / max(count, 1)
    for onset_s in (np.arange(count) + rng.uniform(0, 0.6, count)) * slot_s:
        phase = (np.arange(samples) / rate_hz - onset_s).clip(0) / rng.uniform(0.09, 0.14)
        trace += rng.uniform(12, 24) * (phase * np.exp(1 - phase)) ** 3
    return _reach(positions, EYES, 0.4)[:, None] * trace


def clenching(
    rng: np.random.Generator, positions: np.ndarray, samples: int, rate_hz: float, count: int
) -> np.ndarray:
    """Likewise. Bursts of one to three seconds, strongest at 30 to 100 Hz, and unlike at each electrode."""
    envelope, slot = np.zeros(samples), samples // max(count, 1)
    for start in ((np.arange(count) + rng.uniform(0, 0.5, count)) * slot).astype(int):
        burst = envelope[start : start + round(rng.uniform(1, 3) * rate_hz)]
        burst += rng.uniform(2.5, 5) * tukey(len(burst), 0.3)
    hz = np.fft.rfftfreq(samples, 1 / rate_hz)
    noise = shaped_noise(rng, (len(positions), samples), hz**2 / (hz**2 + 30**2) / (1 + (hz / 100) ** 2))
    return _reach(positions, TEMPLES, 0.45)[:, None] * envelope * noise


PLANTS = {"blinks": (blinks, 30), "clenching": (clenching, 8)}
"""Each with its count per minute at a dose of 1."""


def planted(
    rng: np.random.Generator,
    values: np.ndarray,
    names: Sequence[str],
    rate_hz: float,
    doses: dict[str, float],
) -> np.ndarray:
    """(electrodes, samples) with a dose of each of some `PLANTS`, sized by the recording's own background."""
    positions = np.array(
        [one.position for one in Montage.of(tuple(names), ("scalp",) * len(names)).electrodes]
    )
    local = sosfilt(butter(2, 1, "high", fs=rate_hz, output="sos"), values - values.mean(axis=0))
    size, samples = np.median(median_abs_deviation(local, axis=1, scale="normal")), values.shape[1]
    for name, dose in doses.items():
        plant, per_minute = PLANTS[name]
        count = round(dose * per_minute * samples / rate_hz / 60)
        values = values + size * plant(rng, positions, samples, rate_hz, count)
    return values


def scalp_of(path: Path) -> tuple[np.ndarray, list[str], float]:
    """A file's scalp electrodes, their names and their rate."""
    recording = parse(path, Hints())
    assert isinstance(recording, Recording)
    every = zip(recording.channels, roles(recording.channels), strict=True)
    scalp = {role.label: channel for channel, role in every if not role.reason and "-" not in role.label}
    values = np.array([channel.read(0, channel.samples) for channel in scalp.values()], float)
    return values, list(scalp), next(iter(scalp.values())).rate_hz


def one_class(cohort: Path, label: str) -> list[Path]:
    """A recording of each subject with that label in a folder's manifest.csv."""
    rows = pd.read_csv(cohort / "manifest.csv")
    return [cohort / path for path in rows[rows["label"] == label].drop_duplicates("subject")["path"]]


def write_cohort(
    folder: Path,
    recordings: Sequence[Path],
    artefacts: Sequence[str] = tuple(PLANTS),
    *,
    confounded: bool = True,
    seed: int = 0,
) -> Path:
    """Call every other recording a patient's, and give half of all `MANY` artefacts and the rest `FEW`.

    That half are the patients if `confounded`, and else half of each class, which is the null control.
    """
    rng, rows = np.random.default_rng(seed), []
    for number, place in enumerate(rng.permutation(len(recordings))):
        values, names, rate_hz = scalp_of(recordings[place])
        is_patient = number % 2
        has_many = is_patient if confounded else number // 2 % 2
        doses = {name: rng.uniform(*(MANY if has_many else FEW)) for name in artefacts}
        subject = f"s{number:03}"
        write_edf(folder / f"{subject}.edf", planted(rng, values, names, rate_hz, doses), names, rate_hz)
        rows.append(
            {"path": f"{subject}.edf", "subject": subject, "label": ("control", "patient")[is_patient]}
        )
    pd.DataFrame(rows).to_csv(folder / "manifest.csv", index=False)
    return folder
