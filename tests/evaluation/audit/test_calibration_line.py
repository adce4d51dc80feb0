import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from neurofold.evaluation.audit.calibration_line import line_of_hazards, line_of_probabilities, line_of_values


def line_of(stated, happened, repeats=1):
    columns = (stated, happened, np.arange(len(stated)))
    return line_of_probabilities(*(pd.Series(np.repeat(one, repeats)) for one in columns))


def test_the_slope_is_scikit_learns_and_the_intercept_makes_the_mean_right():
    rng = np.random.default_rng(0)
    odds = rng.normal(0, 1.5, 400)
    stated, happened = expit(3 * odds - 2), rng.random(400) < expit(odds)
    line = line_of(stated, happened)
    peer = LogisticRegression(C=np.inf, tol=1e-9).fit(logit(stated.clip(1e-6, 1 - 1e-6))[:, None], happened)
    assert line.slope == pytest.approx(peer.coef_[0, 0], rel=1e-4) and line.intervals["slope"][1] < 0.5
    assert expit(logit(stated) + line.intercept).mean() == pytest.approx(happened.mean(), abs=1e-4)


@pytest.mark.parametrize("repeats", [1, 5])
def test_the_intervals_cover_the_ideal_however_often_a_subject_is_recorded(repeats):
    rng, covered = np.random.default_rng(1), []
    for _ in range(200):
        stated = expit(rng.normal(0, 1.5, 60))
        bounds = line_of(stated, rng.random(60) < stated, repeats).intervals
        covered.append(
            [bounds[key][0] < ideal < bounds[key][1] for key, ideal in [("slope", 1), ("intercept", 0)]]
        )
    assert all(0.92 <= share < 1 for share in np.mean(covered, axis=0))


def test_hazards_that_are_right_have_the_ideal_line_and_exaggerated_ones_half_its_slope():
    rng = np.random.default_rng(0)
    hazard = np.exp(rng.normal(0, 0.7, 3000))
    time, end = rng.exponential(1 / hazard), rng.uniform(0, 1, 3000)
    right, extreme = (
        line_of_hazards(stated, stated * np.minimum(time, end), time < end, pd.Series(range(3000)))
        for stated in (hazard, hazard**2)
    )
    assert (right.slope, right.intercept, extreme.slope) == pytest.approx((1, 0, 0.5), abs=0.1)


def test_no_slope_is_given_where_none_exists():
    assert line_of(np.array([0.1, 0.2, 0.7, 0.9]), np.array([False, False, True, True])).slope is None
    line = line_of_values(pd.Series([2.0] * 4), pd.Series([1.0, 2, 4, 5]), pd.Series(range(4)))
    assert line.slope is None and line.intercept == pytest.approx(1)


def test_a_numbers_slope_is_that_of_least_squares():
    x, y = np.random.default_rng(0).normal(25, 3, (2, 30))
    line = line_of_values(pd.Series(x), pd.Series(y), pd.Series(range(30)))
    others = [np.polyfit(np.delete(x, i), np.delete(y, i), 1)[0] for i in range(30)]
    assert line.slope == pytest.approx(np.polyfit(x, y, 1)[0])
    assert np.ptp(line.intervals["slope"]) / 2 == pytest.approx(
        2.0452 * np.sqrt(29 * np.var(others)), rel=1e-3
    )
