from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits
from sklearn.metrics import roc_auc_score

from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError
from neurofold.models.base import Shape
from neurofold.storage.workspace import Workspace
from neurofold.study.code import FAST_PATHS
from neurofold.study.load import load_study
from neurofold.training import label_agreement
from neurofold.training.checkpoints import Checkpoints
from neurofold.training.context import Context
from neurofold.training.strategies.distilled import distil, mixtures
from neurofold.training.strategies.options import DistilledStrategy
from neurofold.training.trained import strategy_of


@pytest.fixture(scope="module")
def digits():
    """With a fifth of the labels changed to another digit."""
    x, labels = load_digits(return_X_y=True)
    rng = np.random.default_rng(0)
    flipped = rng.permutation(len(x)) < len(x) // 5
    labels = np.where(flipped, (labels + rng.integers(1, 10, len(x))) % 10, labels)
    index = pd.DataFrame({"subject": np.arange(len(x)), "label": labels, "flipped": flipped})
    return Examples.of(x[:, None].astype(np.float32), index)


def ccr_of(examples, *overrides, checkpoints=None):
    settings = ["model={name: dense, dropout: 0}", "training.epochs=1", "training.strategy.factor=0.1"]
    study = load_study("tumor-distilled", overrides=[*settings, *overrides])
    context = replace(Context(study, tuple("0123456789"), Shape((1, 64), 10)), checkpoints=checkpoints)
    strategy = strategy_of(study)
    return strategy.fit(strategy.build(context.shape), examples, examples.take(np.arange(0)), context).tables[
        "ccr"
    ]


def test_flipped_digits_gather_at_low_ccr(digits):
    table = ccr_of(digits)
    assert roc_auc_score(table["flipped"], -table["ccr"]) > 0.95
    assert table.nsmallest(table["flipped"].sum(), "ccr")["flipped"].mean() > 0.85
    assert table["flipped"][table["distilled"]].mean() < 0.01
    assert table["distilled"].mean() == pytest.approx(0.5, abs=0.01)


def test_networks_side_by_side_or_without_autograd_learn_as_they_do_one_by_one(digits, monkeypatch):
    options = "training.strategy.runs=10", "model.l2=0.001", "model.dropout=0.1"
    by_hand = ccr_of(digits, *options)
    monkeypatch.setenv(FAST_PATHS, "0")
    together = ccr_of(digits, *options)
    monkeypatch.setattr(label_agreement, "STACK_PARAMETERS", 1)
    apart = ccr_of(digits, *options)
    for table in together, by_hand:
        assert table["confidence"].mean() == pytest.approx(apart["confidence"].mean(), rel=0.1)
        assert table["confidence"].corr(apart["confidence"]) > 0.95
        assert table["ccr"].nunique() == 11


def test_stored_rates_serve_other_mixing_but_not_other_labels(digits, tmp_path):
    checkpoints, few = Checkpoints(Workspace(tmp_path), "fold", 1e9), digits.take(np.arange(100))
    first = ccr_of(few, "training.strategy.runs=3", checkpoints=checkpoints)
    ccr_of(few, "training.strategy={runs: 3, weight: 0.2, share: 0.25}", checkpoints=checkpoints)
    assert len(list((tmp_path / label_agreement.KIND).iterdir())) == 1
    relabelled = replace(few, index=few.index.assign(label=(few.labels + 1) % 10))
    ccr_of(relabelled, "training.strategy.runs=3", checkpoints=checkpoints)
    assert len(list((tmp_path / label_agreement.KIND).iterdir())) == 2
    pd.testing.assert_frame_equal(first, ccr_of(few, "training.strategy.runs=3"))


def test_a_model_without_epochs_needs_a_scout(digits):
    with pytest.raises(InputError, match="svm has no epochs"):
        ccr_of(digits, "model=svm")


def test_confidence_breaks_ties_and_no_class_is_lost():
    rates = pd.DataFrame({"ccr": [1, 1, 1, 0.1, 0.2], "confidence": [0.7, 0.9, 0.8, 0.4, 0.3]})
    assert distil(rates, np.array([0, 0, 0, 1, 1]), 0.4).tolist() == [False, True, True, False, True]


def one_hot():
    index = pd.DataFrame({"subject": list("abcdefgh"), "label": [0, 1] * 4})
    return Examples.of(np.eye(8, dtype=np.float32)[:, None], index)


@pytest.mark.parametrize(
    ("mix_with", "agreement"), [("same", {True}), ("other", {False}), ("both", {True, False})]
)
def test_a_mixture_has_the_label_of_its_undistilled_part(mix_with, agreement):
    real, spec = one_hot(), DistilledStrategy(weight=0.2, mix_with=mix_with)
    mixed = mixtures(spec, real, real.take(np.arange(2)), np.random.default_rng(0))
    x = mixed.load(np.arange(len(mixed)))[:, 0]
    bases = x.argmax(axis=1)
    rest = x - 0.8 * np.eye(8)[bases]
    partners = rest.argmax(axis=1)
    assert np.bincount(bases).tolist() == [3] * 8
    np.testing.assert_allclose(rest, 0.2 * np.eye(8)[partners], atol=1e-6)
    assert set(partners) == {0, 1}
    assert (mixed.labels == bases % 2).all()
    assert set(partners % 2 == mixed.labels) == agreement


def test_noise_has_its_size_and_is_the_same_at_every_load():
    real, spec = one_hot(), DistilledStrategy(mix_with="noise", factor=50)
    noisy = mixtures(spec, real, real, np.random.default_rng(0))
    x = noisy.load(np.arange(400))[:, 0]
    assert (x - np.eye(8)[x.argmax(axis=1)]).std() == pytest.approx(0.2 * np.eye(8).std(), rel=0.05)
    np.testing.assert_array_equal(noisy.load(np.array([5]))[0, 0], x[5])
