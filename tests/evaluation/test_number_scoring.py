import numpy as np
import pandas as pd
import pytest
from scipy.stats import pearsonr
from sklearn.metrics import mean_absolute_error, r2_score, root_mean_squared_error

from neurofold.evaluation.number_scoring import NumberScoring, conformal_margin
from neurofold.study.load import load_study

SCORING = NumberScoring(load_study("eeg", overrides=["target=number", "gate.metric=r2"]))


def table(true, predicted, subjects=None):
    subjects = np.arange(len(true)) if subjects is None else subjects
    return pd.DataFrame({"subject": subjects, "true_value": true, "predicted_value": predicted})


def test_metrics_are_those_of_scikit_learn():
    rng = np.random.default_rng(0)
    true = 1e6 + rng.normal(size=60)
    predicted = true + rng.normal(0.2, 0.7, 60)
    expected = {
        "mae": mean_absolute_error(true, predicted),
        "rmse": root_mean_squared_error(true, predicted),
        "r": pearsonr(true, predicted).statistic,
        "r2": r2_score(true, predicted),
    }
    assert SCORING.score(table(true, predicted, np.arange(60) // 3)) == pytest.approx(expected)


def test_what_the_rows_cannot_tell_is_none():
    assert SCORING.score(table([1.0, 2, 3], [0.1] * 3))["r"] is None
    assert SCORING.score(table([0.1] * 3, [1.0, 2, 3]))["r2"] is None
    assert SCORING.intervals(table([1.0, 2], [1.5, 2.5])) == {}


def test_intervals_cover_the_truth_when_a_subjects_rows_are_alike():
    """The prediction explains half of a unit variance. Each of 40 subjects has four equal rows."""
    rng, truth = np.random.default_rng(0), {"mae": np.pi**-0.5, "rmse": 0.5**0.5, "r": 0.5**0.5, "r2": 0.5}
    covered = []
    for _ in range(1000):
        predicted, error = rng.normal(0, 0.5**0.5, (2, 40)).repeat(4, axis=1)
        bounds = SCORING.intervals(table(predicted + error, predicted, np.arange(160) // 4))
        covered.append([bounds[name][0] <= value <= bounds[name][1] for name, value in truth.items()])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.03)


def test_noise_seldom_beats_chance_under_cross_validation():
    rng, passed = np.random.default_rng(0), []
    for _ in range(300):
        x, true, predicted = rng.normal(size=(40, 5)), rng.normal(size=40), np.zeros(40)
        for fold in range(5):
            test = np.arange(40) % 5 == fold
            mean = true[~test].mean()
            slopes = np.linalg.solve(
                x[~test].T @ x[~test] + 30 * np.eye(5), x[~test].T @ (true[~test] - mean)
            )
            predicted[test] = mean + x[test] @ slopes
        passed.append(SCORING.chance_interval(table(true, predicted), 5)[0] > 0)
    assert np.mean(passed) <= 0.025


@pytest.mark.parametrize("subjects", [9, 30])
def test_the_margin_holds_nine_new_subjects_in_ten(subjects):
    rng = np.random.default_rng(0)
    errors = rng.standard_t(3, (400, subjects + 50))
    margins = np.array([conformal_margin(table(row[:subjects], 0.0)) for row in errors])
    assert 0.885 <= (np.abs(errors[:, subjects:]) <= margins[:, None]).mean() <= 0.93


def visits(rng, subjects):
    """Up to six visits each. Those who come often have the larger errors, which their visits share."""
    counts = rng.integers(1, 7, subjects)
    signal = rng.normal(size=counts.sum())
    own = (rng.normal(size=subjects) * counts / 3).repeat(counts)
    return signal, signal + own + rng.normal(0, 0.3, len(own)), np.arange(subjects).repeat(counts)


def ceiling(rng, subjects):
    """Like the MMSE: a third have the full 30, and the rest trail off below."""
    signal = rng.normal(size=subjects)
    loss = 5 * np.exp(0.6 * signal + rng.normal(0, 0.5, subjects)) - 3.5
    return signal, 30 - loss.round().clip(0, 30), np.arange(subjects)


@pytest.mark.parametrize(("cohort", "subjects"), [(visits, 12), (visits, 40), (ceiling, 12), (ceiling, 40)])
def test_a_margin_from_inner_folds_holds_for_the_model_of_all_subjects(cohort, subjects):
    """Each new subject counts once. The errors of a few subjects give a coarse quantile, which errs wide."""
    rng, covered = np.random.default_rng(0), []
    for _ in range(200):
        signal, true, subject = cohort(rng, subjects)
        inner = np.zeros(len(true))
        for fold in range(5):
            test = subject % 5 == fold
            inner[test] = np.polyval(np.polyfit(signal[~test], true[~test], 1), signal[test])
        margin, line = conformal_margin(table(true, inner, subject)), np.polyfit(signal, true, 1)
        signal, true, subject = cohort(rng, 100)
        within = np.abs(np.polyval(line, signal) - true) <= margin
        covered.append(np.mean(np.bincount(subject, within) / np.bincount(subject)))
    assert 0.89 <= np.mean(covered) <= (0.97 if subjects < 20 else 0.93)


def test_many_recordings_of_few_subjects_give_no_margin():
    assert conformal_margin(table(np.arange(80.0), 0.0, np.arange(80) % 8)) is None


def test_a_worse_challenger_loses_and_an_equal_one_does_not():
    rng = np.random.default_rng(0)
    true = rng.normal(size=60)
    champion = table(true, true + rng.normal(0, 0.5, 60))
    same = SCORING.match(champion, champion, "")
    worse = SCORING.match(table(true, true + rng.normal(0, 1, 60)), champion, "")
    assert not same.is_worse(0.01) and not same.is_doubtful(0.01, 0.02)
    assert worse.is_worse(0.01) and worse.interval[1] < 0
