import numpy as np
import pandas as pd
import pytest

from benchmarks import alarms
from neurofold.evaluation.service.detector import ALPHA, RISES, Reference, episodes, is_raised, weights_of


def test_the_evidence_is_the_weighted_sum_over_every_start_and_rise():
    events, card = np.random.default_rng(0).random(60) < np.repeat([0.1, 0.8], 30), Reference(5, 35)
    weights, expected = alarms.weights(np.arange(60)), card.expected(events, ALPHA)
    total = np.zeros(60)
    for rise in RISES:
        rate = np.maximum(card.rate + (1 - card.rate) * rise, expected)
        ratios = np.where(events, rate / expected, (1 - rate) / (1 - expected))
        for now in range(60):
            total[now] += sum(weights[start] * ratios[start : now + 1].prod() for start in range(now + 1))
    plain = total / len(RISES) >= 2 / ALPHA
    assert 0 < plain.sum() < 30 and is_raised(events, weights, card).tolist() == plain.tolist()


@pytest.mark.parametrize("cases", [50, 20_000])
def test_a_years_weights_sum_to_at_most_one(cases):
    assert weights_of(pd.Series(pd.date_range("2024-01-03", "2025-01-02", cases, tz="UTC"))).sum() <= 1


@pytest.mark.parametrize("subjects", [alarms.EXACT, 40])
def test_few_steady_clinics_have_an_alarm_and_a_fall_is_found(subjects):
    assert np.isfinite(alarms.accuracy_weeks(300, subjects)).mean() <= 0.05
    assert np.median(alarms.accuracy_weeks(100, subjects, after=0.65, steady=26)) < 10


def test_labels_that_come_out_of_order_keep_the_error_rate():
    assert alarms.late_false_alarms(60, alarms.EXACT) <= 0.05


def test_a_clinic_that_falls_only_to_its_cards_figure_has_none():
    events = np.r_[np.zeros(2000, bool), np.arange(1000) % 7 == 0]
    assert not episodes(events, alarms.weights(np.arange(3000)), Reference.observed(0.15, 40))


def test_an_alarm_ends_when_the_rate_is_back_and_can_be_raised_again():
    events = np.tile(np.repeat([False, True], [100, 30]), 2)
    first, second = episodes(events, alarms.weights(np.arange(260)), Reference.observed(0.15, 100))
    assert (first.began, second.began, second.ended) == (100, 230, None)
    assert first.raised < 110 and 130 < first.ended < 170
