"""Distillation against plain training on the demo's simulated cohort, where each voxel's tissue is known."""

import argparse
import json
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.stats import ttest_1samp
from sklearn.metrics import roc_auc_score

from benchmarks.papers import cohorts
from benchmarks.papers.running import trained
from neurofold._internal.offline import stay_offline
from neurofold.study.load import changed, load_study
from neurofold.study.schema import Study

KEYS = ["subject", "spectrum"]
FIGURES = ["patient_auc", "tissue_auc", "tissue_accuracy"]


def methods(demo: Study) -> dict[str, dict[str, Any]]:
    """Plain training has no mixtures, so it gets more epochs, for as many steps."""
    epochs = round(demo.training.epochs * (1 + demo.training.strategy.model_dump()["factor"]))
    return {
        "plain": {"training.strategy": "plain", "training.epochs": epochs},
        "distilled": {},
        "distilled-only": {"training.strategy.train_on": "distilled"},
        "blend": demo.variants["blend"],
    }


def measure(seed: int, scratch: Path) -> list[dict[str, Any]]:
    """A line for each method. The seed gives the cohort, its folds and the first weights."""
    folder = cohorts.spectra(scratch, seed)
    demo = changed(load_study(str(folder / "study.yaml")), {"compute.backend": "inline"})
    table = pd.read_csv(folder / "manifest.csv", usecols=["subject", "tissue"])
    truth = table.assign(spectrum=table.groupby("subject").cumcount(), tumour=table["tissue"] == "tumor")
    lines = []
    for name, changes in methods(demo).items():
        results, seconds = trained(changed(demo, changes), None, scratch)
        spectra = results.predictions.merge(truth, on=KEYS, validate="one_to_one")
        line = {
            "method": name,
            "seed": seed,
            "patient_auc": results.levels["subject"].metrics["auc"],
            "tissue_auc": roc_auc_score(spectra["tumour"], spectra["p1"]),
            "tissue_accuracy": ((spectra["p1"] > 0.5) == spectra["tumour"]).mean(),
            "core_seconds": round(seconds),
        }
        tables = [fold.table("ccr") for fold in results.folds]
        if rates := [table for table in tables if table is not None]:
            labelled = pd.concat(rates).merge(truth, on=KEYS).query("label == 1")
            line["healthy_before"] = 1 - labelled["tumour"].mean()
            line["healthy_after"] = 1 - labelled["tumour"][labelled["distilled"]].mean()
        lines.append(line)
    return lines


def summary(lines: pd.DataFrame) -> list[dict[str, Any]]:
    """Each method's means, and its leads over plain training with 95% intervals over the seeds."""
    table, found = lines.set_index(["method", "seed"]), []
    for name in lines["method"].unique():
        line = {"method": name, "simulated": True, **table.loc[name].mean().dropna()}
        for figure in FIGURES if name != "plain" else ():
            leads = table.loc[name][figure] - table.loc["plain"][figure]
            line[f"{figure}_lead"] = [leads.mean(), *ttest_1samp(leads, 0).confidence_interval()]
        found.append(line)
    return found


def main() -> None:
    """Print a JSON line for each method and seed, then one for each method."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers.distillation", description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="how many cohorts are simulated")
    parser.add_argument("--scratch", type=Path, default=Path(".neurofold/papers"), help="keeps the folds")
    given = parser.parse_args()
    if given.seeds < 2:
        parser.error("an interval needs at least two seeds")
    stay_offline()
    given.scratch.mkdir(parents=True, exist_ok=True)
    lines = []
    for seed in range(given.seeds):
        for line in measure(seed, given.scratch.resolve()):
            lines.append(line)
            print(json.dumps(line), flush=True)
    for line in summary(pd.DataFrame(lines)):
        print(json.dumps(line))


if __name__ == "__main__":
    main()
