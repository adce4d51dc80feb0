"""Recordings that are unlike the training data: the false-alarm rate, and the words."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from neurofold.evaluation.audit.drift import outlying
from neurofold.signal.outline import outline
from neurofold.training.familiarity.summary import Familiarity, read_familiarity
from neurofold.training.familiarity.wording import differences

MIXING = np.random.default_rng(0).normal(size=(4, 24))


def rows_of(subjects, rng):
    """Two rows of each subject. They differ along four directions, with heavy tails, and in their noise."""
    owners = np.arange(subjects).repeat(2)
    own = rng.standard_t(5, (subjects, 4)) @ MIXING + rng.normal(size=(subjects, 24))
    return own[owners] + rng.lognormal(0, 0.3, (subjects, 1))[owners] * rng.normal(
        size=(len(owners), 24)
    ), owners


def fitted(subjects, rng):
    rows, owners = rows_of(subjects, rng)
    return Familiarity.of({"a": rows}, owners, owners, []), rows


@pytest.mark.parametrize("subjects", [6, 20, 100])
def test_the_false_alarm_rate_holds_and_shuffled_features_are_found(subjects):
    rng, alike, shuffled = np.random.default_rng(subjects), [], []
    for _ in range(100):
        known, (rows, owners) = fitted(subjects, rng)[0], rows_of(60, rng)
        alike += list(known.p_values({"a": rows}, owners) < 0.025)
        shuffled += list(known.p_values({"a": 3 * rows[:, ::-1]}, owners) < 0.025)
    assert 0.002 < np.mean(alike) < 0.035
    assert np.mean(shuffled) > (0.7 if subjects > 6 else 3 * np.mean(alike))


def test_what_is_stored_gives_the_same_p_values_and_is_no_training_row(tmp_path):
    known, rows = fitted(40, np.random.default_rng(0))
    assert read_familiarity(tmp_path) is None
    known.write(tmp_path)
    read, units = read_familiarity(tmp_path), np.arange(len(rows))
    assert read.p_values({"a": rows}, units) == pytest.approx(known.p_values({"a": rows}, units))
    cloud = read.clouds["a"]
    assert cdist(cloud.axes, (rows - cloud.mean) / cloud.scale, "cosine").min() > 0.02


def test_the_words_name_the_electrode_and_the_band():
    rng = np.random.default_rng(0)
    found = [outline(rng.normal(size=(8, 4, 256)), 128) for _ in range(20)]
    parts = {name: np.array([one[name] for one in found]) for name in found[0]}
    usual = {name: np.stack([one.mean(axis=0), one.std(axis=0)]) for name, one in parts.items()}

    def words(x):
        return "; ".join(differences(outline(x, 128), usual, ["F3", "F4", "O1", "O2"], None))

    x = rng.normal(size=(8, 4, 256))
    assert "as a whole" in words(x)
    assert words(x * np.array([1, 1, 9, 1])[:, None]).startswith("a stronger signal at O1 beside")
    assert "more of its power at 8 to 13 Hz" in words(x + np.sin(np.arange(256) / 2 + np.arange(4)[:, None]))


def test_only_a_factor_that_a_unit_explains_is_blamed_on_the_unit():
    training = np.zeros((5, 7))
    quiet, millivolts = (outlying(shift * np.eye(7)[0], training)[0].message for shift in (-0.7, -3))
    assert "unit" not in quiet and "Check its unit" in millivolts
