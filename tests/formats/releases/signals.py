"""Simulated recordings from plain NumPy, whose `RandomState` never changes. The stored answers rest on these.

`effect` is 0 for a control and 1 for a case. Probes lie between, so that their answers are not saturated.
"""

import numpy as np
from edfio import Edf, EdfSignal

FEW = ["O1", "C3", "Fz", "T8", "ECG"]
ROWS = {"AF": "73z48", "F": "7531z2468", "FC": "531z246", "C": "531z246", "CP": "531z246", "P": "97531z2468"}
CAP = [
    *("Fp1", "Fpz", "Fp2", "F9", "F10", "FT9", "FT7", "FT8", "FT10", "T7", "T8"),
    *(row + place for row, places in ROWS.items() for place in places),
    *("P10", "TP7", "TP8", "PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2", "Iz"),
]
PROBES = (0.35, 0.5, 0.65)


def write_eeg(path, names, effect, seed, rate=128, step=1):
    """Noise and three rhythms, each with its pattern over the channels. A case has more of the slowest."""
    random, times, places = np.random.RandomState(seed), np.arange(16 * rate) / rate, np.arange(len(names))
    x = 8 * random.randn(len(names), len(times))
    for hz, size, turn in ((3, 3 + 6 * effect, 0.9), (6, 9 - 4 * effect, 2.3), (10.5, 8, 0.4)):
        phase = 2 * np.pi * hz * times + np.cumsum(random.randn(len(times))) * 2 / np.sqrt(rate)
        pattern = size * (1 + 0.1 * random.randn()) * (0.3 + np.cos(turn * places))
        x += pattern[:, None] * np.sin(phase + 0.3 * places[:, None])
    scale = {"physical_dimension": "uV", "physical_range": (-200, 200)}
    signals = [EdfSignal(row, rate, label=name, **scale) for name, row in zip(names, x, strict=True)]
    Edf(signals[::step]).write(path)
    return path


def write_spectra(path, effects, seed):
    """A table with a subject for each effect. A case has more choline and less NAA."""
    random, ppm = np.random.RandomState(seed), np.linspace(4.2, 0.5, 96)
    lines = [",".join(["subject", "label", *(f"{value:.4f}" for value in ppm)])]
    for number, effect in enumerate(effects):
        sizes = np.array([1 - 0.3 * effect, 0.6, 0.5 + 0.3 * effect]) + 0.08 * random.randn(3)
        offsets = ppm - np.array([[2.01], [3.03], [3.21]]) + 0.01 * random.randn()
        spectrum = sizes @ (1 / (1 + (offsets / 0.06) ** 2)) + 0.02 * random.randn(len(ppm))
        label = "case" if effect > 0.5 else "control"
        lines.append(",".join([f"s{seed}-{number}", label, *(f"{value:.4f}" for value in spectrum)]))
    path.write_text("\n".join(lines) + "\n")
    return path


def write_probes(model, folder):
    """A file for each probe. The second recording has its channels reversed, and the third another rate."""
    if model in ("mrs", "lab"):
        return [write_spectra(folder / f"{i}.csv", [effect], 100 + i) for i, effect in enumerate(PROBES)]
    names = CAP if model == "dense-cap" else FEW
    return [
        write_eeg(folder / f"{i}.edf", names, effect, 100 + i, (128, 128, 160)[i], (1, -1, 1)[i])
        for i, effect in enumerate(PROBES)
    ]
