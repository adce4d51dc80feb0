import numpy as np
import pandas as pd
import pytest
import torch
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError
from neurofold.evaluation.unlabelled import estimates
from neurofold.models.base import Shape
from neurofold.study.load import changed, load_study
from neurofold.training.context import Context
from neurofold.training.strategies.options import PositiveUnlabelledStrategy
from neurofold.training.strategies.positive_unlabelled import risk
from neurofold.training.trained import strategy_of

SHAPE = Shape((1, 4), 2)


def cohort(seed, size=1000, prior=0.5):
    """Features, the truth, and labels for 30% of the positives alone."""
    rng = np.random.default_rng(seed)
    truth = rng.random(size) < prior
    x = (rng.normal(size=(size, 1, 4)) + 1.2 * truth[:, None, None]).astype("f4")
    return x, truth, np.where(truth & (rng.random(size) < 0.3), 1, -1)


def fit(x, labels, changes):
    study = changed(
        load_study("focus-pu"), {"training.epochs": 8, "training.learning_rate": 0.003, **changes}
    )
    strategy, train = strategy_of(study), Examples.of(x, pd.DataFrame({"label": labels, "subject": 0}))
    torch.manual_seed(0)
    network = strategy.build(SHAPE)
    strategy.fit(network, train, train.take(np.zeros(len(x), bool)), Context(study, ("no", "yes"), SHAPE))
    return network


def accuracy(network, prior=0.5):
    x, truth, _ = cohort(1, 4000, prior)
    return (network(torch.from_numpy(x)).argmax(dim=1).numpy() == truth).mean()


@pytest.mark.parametrize("kind", ["non-negative", "unbiased"])
def test_it_beats_taking_the_unlabelled_for_negative(kind):
    x, _, labels = cohort(0)
    baseline = accuracy(fit(x, labels, {"training.strategy.risk": "as-negative"}))
    found = accuracy(fit(x, labels, {"training.strategy.risk": kind}))
    assert found > 0.85  # With these classes, no rule does better than 0.885.
    assert found > baseline + 0.2


def test_with_uneven_classes_it_beats_a_baseline_that_weights_them_too():
    x, _, labels = cohort(0, prior=0.8)
    baseline = fit(x, labels, {"training.strategy.risk": "as-negative", "training.balance": "weights"})
    assert (
        accuracy(fit(x, labels, {"training.strategy.prior": 0.8, "training.epochs": 20}), 0.8)
        > accuracy(baseline, 0.8) + 0.03
    )


def test_labels_of_the_negative_class_play_no_part():
    x, truth, labels = cohort(0, 200)
    some = np.where(~truth & (np.arange(200) < 100), 0, labels)
    assert torch.equal(fit(x, labels, {}).head.weight, fit(x, some, {}).head.weight)


def test_fully_labelled_data_keeps_only_its_share_of_the_labels():
    x, truth, _ = cohort(0)
    baseline = {"training.strategy.risk": "as-negative"}
    assert accuracy(fit(x, truth.astype(int), baseline)) < 0.65
    assert accuracy(fit(x, truth.astype(int), baseline | {"training.strategy.labelled_share": 1})) > 0.85


def test_the_unbiased_risk_estimates_the_risk_of_full_labels():
    x, truth, labels = cohort(0, 100_000, prior=0.3)
    margins, labelled = x[:, 0, 0] - 0.5, labels == 1
    spec = PositiveUnlabelledStrategy(risk="unbiased", loss="logistic")
    found = risk(spec, torch.tensor(margins), torch.tensor(labelled * 0.3 / labelled.mean()))
    assert found.item() == pytest.approx(np.logaddexp(0, np.where(truth, -margins, margins)).mean(), abs=0.01)


def test_a_negative_risk_is_clamped_and_stepped_back_from():
    margins, say = torch.tensor([2.0, -2, -2, -2], requires_grad=True), torch.tensor([2.0, 0, 0, 0])
    positive, negative = 0.5 * expit(-2), (expit(2) + 3 * expit(-2)) / 4 - 0.5 * expit(2)
    assert risk(PositiveUnlabelledStrategy(risk="unbiased"), margins, say).item() == pytest.approx(
        positive + negative
    )
    clamped = risk(PositiveUnlabelledStrategy(), margins, say)
    assert clamped.item() == pytest.approx(positive)
    assert torch.autograd.grad(clamped, margins)[0].sign().tolist() == [1, -1, -1, -1]


def test_estimates_agree_with_the_figures_of_full_labels():
    x, truth, labels = cohort(0, 100_000, prior=0.3)
    scores = expit(x[:, 0, 0] - 1)
    called = scores > 0.5
    expected = [
        roc_auc_score(truth, scores),
        (called == truth).mean(),
        called[truth].mean(),
        (~called[~truth]).mean(),
    ]
    assert list(estimates(scores, labels == 1, 0.3).values()) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"training.strategy.prior": 0.01}, "the prior is 1%"),
        ({"model": "svm"}, "gradient steps"),
        ({"training.augmentations": ["band-mixing"]}, "artificial"),
    ],
)
def test_what_cannot_work_is_refused(changes, message):
    x, _, labels = cohort(0)
    with pytest.raises(InputError, match=message):
        fit(x, labels, changes)
