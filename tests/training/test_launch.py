"""What folds and a search's trials ask of Ray."""

import pytest

from neurofold.data.folds.plan import Fold
from neurofold.study.load import changed, load_study
from neurofold.training import launch
from neurofold.training.job import Job
from neurofold.training.search import tuning
from neurofold.training.search.trial import Trial
from tests.networks import DENSE_MRS


@pytest.mark.parametrize(
    ("preset", "overrides", "searched", "gpus"),
    [
        ("eeg", [], {}, 0),
        ("mrs", [], {}, 0),
        ("mrs", ["compute.gpus_per_fold=0.5"], {}, 0.5),
        ("mrs", DENSE_MRS, {}, "auto"),
        ("mrs", [*DENSE_MRS, "model=svm"], {}, 0),
        ("eeg", ["model.candidates=[covariance, spectral]"], {}, 0),
        ("eeg", ["model.candidates=[covariance, compact]"], {}, "auto"),
        ("eeg", [], {"model.candidates": ["compact"]}, "auto"),
    ],
)
def test_auto_asks_for_a_gpu_only_for_a_model_that_uses_one(monkeypatch, preset, overrides, searched, gpus):
    asked = []
    for module in (launch, tuning):
        monkeypatch.setattr(module, "run_on_tune", lambda work, items, compute, *_: asked.append(compute))
    study = changed(load_study(preset, overrides=overrides), {"compute.backend": "ray"})
    job = Job(None, study, (), ("a", "b"), Fold.model_construct(), searched)
    launch.run_jobs([job])
    tuning._on_ray([Trial(None, (job,))], study.compute, print)
    assert [compute.gpus_per_fold for compute in asked] == [gpus, gpus]
