import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import roc_auc_score

from neurofold.data.preprocessing.examples import Examples
from neurofold.models.base import Shape
from neurofold.study.load import changed, load_study
from neurofold.training.context import Context
from neurofold.training.trained import strategy_of

SHAPE = Shape((2, 128), 2, 64)


def cohort(subjects, seed, coupling=0.0, signature=0.0, each=6):
    """The second class's two channels share a source, which leaves each channel's own spectrum as it is."""
    rng, owners = np.random.default_rng(seed), np.repeat(np.arange(subjects), each)
    x = rng.normal(size=(len(owners), 2, 128))
    shared = coupling * (owners % 2)[:, None]
    x[:, 1] = shared * x[:, 0] + np.sqrt(1 - shared**2) * x[:, 1]
    x += signature * np.sin(rng.uniform(0.2, 2.5, (subjects, 2, 1))[owners] * np.arange(128))
    onsets = np.tile(2.0 * np.arange(each), subjects)
    index = {
        "subject": owners,
        "recording": owners,
        "label": owners % 2,
        "onset_s": onsets,
        "stop_s": onsets + 2,
    }
    return Examples.of(x.astype("f4"), pd.DataFrame(index))


def fitted(train, **keys):
    study = changed(load_study("eeg-classic"), {"model.candidates": ["spectral", "covariance"], **keys})
    torch.manual_seed(0)
    network = (strategy := strategy_of(study)).build(SHAPE)
    tables = strategy.fit(
        network, train, train.take(train.labels < 0), Context(study, ("a", "b"), SHAPE)
    ).tables
    return lambda examples: strategy.predict(network, examples, torch.device("cpu"))["p1"], tables


@pytest.mark.parametrize("limits", [{}, {"max_rows": 90}, {"max_examples": 130, "max_rows": 8}])
def test_the_candidate_that_can_see_the_difference_gets_the_say(limits):
    predict, tables = fitted(
        cohort(40, 0, coupling=0.5), **{"training.strategy": {"name": "blended", **limits}}
    )
    choice, new = tables["blend"].set_index("candidate"), cohort(20, 1, coupling=0.5)
    assert choice.loc["covariance", "share"] > 0.7 and choice.loc["covariance", "inner_auc"] > 0.95
    assert roc_auc_score(new.labels, predict(new)) > 0.95
    assert len(tables["inner"]) <= limits.get("max_examples", 240)


def test_inner_predictions_are_for_subjects_that_the_candidates_did_not_see():
    train, network = cohort(60, 0, signature=3), {"name": "compact", "width": 8, "stages": 2}
    predict, tables = fitted(train, **{"model.candidates": ["spectral", network]})
    assert roc_auc_score(train.labels, predict(train)) > 0.85
    assert roc_auc_score(train.labels, tables["inner"]["p1"]) < 0.68


def test_one_subject_per_class_is_divided_in_time_and_one_example_is_not_divided():
    assert fitted(cohort(2, 0, coupling=0.9, each=20))[1]["blend"]["inner_folds"].tolist() == [4, 4]
    predict, tables = fitted(pair := cohort(2, 0, coupling=0.9, each=1))
    assert "inner" not in tables and np.diff(predict(pair))[0] > 0
