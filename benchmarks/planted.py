"""Does the report find a difference that was planted in a known band and place, and nothing in noise?

python -m benchmarks.planted [COHORTS]
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from neurofold._internal.offline import stay_offline
from neurofold.evaluation.scoring import summarise_levels
from neurofold.report.analyses.explanation.reliance import RelianceAnalysis, section
from neurofold.report.results import Results
from neurofold.report.section import Section
from neurofold.simulate.signals import background, rhythm, write_edf, write_manifest
from neurofold.steps.train import train
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from neurofold.study.schema import Study
from neurofold.training.outcome import held_out

CHANNELS = ("Fp1", "Fp2", "C3", "C4", "T3", "T4", "O1", "O2")
RATE_HZ = 100
Plant = tuple[int, float, Sequence[str], float]


def planted_eeg(
    folder: Path,
    plants: Sequence[Plant],
    *overrides: str,
    subjects: int = 30,
    seconds: int = 24,
    seed: int = 0,
    reference: float = 0,
    classes: Sequence[str] = ("a", "b"),
) -> Study:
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


def planted_mrs(
    folder: Path, ppm: float, height: float, *overrides: str, subjects: int = 40, seed: int = 0
) -> Study:
    """Every subject has three peaks of their own height, and the second class a further one at `ppm`."""
    axis, rows = np.linspace(4.2, 0.5, 128), []

    def peak(centre: float) -> np.ndarray:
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


def explained(study: Study, workspace: Workspace) -> tuple[Section, Results]:
    """The section on what the model relies on, without the cost of a whole report."""
    training = train(study, workspace)
    cohort, rows = training.prepared.cohort, held_out(training.folds)
    levels = summarise_levels(rows, cohort.study, cohort.classes, cohort.has_subjects)
    shards = training.prepared.summaries
    results = Results(workspace, cohort, shards, training.folds, training.final, rows, levels)
    return section(RelianceAnalysis(), results), results


def main(cohorts: int) -> None:
    """Print what is called stable in each simulated cohort, with the presets as they are."""
    stay_offline()
    with TemporaryDirectory() as root:
        workspace = Workspace(f"{root}/workspace")
        for seed in range(1, cohorts + 1):
            for kind in ("eeg-null", "eeg-planted", "mrs-null", "mrs-planted"):
                folder = Path(root, f"{kind}-{seed}")
                folder.mkdir()
                planted = kind.endswith("planted")
                if kind.startswith("eeg"):
                    rhythms = [(1, 6, ("O1", "O2"), 6)] if planted else []
                    study = planted_eeg(folder, rhythms, seconds=16, seed=seed)
                else:
                    study = planted_mrs(folder, 1.3, 0.1 if planted else 0, subjects=30, seed=seed)
                found, results = explained(study, workspace)
                auc = results.levels[results.level].metrics["auc"]
                print(f"{kind}\t{seed}\tAUC {auc:.2f}\t{', '.join(found.values['stable']['b'])}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
