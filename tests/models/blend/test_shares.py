import numpy as np
import pytest
from sklearn.linear_model import Ridge

from neurofold.legacy.blending import choose_ridge
from neurofold.models.blend.shares import PooledLoss, choose_shares


def judge_of(labels):
    return PooledLoss(np.arange(len(labels)), np.ones(len(labels)), labels, np.ones(len(labels)))


def test_the_ridge_and_its_held_out_scores_equal_scikit_learns():
    rng, labels = np.random.default_rng(0), np.arange(60) % 3
    x = (5 + rng.normal(size=(60, 80)) + np.eye(80)[labels] * 2).astype("f4")
    say, targets, test = rng.uniform(0.2, 2, 60), np.eye(3)[labels], np.arange(60) < 30
    found = choose_ridge(x, targets, say, [(~test, test), (test, ~test)], judge_of(labels))

    def reference(rows):
        share = say[rows] / say[rows].sum()
        variance = share @ np.square(x[rows] - share @ x[rows]).sum(axis=1)
        return Ridge(found.penalty * variance).fit(x[rows].astype(float), targets[rows], share)

    np.testing.assert_allclose(x @ found.weight.T + found.bias, reference(labels >= 0).predict(x), atol=1e-3)
    np.testing.assert_allclose(found.held_out[test], reference(~test).predict(x[test]), atol=1e-3)


@pytest.mark.parametrize(("cases", "low", "high"), [(8, 0.35, 0.75), (2000, 0.9, 1)])
def test_shares_follow_the_evidence_as_far_as_there_is_any(cases, low, high):
    rng, labels = np.random.default_rng(0), np.arange(cases) % 2
    good = 1e-3 * (np.eye(2)[labels] + rng.normal(size=(cases, 2)))  # Its scale must play no part.
    shares, factors = choose_shares([good, *rng.normal(size=(2, cases, 2))], judge_of(labels))
    assert low < shares[0] < high and shares.sum() == pytest.approx(1) and (factors > 0).all()
