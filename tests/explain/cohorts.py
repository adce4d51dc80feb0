"""Cohorts with a difference that is planted in a known band and place."""

import numpy as np

from neurofold.simulate.signals import background, rhythm, write_edf, write_manifest
from neurofold.study.load import load_study

CHANNELS = ("Fp1", "Fp2", "C3", "C4", "T3", "T4", "O1", "O2")
RATE_HZ = 100


def planted_eeg(folder, plants, *overrides, subjects=30, seconds=24, seed=0, reference=0, classes=("a", "b")):
    """`plants` has (class, Hz, channels, microvolts). All subjects differ in loudness, slope and alpha."""
    rows, shape = [], (len(CHANNELS), seconds * RATE_HZ)
    for number in range(subjects):
        rng, label = np.random.default_rng([seed, number]), number % len(classes)
        signal = 12 * background(rng, shape, RATE_HZ, rng.normal(1.3, 0.1))
        signal += 6 * rng.lognormal(0, 0.3) * rhythm(rng, shape, RATE_HZ, rng.normal(10, 0.6), 0.7)
        for _, hz, names, size in (plant for plant in plants if plant[0] == label):
            wave = rhythm(rng, (len(names), shape[1]), RATE_HZ, hz, 0.8)
            signal[[CHANNELS.index(name) for name in names]] += size * rng.uniform(0.7, 1.3) * wave
        signal += reference * background(rng, (1, shape[1]), RATE_HZ)
        write_edf(folder / f"s{number}.edf", rng.lognormal(0, 0.15) * signal, CHANNELS, RATE_HZ)
        rows.append({"path": f"s{number}.edf", "subject": f"s{number}", "label": classes[label]})
    write_manifest(folder, rows)
    quick = [f"name={folder.name}", "compute.backend=inline", "preprocessing.stride_s=4", "gate.minimum={}"]
    return load_study("eeg", data=str(folder), overrides=[*quick, *overrides])


def planted_mrs(folder, ppm, height, *overrides, subjects=40, seed=0):
    """Every subject has three peaks of their own height, and the second class a further one at `ppm`."""
    axis, rows = np.linspace(4.2, 0.5, 128), []

    def peak(centre):
        return 1 / (1 + ((axis - centre) / 0.04) ** 2)

    for number in range(subjects):
        rng = np.random.default_rng([seed, number])
        own = sum(
            size * rng.lognormal(0, 0.2) * peak(at) for at, size in {2.01: 1, 3.03: 0.6, 3.2: 0.5}.items()
        )
        for _ in range(3):
            values = own + number % 2 * height * peak(ppm) + rng.normal(0, 0.04, len(axis))
            points = {f"{at:.4f}": round(value, 5) for at, value in zip(axis, values, strict=True)}
            rows.append({"subject": f"s{number}", "label": "ab"[number % 2]} | points)
    write_manifest(folder, rows)
    quick = [f"name={folder.name}", "compute.backend=inline", "gate.minimum={}"]
    return load_study("mrs", data=str(folder), overrides=[*quick, *overrides])
