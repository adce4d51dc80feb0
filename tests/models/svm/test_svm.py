import numpy as np
import pytest
import torch
from safetensors.torch import load
from scipy.special import expit
from sklearn.svm import SVC

from neurofold.models.base import Shape
from neurofold.models.options.svm import SvmModel
from neurofold.models.svm.plain import Svm, inner_folds, platt
from neurofold.training.checkpoints import serialise


def fitted(spec, classes, examples=90):
    labels = np.arange(examples) % classes
    x = np.random.default_rng(0).normal(size=(examples, 1, 5)).astype("f4")
    x[np.arange(examples), 0, labels] += 3
    network = Svm(spec, Shape((1, 5), classes))
    network.fit(x, labels, np.ones(examples, "f4"), np.arange(examples), 0)
    return network, torch.from_numpy(x), labels


@pytest.mark.parametrize(("ours", "theirs"), [("linear", "linear"), ("polynomial", "poly"), ("rbf", "rbf")])
def test_margins_are_those_of_scikit_learn(ours, theirs):
    network, x, labels = fitted(SvmModel(kernel=ours), 2)
    peer = SVC(kernel=theirs, gamma=0.2, coef0=1).fit(x[:, 0], labels)
    np.testing.assert_allclose(network.margins(x + 1)[:, 0], peer.decision_function(x[:, 0] + 1), atol=1e-6)


def test_three_classes_survive_storage():
    network, x, labels = fitted(SvmModel(), 3)
    again = Svm(SvmModel(), Shape((1, 5), 3))
    again.load_state_dict(load(serialise(network.state_dict())))
    assert torch.equal(again(x), network(x))
    assert (again(x).argmax(dim=1).numpy() == labels).mean() > 0.9


def test_a_large_training_set_is_cut():
    network, _, _ = fitted(SvmModel(max_examples=100, c=1e-4), 2, examples=400)
    assert len(network.support) == 100


def test_platt_recovers_a_known_line():
    rng = np.random.default_rng(0)
    margins = rng.normal(size=20000)
    positive = rng.random(20000) < expit(2 * margins - 1)
    assert platt(margins, positive, np.ones(20000)) == pytest.approx((2, -1), abs=0.1)


def test_inner_folds_keep_subjects_whole():
    subjects = np.arange(60) // 5
    for train, test in inner_folds(subjects % 2 == 1, subjects, 0):
        assert not set(subjects[train]) & set(subjects[test])
