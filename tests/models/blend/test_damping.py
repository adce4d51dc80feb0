"""Scaling down the directions that would drown out the rest."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score

from neurofold.models.blend.feature_ridge import FeatureRidge
from neurofold.models.blend.waveforms import WaveformModel

NAME = WaveformModel.extractors[0].name


def loud(count, seed, effect):
    """All features follow one loudness, and each a little the label, with either sign."""
    rng, labels = np.random.default_rng(seed), np.arange(count) % 2
    x = 6 * rng.normal(size=(count, 1)) + rng.normal(size=(count, 200))
    return (x + effect * labels[:, None] * (-1) ** np.arange(200)).astype("f4"), labels


def embedded(train, new, **options):
    ridge = FeatureRidge(WaveformModel(**options))
    features = ridge.adapt({NAME: train}, len(train))
    ridge.state |= {"weight": np.eye(features.shape[1]), "bias": 0}
    return features, ridge.scores({NAME: new})


def auc(effect, damping):
    (train, labels), (new, truth) = loud(40, 0, effect), loud(1000, 1, effect)
    features, held_out = embedded(train, new, damping=damping)
    return roc_auc_score(truth, Ridge(1).fit(features, labels).predict(held_out))


def test_a_fine_difference_is_found_beneath_loudness_and_none_is_made_up():
    assert auc(0.4, 0.03) > auc(0.4, None) + 0.1
    assert abs(auc(0, 0.03) - 0.5) < 0.06


@pytest.mark.parametrize("count", [1, 2, 5, 300])
def test_new_spans_resemble_the_training_spans_however_few_those_are(count):
    x = np.random.default_rng(0).normal(size=(count + 50, 200)).astype("f4")
    damped, plain = (embedded(x[:count], x[count:], kernel="rbf", damping=one)[1] for one in (0.03, None))
    np.testing.assert_allclose(*(np.linalg.norm(one, axis=1).mean() for one in (damped, plain)), rtol=0.4)


def test_a_model_stored_without_damped_directions_answers_as_it_was_fitted():
    train, new = loud(40, 0, 0)[0], loud(5, 1, 0)[0]
    fitted, opened = FeatureRidge(WaveformModel(damping=None)), FeatureRidge(WaveformModel())
    fitted.adapt({NAME: train}, len(train))
    fitted.state |= {"weight": np.eye(200), "bias": 0}
    opened.state = fitted.state
    np.testing.assert_array_equal(opened.scores({NAME: new}), fitted.scores({NAME: new}))
