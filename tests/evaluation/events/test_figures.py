import numpy as np
import pandas as pd
import pytest

from neurofold.evaluation.events.figures import METRICS, RATE, figures, intervals, paired_interval


def table(subjects, marks, found, false, days):
    index = pd.MultiIndex.from_arrays([subjects, range(len(subjects))], names=["subject", "block"])
    return pd.DataFrame({"marks": marks, "found": found, "false": false, "days": days}, index)


def cohort(rng, size, skill=0.7, rate=3, events=4):
    """Subjects differ much: some are never detected, and a few have most false alarms."""
    days, marks = rng.uniform(0.5, 3, size), rng.poisson(events * rng.lognormal(-0.3, 0.8, size))
    found = rng.binomial(marks, rng.beta(1.5 * skill, 1.5 * (1 - skill), size))
    return table(np.arange(size), marks, found, rng.poisson(days * rate * rng.lognormal(-0.5, 1, size)), days)


def patient(rng, size, skill=0.7, rate=3, events=1):
    """Seizures cluster, and false alarms come in bad nights."""
    marks = rng.poisson(events * rng.gamma(0.7, 1 / 0.7, size))
    found = rng.binomial(marks, rng.beta(4 * skill, 4 * (1 - skill), size))
    return table(np.zeros(size, int), marks, found, rng.poisson(0.25 * rate * rng.gamma(0.5, 2, size)), 0.25)


def coverage(draw, size, repeats, **options):
    rng = np.random.default_rng(0)
    truth = figures(draw(rng, 100_000, **options))
    found = [intervals(draw(rng, size, **options)) for _ in range(repeats)]
    return {m: np.mean([one[m][0] <= truth[m] <= one[m][1] for one in found if m in one]) for m in METRICS}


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
    assert min(coverage(draw, size, 150).values()) >= 0.92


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

    assert np.mean([differ() for _ in range(100)]) <= 0.07
    assert np.mean([differ(skill=0.3, rate=15) for _ in range(20)]) >= 0.8


def test_pairing_takes_out_what_the_subjects_share():
    first = cohort(np.random.default_rng(0), 200)
    low, high = paired_interval([(first, first.assign(false=first["false"] + 2))])
    assert high < 0
    assert high - low < np.ptp(intervals(first)["f1"]) / 2
