import math

import numpy as np
import pytest

from neurofold.evaluation.events.counts import counts
from neurofold.evaluation.events.figures import figures
from neurofold.evaluation.events.fitting import fit_rule, trade_off
from neurofold.evaluation.events.matching import Matching
from neurofold.evaluation.events.rule import Rule, detected
from tests.evaluation.events.tables import steps

BRIEF = Matching(0, 0, 0.2, 0, 5)


def judged(table, rule, matching):
    return figures(counts(table.assign(answer=detected(table, rule)), matching))


@pytest.mark.parametrize(
    ("cohort", "matching"),
    [({}, Matching()), ({"seconds": 300, "events": 12, "event_s": 1.2, "step_s": 0.1, "effect": 3.5}, BRIEF)],
)
def test_a_fitted_rule_finds_new_subjects_events_where_a_plain_threshold_does_not(cohort, matching):
    rng = np.random.default_rng(0)
    rule, new = fit_rule(steps(rng, **cohort), matching), steps(rng, **cohort)
    assert judged(new, rule, matching)["f1"] > 0.9
    assert judged(new, Rule(), matching)["f1"] < 0.6
    assert judged(steps(rng, **cohort | {"effect": 0}), rule, matching)["f1"] < 0.1


def test_two_events_give_a_rule_with_room_on_both_sides():
    rng = np.random.default_rng(0)
    rule = fit_rule(steps(rng, subjects=1, seconds=1200, events=2, effect=5), Matching())
    assert judged(steps(rng, seconds=20_000, effect=4), rule, Matching())["f1"] == 1


def test_one_endless_detection_is_not_chosen_though_it_would_score_best():
    table = steps(np.random.default_rng(0), subjects=2, events=8, effect=0)
    whole = Matching(split_s=math.inf)
    assert judged(table, Rule(threshold=0), whole)["f1"] == 1
    assert detected(table, fit_rule(table, whole)).mean() < 0.35


def test_without_marks_the_rule_is_plain():
    assert fit_rule(steps(np.random.default_rng(0), subjects=1, events=0), Matching()) == Rule(apart_s=90)


def test_the_trade_off_passes_through_the_folds_own_rules():
    table = steps(np.random.default_rng(0), effect=1.2)
    is_first = table["subject"] < "s2"
    folds = [(table[is_first], Rule(10, 0.11, apart_s=90)), (table[~is_first], Rule(20, 0.09, apart_s=90))]
    curve = trade_off(folds, Matching())
    answered = table.assign(answer=np.concatenate([detected(*fold) for fold in folds]))
    assert curve.loc[0].to_dict() == pytest.approx(figures(counts(answered, Matching())))
    assert curve["sensitivity"].iloc[0] > curve.loc[0, "sensitivity"] > curve["sensitivity"].iloc[-1] == 0
    assert curve["false_per_day"].is_monotonic_decreasing
