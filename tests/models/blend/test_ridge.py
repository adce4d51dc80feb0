import numpy as np
import pytest
from sklearn.linear_model import Ridge

from neurofold.errors import TrainingError
from neurofold.models.blend.ridge import fit_ridge
from neurofold.models.blend.shares import PooledLoss


def fitted(rows, columns, effect, penalty):
    rng, labels = np.random.default_rng(0), np.arange(rows) % 3
    x = (rng.normal(5, 1, (rows, columns)) + effect * np.eye(3, columns)[labels]).astype("f4")
    weights, masks = rng.uniform(0.5, 1.5, rows), [np.arange(rows) % 4 == part for part in range(4)]
    criterion = PooledLoss(np.arange(rows), np.ones(rows), labels, weights)
    return (
        x,
        np.eye(3)[labels],
        weights,
        masks,
        fit_ridge(x, np.eye(3)[labels], weights, masks, penalty, criterion.best_loss),
    )


@pytest.mark.parametrize("shape", [(40, 200), (200, 10)])
def test_the_fit_and_the_held_out_scores_are_scikit_learns(shape):
    x, y, weights, masks, found = fitted(*shape, 2, 0.1)
    variance = np.trace(np.cov(x.T, aweights=weights, ddof=0))
    peer = Ridge(found.penalty * variance)
    np.testing.assert_allclose(x @ found.weight.T + found.bias, peer.fit(x, y, weights).predict(x), atol=5e-3)
    for mask in masks:
        expected = peer.fit(x[~mask], y[~mask], weights[~mask]).predict(x[mask])
        np.testing.assert_allclose(found.held_out[mask], expected, atol=5e-3)


def test_the_penalty_grows_only_on_evidence():
    assert fitted(400, 300, 2, 0.01)[-1].penalty > 0.01
    assert fitted(40, 300, 0, 0.01)[-1].penalty == 0.01


def test_a_system_that_cannot_be_solved_is_an_error():
    """Features whose sizes span eight orders of magnitude are beyond single precision at this penalty."""
    rng = np.random.default_rng(0)
    x = (rng.normal(size=(60, 60)) * np.geomspace(1, 1e-8, 60)).astype("f4")
    with pytest.raises(TrainingError, match=r"did not converge\. Raise its penalty"):
        fit_ridge(x, np.eye(2)[np.arange(60) % 2], np.ones(60), [], 1e-14, np.sum)
