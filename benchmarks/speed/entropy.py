"""Band entropies, for the four measures that antropy has too."""

import antropy
import numpy as np
from scipy import signal as dsp

from benchmarks.measure import Bench, Result, agree, public_data
from neurofold.data.preprocessing.segments import featurise
from neurofold.features.entropies import bands_of
from neurofold.study.load import changed, load_study

RATE_HZ, SAMPLES = 512, 10240


def with_antropy(signals: np.ndarray, bands: list[tuple[float, float]]) -> np.ndarray:
    """(signals, bands, 4), in nats."""
    rows = []
    for low, high in bands:
        edges, kind = ([low, high], "bandpass") if high < RATE_HZ / 2 else (low, "highpass")
        sections = dsp.butter(3, edges, kind, fs=RATE_HZ, output="sos")
        filtered = dsp.sosfiltfilt(sections, signals.astype(float), padtype="even", padlen=2 * RATE_HZ)
        rows.append(
            [
                (
                    antropy.spectral_entropy(x, RATE_HZ) * np.log(2),
                    antropy.app_entropy(x, 2),
                    antropy.sample_entropy(x, 2),
                    antropy.perm_entropy(x, 3) * np.log(2),
                )
                for x in np.ascontiguousarray(filtered)
            ]
        )
    return np.swapaxes(rows, 0, 1)


def entropy(bench: Bench) -> Result:
    """On a focal and a non-focal pair of Bern-Barcelona, or on random walks where that set is absent."""
    if folder := public_data("bern-barcelona"):
        paths = sorted(folder.glob("Data_*.txt"))
        signals, source = (
            np.vstack([np.loadtxt(paths[i], delimiter=",").T for i in (0, -1)]),
            "Bern-Barcelona",
        )
    else:
        signals, source = np.random.default_rng(0).normal(size=(4, SAMPLES)).cumsum(axis=1), "simulated"
    signals = signals[: bench.size(4, 1), : bench.size(SAMPLES, 2048)].astype(np.float32)
    transform = {"name": "entropies", "measures": ["shannon", "approximate", "sample", "permutation"]}
    settings = {"preprocessing.rate_hz": RATE_HZ, "preprocessing.segment": [transform]}
    spec = changed(load_study("focus-entropy"), settings).preprocessing
    bands = bands_of(spec.segment[0], RATE_HZ)
    sides = lambda: featurise(spec, signals[:, None])[:, 0], lambda: with_antropy(signals, bands)
    error = agree("entropies", sides[0](), sides[1](), 1e-5)
    work = f"{len(bands)} bands of {len(signals)} {source} signals"
    return Result.of(work, *bench.race(*sides, rounds=2), error=error)
