"""The general presets on public cohorts, beside peers on the same folds, and the whole command's time."""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import public_data, seconds
from neurofold._internal.offline import stay_offline
from neurofold.cli.terminal import quiet
from neurofold.compute.ray_cluster import ray_scope
from neurofold.evaluation.metrics import score
from neurofold.evaluation.paired import paired_interval
from neurofold.evaluation.pooling import at_level, probability_columns
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from neurofold.training.outcome import held_out

SCRIPT = Path(__file__).with_name("script.py")
PEERS_PYTHON = Path(__file__).parents[1] / ".venv" / "peers" / "bin" / "python"
SETS = {
    "eegmat": ("eeg", "eegmat/manifest.csv", "auc"),
    "dementia": ("eeg", "dementia/manifest.csv", "auc"),
    "adhd": ("eeg", "adhd/manifest.csv", "auc"),
    "seizures": ("eeg", "seizures/manifest.csv", "auc"),
    "bonn": ("eeg", "bonn/manifest.csv", "accuracy"),
    "frankfurt-mrs": ("mrs", "frankfurt-mrs/spectra.csv", "auc"),
}


@dataclass(frozen=True)
class Run:
    """One seed. `table` has a row per recording, or patient's spectra, under its `name` in the manifest."""

    table: pd.DataFrame
    folds: list[list[list[str]]]
    classes: tuple[str, ...]


def cross_validated(preset: str, data: Path, overrides: list[str], workspace: Workspace) -> Run:
    """The scores that `neurofold run` reports, without its final model, report and registration."""
    prepared = preprocess(load_study(preset, data=str(data), overrides=overrides), workspace)
    cohort, (outcomes, _) = prepared.cohort, train_folds(workspace, prepared, prepared.plan.folds)
    names = {member.name: member.subject if member.entry.rows else member.name for member in cohort.members}
    table = at_level(cohort.study.evaluation.pooling, held_out(outcomes), "recording")
    folds = [
        [[names[piece.recording] for piece in side] for side in (fold.train, fold.test)]
        for fold in prepared.plan.folds
    ]
    return Run(table.assign(name=table["recording"].astype(str).map(names)), folds, cohort.classes)


def peers_of(runs: list[Run], data: Path, python: str) -> dict[str, list[pd.DataFrame]]:
    """Each peer's tables, with the rows of each run's."""
    with TemporaryDirectory(prefix="neurofold-peers-") as folder:
        folds, scores = Path(folder, "folds.json"), Path(folder, "scores.npz")
        folds.write_text(json.dumps([run.folds for run in runs]), encoding="utf-8")
        subprocess.run([python, SCRIPT, data, folds, scores], check=True, stdout=subprocess.DEVNULL)
        with np.load(scores) as stored:
            found = dict(stored)
    names, classes = pd.Index(found.pop("names")), pd.Index(found.pop("classes"))

    def table(run: Run, values: np.ndarray) -> pd.DataFrame:
        ordered = values[
            np.ix_([*map(names.get_loc, run.table["name"])], [*map(classes.get_loc, run.classes)])
        ]
        return run.table.assign(**dict(zip(probability_columns(len(classes)), ordered.T, strict=True)))

    return {peer: [table(*pair) for pair in zip(runs, seeds, strict=True)] for peer, seeds in found.items()}


def compared(runs: list[Run], peers: dict[str, list[pd.DataFrame]], metric: str) -> dict[str, Any]:
    """Means over the seeds: of the metric, and of the paired 95% interval of the lead over each peer."""
    values = [score(run.table)[metric] for run in runs]
    found: dict[str, Any] = {
        "mean": np.mean(values),
        "sd": np.std(values, ddof=len(runs) > 1),
        "seeds": values,
    }
    for name, tables in peers.items():
        bounds = [paired_interval(t, run.table, metric, 1000, 0) for t, run in zip(tables, runs, strict=True)]
        mean = np.mean([score(table)[metric] for table in tables])
        found[name] = {
            "mean": mean,
            "lead": found["mean"] - mean,
            "interval": np.mean(bounds, axis=0).tolist(),
        }
    return found


def times(preset: str, data: Path, overrides: list[str], python: str) -> dict[str, float]:
    """Wall seconds of fresh processes: the script, a run in an empty workspace, and predict on one file."""
    # A limit on threads would slow the script alone, and a server's store is not the one that is timed.
    unset = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MLFLOW_TRACKING_URI", "RAY_ADDRESS")
    environment = {name: value for name, value in os.environ.items() if name not in unset}

    def timed(*command: object) -> float:
        call = [str(part) for part in command]
        return seconds(lambda: subprocess.run(call, check=True, env=environment, stdout=subprocess.DEVNULL))

    with TemporaryDirectory(prefix="neurofold-bench-") as folder:
        ours, place = (sys.executable, "-m", "neurofold"), ("--workspace", Path(folder, "workspace"))
        settings = [f"--set={override}" for override in (*overrides, "name=timed")]
        first = pd.read_csv(data, nrows=1)
        if "path" in first:
            one = [data.parent / first["path"][0], *(f"--rate={rate}" for rate in first.get("rate", ()))]
        else:
            one = [Path(folder, "one.csv")]
            first.to_csv(one[0], index=False)
        return {
            "script_s": timed(python, SCRIPT, data),
            "run_s": timed(*ours, "run", preset, "--data", data, *place, *settings),
            "predict_s": timed(*ours, "predict", "timed/1", *one, *place, "--out", folder),
        }


def main() -> None:
    """Print a JSON line for each set."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SET", help=f"of {', '.join(SETS)}; all by default")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--workspace", help="keep the folds here")
    parser.add_argument("--only", choices=("accuracy", "times"), help="both by default")
    parser.add_argument("--rounds", type=int, default=3, help="a time is the median of so many")
    parser.add_argument("--python", help="an interpreter that has aeon, pyRiemann and MNE")
    given = parser.parse_args()
    python = given.python or (
        sys.executable if find_spec("aeon") else PEERS_PYTHON.exists() and str(PEERS_PYTHON)
    )
    if not python:
        parser.error("the peers need aeon and pyRiemann: run `make peers`, or install the `bench` extra")
    stay_offline()
    with TemporaryDirectory(prefix="neurofold-bench-") as folder:
        workspace = Workspace(given.workspace or folder)
        for name in given.names or SETS:
            preset, place, metric = SETS[name]
            data = public_data(place)
            if data is None:
                parser.error(f"{place} is not in NEUROFOLD_TEST_DATA")
            found: dict[str, Any] = {"set": name}
            if given.only != "times":
                with ray_scope(), quiet(workspace.local):
                    seeded = ([*given.set, f"seed={seed}"] for seed in given.seeds)
                    runs = [cross_validated(preset, data, overrides, workspace) for overrides in seeded]
                found["measure"] = metric
                found |= compared(runs, peers_of(runs, data, python), metric)
            if given.only != "accuracy":
                rounds = pd.DataFrame(times(preset, data, given.set, python) for _ in range(given.rounds))
                found |= {**rounds.median(), "rounds": rounds.round(1).to_dict("list")}
            print(json.dumps(found), flush=True)


if __name__ == "__main__":
    main()
