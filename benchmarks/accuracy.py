"""The general presets, unchanged, on three public data sets, over several seeds."""

import argparse
import json
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import public_data
from neurofold.cli.terminal import quiet
from neurofold.compute.ray_cluster import ray_scope
from neurofold.evaluation.summary import Level, summarise_levels
from neurofold.offline import stay_offline
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from neurofold.training.outcome import held_out

SETS = {
    "bonn": ("eeg", "bonn", "recording", "accuracy", 0.96),
    "eegmat": ("eeg", "eegmat", "recording", "auc", 0.80),
    "frankfurt-mrs": ("mrs", "frankfurt-mrs/spectra.csv", "subject", "auc", 0.72),
}


def figures(preset: str, data: Path, overrides: list[str], workspace: Workspace) -> dict[str, Level]:
    """What `neurofold run` reports, without its final model, report and registration."""
    prepared = preprocess(load_study(preset, data=str(data), overrides=overrides), workspace)
    cohort, (folds, _) = prepared.cohort, train_folds(workspace, prepared, prepared.plan.folds)
    return summarise_levels(held_out(folds), cohort.study, cohort.classes, cohort.has_subjects)


def main() -> None:
    """Print a JSON line for each set."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SET", help=f"of {', '.join(SETS)}; all by default")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--workspace", help="keep the folds here")
    given = parser.parse_args()
    stay_offline()
    with TemporaryDirectory(prefix="neurofold-bench-") as folder, ray_scope():
        workspace = Workspace(given.workspace or folder)
        for name in given.names or SETS:
            preset, place, level, metric, target = SETS[name]
            if (data := public_data(place)) is None:
                parser.error(f"{place} is not in NEUROFOLD_TEST_DATA")
            start = time.monotonic()
            with quiet(workspace.local):
                runs = [
                    figures(preset, data, [*given.set, f"seed={s}"], workspace)[level] for s in given.seeds
                ]
            values = [run.metrics[metric] for run in runs]
            found = {
                "set": name,
                "measure": f"{level} {metric}",
                "target": target,
                "mean": np.mean(values),
                "sd": np.std(values, ddof=len(values) > 1),
                "seeds": values,
                "mean_interval": np.mean([run.intervals[metric] for run in runs], axis=0).tolist(),
                "seconds_per_seed": round((time.monotonic() - start) / len(runs)),
            }
            print(json.dumps(found), flush=True)


if __name__ == "__main__":
    main()
