"""Large cohorts through the five steps, each in a process of its own as on a cluster.

Run `python -m benchmarks.scale_cohorts NAME`, with `--share 0.1` for a tenth of the size.
The simulators are imported where they are used, or they would count in the peak memory of every step.
"""

import argparse
import json
import pkgutil
import sys
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import edfio
import numpy as np
import yaml

from benchmarks.processes import cost_of
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study

STEPS = ("validate", "preprocess", "train", "evaluate", "register")
RECORDINGS, DURATION_S = 3000, 20
ANIMALS, DAYS, RATE_HZ = 7, 67, 4


def recordings(folder: Path, share: float) -> dict[str, Any]:
    """The `eeg` preset on 300 and on 3,000 short recordings. It runs inline, so that all work is counted."""
    from neurofold.simulate.cohort import simulate

    figures = {}
    for count in round(share * RECORDINGS / 10), round(share * RECORDINGS):
        size = f"simulation={{subjects: {count}, duration_s: {DURATION_S}, laptop: {{}}}}"
        simulate("eeg", folder / str(count) / "data", [size, "compute.backend=inline"])
        figures[f"{count} recordings"] = through(STEPS, folder / str(count))
    return figures


def predictions(folder: Path, share: float) -> dict[str, Any]:
    """The staging preset with all its analyses, on as many segments as 11,000 hours give."""
    rodents(folder / "data", max(round(share * DAYS), 6))
    figures = through(STEPS[:4], folder)
    [metrics] = folder.glob("workspace/reports/*/metrics.json")
    counted = json.loads(metrics.read_text())["levels"]["segment"]["count"]
    return {f"{counted:,} labelled segments": figures}


def rodents(folder: Path, days: int) -> None:
    """Daily files at a very low rate, which spares the signal's cost and keeps that of each segment.

    It is the hard case: nearly all segments have a label, and as that changes within files, every segment
    gets an answer and a part in each metric.
    """
    from neurofold.simulate.signals import write_manifest

    first, rows, samples = datetime(2020, 1, 1), [], 86_400 * RATE_HZ
    for animal, day in np.ndindex(ANIMALS, days):
        noise = np.random.default_rng([animal, day]).normal(0, 50, samples + 1)
        rows.append({"path": f"rat-{animal}/day-{day:02}.edf", "subject": f"rat-{animal}"})
        signal = noise[1:] + (2 * day / days - 1) * noise[:-1]
        path = folder / rows[-1]["path"]
        path.parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(
            [edfio.EdfSignal(signal, RATE_HZ, label="EEG DG", physical_dimension="uV")],
            recording=edfio.Recording(startdate=(first + timedelta(days=day)).date()),
            data_record_duration=600,
        ).write(path)
    write_manifest(folder, rows)
    events = f"{first + timedelta(hours=12)},{first + timedelta(days=days)}"
    lines = [f"rat-{animal},{events}\n" for animal in range(ANIMALS)]
    (folder / "timeline.csv").write_text("".join(["subject,stimulation,first_seizure\n", *lines]))
    third = (days - 1) // 3
    windows = [
        {"name": name, "from_days": number * third, "to_days": (number + 1) * third}
        for number, name in enumerate(("baseline", "early", "late"))
    ]
    study = {
        "extends": "epileptogenesis-staging",
        "data": {"path": "."},
        "labels": {"windows": windows},
        "preprocessing": {"rate_hz": RATE_HZ, "signal": []},
        "model": {"widths": [4], "kernel": 3},
        "training": {"epochs": 1, "epoch_size": 8192, "learning_rate": 0.02},
        "folds": {"name": "kfold", "k": 3},
        "compute": {"backend": "inline"},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))


def step(name: str, folder: Path) -> None:
    """Do one step. It finds the earlier ones done."""
    study = load_study(str(folder / "data" / "study.yaml"))
    pkgutil.resolve_name(f"neurofold.steps.{name}:{name}")(study, Workspace(folder / "workspace"))


def through(steps: tuple[str, ...], folder: Path) -> dict[str, dict[str, float]]:
    """Each step's cost."""
    costs = {}
    for name in steps:
        costs[name] = cost_of(step, name, folder)._asdict()
        print(folder.name, name, costs[name], file=sys.stderr)
    return costs


def main() -> None:
    """Print a line for each step and size."""
    cases = {"recordings": recordings, "predictions": predictions}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale_cohorts", description=__doc__)
    parser.add_argument("name", choices=cases)
    parser.add_argument("--share", type=float, default=1, help="of the full size")
    parser.add_argument("--keep", type=Path, help="an empty folder in which to leave data and workspace")
    given = parser.parse_args()
    with TemporaryDirectory(prefix="neurofold-bench-") as scratch:
        for size, costs in cases[given.name](given.keep or Path(scratch), given.share).items():
            for name, cost in costs.items():
                print(
                    f"{size}  {name:<11}{cost['seconds']:>7.1f} s{cost['cpu_s']:>7.1f} s of CPU"
                    f"{cost['peak_mb']:>7.0f} MB"
                )


if __name__ == "__main__":
    main()
