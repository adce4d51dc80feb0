"""Building blocks of simulated EEG, and writing it as real files."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pandas as pd

from neurofold.storage.tables import write_table


def shaped_noise(rng: np.random.Generator, shape: tuple[int, ...], amplitudes: np.ndarray) -> np.ndarray:
    """Gaussian noise of unit variance along the last axis, with this amplitude at each rfft frequency."""
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(shape)) * amplitudes, shape[-1])
    return noise / np.sqrt(np.mean(np.square(amplitudes)))


def background(
    rng: np.random.Generator, shape: tuple[int, ...], rate_hz: float, exponent: float = 1.3
) -> np.ndarray:
    """Noise whose power falls as 1 / f ** exponent above 1 Hz."""
    return shaped_noise(rng, shape, np.maximum(np.fft.rfftfreq(shape[-1], 1 / rate_hz), 1) ** (-exponent / 2))


def rhythm(
    rng: np.random.Generator, shape: tuple[int, ...], rate_hz: float, peak_hz: float, width_hz: float
) -> np.ndarray:
    """A rhythm that waxes and wanes: noise in a Gaussian band."""
    frequencies = np.fft.rfftfreq(shape[-1], 1 / rate_hz)
    return shaped_noise(rng, shape, np.exp(-0.5 * ((frequencies - peak_hz) / width_hz) ** 2))


def write_edf(
    path: Path,
    microvolts: np.ndarray,
    channels: Sequence[str],
    rate_hz: float,
    start: datetime | None = None,
    annotations: Sequence[tuple[float, float | None, str]] = (),
) -> None:
    """Write (channels, samples) as EDF+, with annotations as (onset_s, duration_s, text)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(
        [
            edfio.EdfSignal(row, rate_hz, label=name, physical_dimension="uV")
            for name, row in zip(channels, microvolts, strict=True)
        ],
        recording=edfio.Recording(startdate=start.date() if start else None, equipment_code="simulated"),
        starttime=start.time() if start else None,
        annotations=[edfio.EdfAnnotation(*annotation) for annotation in annotations],
    ).write(path)


def write_manifest(folder: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write manifest.csv. Its `simulated` column marks every figure that is ever made from this cohort."""
    write_table(pd.DataFrame(rows).assign(simulated="true"), folder / "manifest.csv")
