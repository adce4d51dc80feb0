"""The deep and shallow networks on real EEG: rest against mental arithmetic, tested on unseen subjects.

python -m benchmarks.pathology EEGMAT_FOLDER SCRATCH_FOLDER
"""

import json
import sys

from neurofold.evaluation.summary import summarise_levels
from neurofold.offline import stay_offline
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed, load_study
from neurofold.training.outcome import held_out
from neurofold.transforms.positions import CAP_10_20

SMALL = {
    "preprocessing": {"channels": list(CAP_10_20), "skip_s": 0},
    "training": {"epochs": 8, "batch_size": 16, "schedule": "cosine", "validation_share": 0},
    "folds": {"name": "kfold", "k": 4},
    "compute.backend": "inline",
}
MODELS = [{"name": "deep-convnet", "crop_step": 81}, {"name": "shallow-convnet", "crop_step": 15}]


def main(data: str, scratch: str) -> None:
    stay_offline()
    study, workspace = changed(load_study("pathology", data=data), SMALL), Workspace(scratch)
    for model in MODELS:
        prepared = preprocess(changed(study, {"model": model}), workspace)
        folds, _ = train_folds(workspace, prepared, prepared.plan.folds)
        levels = summarise_levels(held_out(folds), prepared.cohort.study, prepared.cohort.classes, True)
        figures = levels["recording"].model_dump(include={"count", "metrics", "intervals"})
        print(json.dumps({"model": model["name"], **figures}), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
