"""Spike detectors on simulated spikes in real background EEG, tested on unseen subjects.

python -m benchmarks.spikes EEGMAT_FOLDER SCRATCH_FOLDER [--share 0.05] [--snr 2 3 4] [--detectors transient]
"""

import argparse
import json
import time
from pathlib import Path

from neurofold.offline import stay_offline
from neurofold.report.analyses.detection import DetectionAnalysis, section
from neurofold.report.results import Results
from neurofold.simulate.cohort import simulate
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed, load_study
from neurofold.training.outcome import held_out

SMALL = {"folds.k": 3, "training.epochs": 10, "training.epoch_size": 1024, "compute.backend": "inline"}
VARIANTS = load_study("spikes").variants
DETECTORS = {
    "transient": {},
    "small-cnn": VARIANTS["small-cnn"] | {"training.epoch_size": 256},
    "small-cnn-balanced": {"model": "small-cnn"},
    "small-cnn-along-time": VARIANTS["small-cnn-along-time"],
    "vgg": VARIANTS["vgg"] | {"model.width": 4, "training.batch_size": 32, "training.learning_rate": 0.001},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("background", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--share", type=float, default=0.05)
    parser.add_argument("--snr", type=float, nargs="+", default=[2, 3, 4, 6, 10])
    parser.add_argument("--detectors", nargs="+", choices=DETECTORS, default=list(DETECTORS))
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    stay_offline()
    cohort = given.scratch / "-".join(f"{number:g}" for number in (given.seed, given.share, *given.snr))
    settings = {"background": str(given.background), "share": given.share, "snr": given.snr}
    if not (cohort / "study.yaml").exists():
        simulate(
            "spikes",
            cohort,
            [f"seed={given.seed}", f"simulation={json.dumps(settings | {'copies': 3, 'raters': 1})}"],
        )
    study, workspace = (
        changed(load_study(str(cohort / "study.yaml")), SMALL),
        Workspace(given.scratch / "work"),
    )
    for name in given.detectors:
        prepared = preprocess(changed(study, DETECTORS[name]), workspace)
        started_s = time.process_time()
        folds, _ = train_folds(workspace, prepared, prepared.plan.folds)
        cpu_s = round(time.process_time() - started_s)
        results = Results(
            workspace, prepared.cohort, prepared.summaries, tuple(folds), folds[0], held_out(folds), {}
        )
        figures = section(DetectionAnalysis(), results).values
        facts = {"segments": len(results.predictions), "parameters": folds[0].info.facts["parameters"]}
        print(json.dumps({"detector": name, "cpu_s": cpu_s, **facts, **figures}), flush=True)


if __name__ == "__main__":
    main()
