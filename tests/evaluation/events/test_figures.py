import numpy as np
import pytest

from benchmarks.event_intervals import cohort, coverage, patient, table
from neurofold.evaluation.events.figures import RATE, figures, intervals, paired_interval


def test_figures_are_by_subject_and_then_averaged():
    counts = table(list("aabcd"), [1, 3, 1, 0, 0], [1, 1, 1, 0, 0], [0, 2, 0, 3, 0], [1, 1, 1, 1, 1])
    assert figures(counts) == pytest.approx(
        {"sensitivity": (0.5 + 1) / 2, "precision": (0.5 + 1 + 0) / 3, "f1": (0.5 + 1 + 0) / 3, RATE: 4 / 4}
    )


def test_no_false_alarm_has_poissons_bound_and_no_mark_no_sensitivity():
    counts = table(list("abcd"), 0, 0, 0, 0.5)
    assert figures(counts) == {"f1": None, "sensitivity": None, "precision": None, RATE: 0}
    assert intervals(counts) == {RATE: pytest.approx((0, -np.log(0.025) / 2))}


@pytest.mark.parametrize(("draw", "size"), [(cohort, 6), (cohort, 40), (patient, 20)])
def test_the_intervals_hold_the_truth(draw, size):
    assert min(coverage(draw, size, 100).values()) >= 0.92


def test_the_intervals_narrow_with_many_subjects():
    found = intervals(cohort(np.random.default_rng(0), 400))
    assert np.ptp(found["f1"]) < 0.08
    assert found[RATE][1] < 1.6 * found[RATE][0]


@pytest.mark.parametrize("metric", ["f1", RATE])
def test_a_paired_interval_tells_a_worse_model_and_not_an_equal_one(metric):
    rng = np.random.default_rng(0)

    def differ(**worse):
        low, high = paired_interval([(cohort(rng, 30), cohort(rng, 30, **worse))], metric)
        return not low <= 0 <= high

    assert np.mean([differ() for _ in range(60)]) <= 0.07
    assert np.mean([differ(skill=0.3, rate=15) for _ in range(10)]) >= 0.8


def test_pairing_takes_out_what_the_subjects_share():
    first = cohort(np.random.default_rng(0), 200)
    low, high = paired_interval([(first, first.assign(false=first["false"] + 2))])
    assert high < 0
    assert high - low < np.ptp(intervals(first)["f1"]) / 2
