"""The `eeg` blend on recordings from elsewhere: re-referenced, shorter, and mixed in another way."""

from copy import deepcopy

import numpy as np
import pytest

from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError
from neurofold.evaluation.pooling import log_probabilities
from neurofold.study.load import changed, load_study
from neurofold.training.trained import Trained
from tests.training.blend.test_feature_blend import auc, fitted
from tests.training.strategies.test_blended import cohort

PAIR = {"model.candidates": ["tangent", {"name": "band-power", "fallback": True}]}


def recordings(seed, rhythm=0.5, coupling=0.0, each=16):
    """Six channels. The second class has a rhythm in all of them, or a source that two of them share."""
    rng, index = np.random.default_rng(seed), cohort(40, seed, each=each).index
    x, ill = rng.normal(size=(len(index), 6, 128)), index["label"].to_numpy()[:, None, None]
    x += rhythm * ill * np.sin(np.arange(128) / 2 + 6 * rng.random((len(index), 6, 1)))
    x[:, 1:2] = coupling * ill * x[:, :1] + np.sqrt(1 - coupling**2 * ill) * x[:, 1:2]
    return Examples.of(x.astype("f4"), index)


def altered(examples, change):
    return Examples.of(change(examples.load(np.arange(len(examples)))).astype("f4"), examples.index)


def odds(trained, examples):
    each = np.diff(log_probabilities(trained.predict(examples)))[:, 0]
    return np.bincount(examples.index["recording"], each) / np.bincount(examples.index["recording"])


def without_giving_way(trained):
    blend = deepcopy(trained.network)
    for ridge in blend.ridges:
        ridge.state.pop("least_trust", None)
    return Trained(trained.info, blend)


@pytest.fixture(scope="module")
def default():
    return fitted(recordings(0))[0]


def test_the_reference_changes_no_answer_of_the_default_and_does_change_the_recorded_matrices(default):
    new = recordings(1)

    def moved(trained):
        before, after = odds(trained, new), odds(trained, altered(new, lambda x: x - x[:, :1]))
        return np.abs(after - before).mean() / before.std()

    assert moved(default) < 0.05
    assert moved(fitted(recordings(0), **{"model.candidates": ["tangent"]})[0]) > 0.3


def test_a_short_recording_gets_a_less_sure_answer_on_the_same_side(default):
    long, short = (odds(default, recordings(1, each=each)).reshape(-1, 2).mean(axis=0) for each in (16, 2))
    assert long[0] < short[0] < 0 < short[1] < long[1]
    assert abs(short.mean() - long.mean()) < 0.1 * np.ptp(long)


def test_the_fallback_takes_over_where_the_channels_relate_in_another_way_and_not_at_home(tmp_path):
    trained, tables = fitted(recordings(0, coupling=0.8), **PAIR)
    assert list(tables["blend"]["candidate"]) == ["tangent", "band-power"]
    trained.save(tmp_path)
    trained, home = Trained.load(tmp_path), recordings(1, coupling=0.8)
    fixed = without_giving_way(trained)
    np.testing.assert_allclose(odds(trained, home), odds(fixed, home), rtol=0.1)
    # There the healthy have the shared source, and the gains are others.
    there = recordings(2)
    healthy = 1 - there.labels[:, None, None]
    there = altered(there, lambda x: 3 * (x + 4 * healthy * x[:, :1] * np.eye(6)[1][:, None]))
    assert auc(trained, there) > max(auc(fixed, there) + 0.03, 0.9)


def test_nothing_is_given_to_a_fallback_that_knows_nothing():
    trained = fitted(recordings(0, rhythm=0, coupling=0.8), **PAIR)[0]
    short = recordings(1, rhythm=0, coupling=0.8, each=4)
    assert auc(trained, short) > 0.7
    np.testing.assert_allclose(
        odds(trained, short), odds(without_giving_way(trained), short), atol=0.1, rtol=0.1
    )


def test_without_a_difference_nothing_is_found_in_short_recordings():
    assert auc(fitted(recordings(0, rhythm=0), **PAIR)[0], recordings(1, rhythm=0, each=2)) < 0.65


def test_a_candidate_of_whole_spans_cannot_be_a_fallback():
    with pytest.raises(InputError, match="reads whole spans"):
        changed(load_study("eeg"), {"model.candidates.tangent.fallback": True})
