"""The figures of a time to an event, against scikit-survival and by simulation."""

import numpy as np
import pandas as pd
import pytest
from sksurv import metrics, nonparametric
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

from benchmarks.survival import World, trial
from neurofold.evaluation.survival.brier import squared_errors
from neurofold.evaluation.survival.concordance import concordance
from neurofold.evaluation.survival.curves import (
    EVENT,
    RISK,
    TIME,
    baseline_of,
    curves,
    curves_in,
    kaplan_meier,
    outcomes,
)
from neurofold.evaluation.survival.survival_scoring import SurvivalScoring
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.targets.base import target_of

TIMES = np.array([2, 5, 10, 15, 20, 25, 30])
STUDY = changed(Study(), {"target": {"name": "survival", "times": TIMES.tolist()}})


def cohort(size=200, seed=0, **world):
    features, table = World(**world).draw(np.random.default_rng(seed), size)
    chances = World(**world).survival(features, TIMES)
    columns = {f"survival_{time}": column for time, column in zip(TIMES, chances.T, strict=True)}
    return table.assign(**{RISK: features[:, 0].astype(float)}, **columns)


def rounded(table):
    return table.assign(**{TIME: np.ceil(table[TIME] / 3) * 3, RISK: table[RISK].round(1)})


def peer(table):
    time, event = outcomes(table)
    return Surv.from_arrays(event, time)


def calibrated(table):
    study = STUDY.model_copy(update={"target": target_of(STUDY).fitted(table)})
    return SurvivalScoring(study).calibration("segment", table, None, None)


@pytest.mark.parametrize("table", [cohort(), rounded(cohort())], ids=["exact", "tied"])
def test_concordance_and_kaplan_meier_are_the_peers(table):
    time, event = outcomes(table)
    assert concordance(table).value == pytest.approx(
        metrics.concordance_index_censored(event, time, table[RISK])[0]
    )
    steps, shares = nonparametric.kaplan_meier_estimator(event, time)
    assert kaplan_meier(time, event, steps) == pytest.approx(shares)


def test_a_subjects_influence_is_what_leaving_it_out_changes():
    table = rounded(cohort(60)).assign(subject=[str(number // 3) for number in range(60)])
    whole = concordance(table)
    assert whole.influence["4"] == pytest.approx(
        whole.value - concordance(table.query("subject != '4'")).value
    )


def test_only_other_subjects_of_the_same_mix_make_pairs():
    visits = pd.DataFrame({"subject": list("aabb"), TIME: [9, 4, 8, 3], EVENT: 1, RISK: [1, 3, 0, 2]})
    assert concordance(visits).value == 0.5
    assert concordance(visits.assign(mix=[0, 1, 0, 1])).value == 0
    assert concordance(visits[:2]) is None and concordance(visits.assign(**{EVENT: 0})) is None


def test_the_brier_score_is_the_peers():
    table = cohort()
    truth, chances = peer(table), curves_in(table)[1]
    expected = metrics.brier_score(truth, truth, chances, TIMES)[1]
    assert squared_errors(table).model.mean(axis=0) == pytest.approx(expected)
    whole = metrics.integrated_brier_score(truth, truth, chances, TIMES)
    assert SurvivalScoring(STUDY).score(table)["integrated_brier"] == pytest.approx(whole)


def test_with_tied_times_one_curve_for_all_scores_its_own_variance():
    table = rounded(cohort())
    shares = kaplan_meier(*outcomes(table), TIMES)
    assert squared_errors(table).kaplan_meier.mean(axis=0) == pytest.approx(shares * (1 - shares))


def test_the_calibration_is_a_cox_model():
    table, risks = cohort(600), np.array([-1.0, 0, 1])
    cox, found = CoxPHSurvivalAnalysis().fit(table[[RISK]].to_numpy(), peer(table)), calibrated(table)
    assert found.slope == pytest.approx(cox.coef_[0], rel=0.01)
    answers = pd.DataFrame(curves(risks, found))
    expected = [curve(TIMES) for curve in cox.predict_survival_function(risks[:, None])]
    assert curves_in(answers)[1] == pytest.approx(np.array(expected), abs=0.01)
    medians = [curve.x[curve.y <= 0.5][0] for curve in cox.predict_survival_function(risks[1:, None])]
    assert np.isnan(answers["median"][0]) and list(answers["median"][1:]) == pytest.approx(medians, rel=0.05)
    assert calibrated(table.assign(**{RISK: -table[RISK]})).slope < 1e-3


def test_a_site_where_events_come_sooner_moves_the_baseline():
    home, there = calibrated(cohort(600)), cohort(300, seed=1)
    scoring = SurvivalScoring(STUDY)
    # Times of a Weibull of shape 1.5 that shrink by 2 ** (2 / 3) have twice the hazard.
    for factor, table in {1: there, 2: there.assign(**{TIME: there[TIME] / 2 ** (2 / 3)})}.items():
        moved = scoring.recalibrated(home, table, None)[1]
        assert baseline_of(moved)[1] == pytest.approx(factor * baseline_of(home)[1], rel=0.2)


def test_intervals_hold_the_truth():
    scoring = SurvivalScoring(STUDY)
    truth, held = scoring.score(cohort(20_000)), []
    for seed in range(1, 151):
        bounds = scoring.intervals(cohort(50, seed))
        held.append([low <= truth[name] <= high for name, (low, high) in bounds.items()])
    assert (np.mean(held, axis=0) > 0.9).all() and (np.mean(held, axis=0) < 1).all()


def test_a_signal_is_learned_and_features_that_only_tell_who_leaves_are_not():
    signal = pd.DataFrame([trial(World(follow_up=15), 150, seed) for seed in range(3)]).mean()
    assert signal["beats chance"] == 1 and signal.filter(like="bias").abs().max() < 0.05
    leaving = World(effect=0, follow_up=15, leaving=1)
    null = pd.DataFrame([trial(leaving, 150, seed) for seed in range(8)]).mean()
    assert null["censored"] > 0.7 and null["beats chance"] == 0
    assert null["on new subjects"] == pytest.approx(0.5, abs=0.02)
