import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax
from scipy.stats import spearmanr

from neurofold.evaluation.audit.leaning import leanings


def table(subjects, **columns):
    names = [f"r{number}" for number in range(len(subjects))]
    return pd.DataFrame({"recording": names, "subject": subjects, "control": False, **columns})


def found(rows, burden):
    return leanings(rows, pd.DataFrame({"blinks": burden}, list(rows["recording"])))["blinks"]


def two_classes(subjects, labels, scores):
    return table(subjects, label=labels, p0=expit(-scores), p1=expit(scores))


def test_within_one_class_it_is_the_rank_correlation():
    burden, noise = np.random.default_rng(0).normal(size=(2, 60))
    correlation, counts = found(two_classes(range(60), 0, noise - burden), burden)
    assert counts and correlation == pytest.approx(spearmanr(burden, noise - burden).statistic)


@pytest.mark.parametrize("leans", [True, False])
def test_scores_that_follow_an_artefact_are_told_from_those_that_follow_only_the_truth(leans):
    burden, noise, values = np.random.default_rng(0).normal(size=(3, 90))
    labels, extra = np.arange(90) % 3, leans * burden + noise
    two = two_classes(range(90), labels % 2, 3 * (labels % 2) + extra)
    scores = softmax(3 * np.eye(3)[labels] + np.outer(extra, [0, 0, 1]), axis=1)
    three = table(range(90), label=labels, **dict(zip(["p0", "p1", "p2"], scores.T, strict=True)))
    number = table(range(90), label=0, true_value=values, predicted_value=3 * values + extra)
    for rows, truth in (two, labels % 2), (three, labels), (number, values):
        assert found(rows, burden + 2 * truth)[1] == leans


def test_false_alarms_are_rare_where_a_subjects_recordings_are_alike():
    rng, subjects, alarms = np.random.default_rng(0), np.arange(24).repeat(5), 0
    for _ in range(200):
        burden, scores = rng.normal(size=(2, 24))[:, subjects] + rng.normal(0, 0.2, (2, 120)) + subjects % 2
        alarms += found(two_classes(subjects, subjects % 2, scores), burden)[1]
    assert alarms <= 5


def test_an_artefact_that_nobody_has_is_not_followed():
    assert found(two_classes(range(20), np.arange(20) % 2, np.arange(20.0)), np.zeros(20)) == (0, False)
