"""The time since the origin must not pass for skill."""

import numpy as np
import pandas as pd
import pytest

from neurofold.evaluation.scoring import scoring_of
from neurofold.evaluation.survival.concordance import concordance
from neurofold.evaluation.survival.curves import ELAPSED, EVENT, LANDMARK, RISK, TIME
from neurofold.evaluation.survival.landmarks import by_time_alone
from neurofold.study.load import load_study

SCORING = scoring_of(load_study("epileptogenesis-forecast"))


def recorded(ends, events, per_day=1):
    """Each subject's recordings at the same times, until its event or the end of its follow-up."""
    counts = np.ceil(np.multiply(ends, per_day)).astype(int) - 1
    owners = np.repeat(np.arange(len(ends)), counts)
    elapsed = np.concatenate([np.arange(1, count + 1) / per_day for count in counts])
    truth = {TIME: np.array(ends)[owners] - elapsed, EVENT: np.array(events, float)[owners]}
    return pd.DataFrame({"subject": owners, ELAPSED: elapsed, LANDMARK: np.ceil(elapsed), **truth})


def cohort(rng, subjects, drift=0.0, foretelling=0.0, own=0.5):
    """Risks that follow the time passed and the time left, with a subject's `own` level and some noise."""
    latencies = rng.uniform(4, 30, subjects)
    table = recorded(latencies.clip(max=25), latencies < 25, per_day=2)
    left = latencies[table["subject"]] - table[ELAPSED]
    noise = own * rng.standard_normal(subjects)[table["subject"]] + rng.normal(0, 0.3, len(table))
    return table.assign(**{RISK: drift * table[ELAPSED] - foretelling * left + noise})


def passes(table):
    bounds = SCORING.chance_interval(table, folds=5)
    return bool(bounds and bounds[0] > 0.5)


def test_pairs_are_of_one_landmark_and_of_those_still_followed_then():
    table = recorded([1.7, 2.5, 3.5], [1, 1, 0], per_day=2)
    # The first's recording at 1.5 is left out, and the third has no rival at 3.
    risks = [3, 3, -9, *(2, 0, 1, 1), *(1, 2, 0, 0, 9, 9)]
    # At 1, the first rightly leads both others, and the second wrongly trails. At 2 it rightly leads.
    assert concordance(table.assign(**{RISK: risks})).value == pytest.approx(3 / 4)


@pytest.mark.parametrize("drift", [1, -1])
def test_the_time_itself_scores_exactly_one_half(drift):
    table = cohort(np.random.default_rng(0), 30)
    table[RISK] = drift * table[ELAPSED]
    assert concordance(table).value == 0.5
    assert abs(concordance(table.drop(columns=LANDMARK)).value - 0.5) > 0.1


def test_nothing_is_compared_without_a_shared_landmark():
    assert concordance(recorded([0.7, 0.9], [1, 1], per_day=2).assign(**{RISK: [1, 0]})) is None


def test_drift_passes_the_gate_no_more_often_than_it_should_and_a_forecast_does():
    rng = np.random.default_rng(1)
    nulls = [cohort(rng, 14, drift=0.3) for _ in range(80)]
    assert np.mean(list(map(passes, nulls))) <= 0.025
    assert passes(cohort(rng, 100, drift=0.3).drop(columns=LANDMARK))
    assert np.mean([passes(cohort(rng, 14, foretelling=0.2)) for _ in range(10)]) > 0.8


def test_the_time_alone_gives_the_curve_of_those_who_came_as_far():
    table = recorded([1.5, 2.5, 3.5, 4.5], [1, 1, 1, 0])
    curves = by_time_alone(table, np.array([1.0, 2.0]))[table["subject"] == 3]
    np.testing.assert_allclose(curves, [[3 / 4, 1 / 2], [2 / 3, 1 / 3], [1 / 2, 1 / 2], [1, 1]])
