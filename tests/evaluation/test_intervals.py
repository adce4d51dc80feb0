import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, binomtest

from benchmarks.intervals import CASES, coverage
from neurofold.evaluation.intervals import estimates, intervals
from neurofold.evaluation.metrics import Scorer
from neurofold.evaluation.paired import paired_difference, paired_interval
from tests.evaluation.test_metrics import predictions


def cohort(found, size):
    """So many of the patients are found, and every control is right."""
    scores = np.r_[np.where(np.arange(size) < found, 0.9, 0.3), np.full(size, 0.1)]
    return pd.DataFrame(
        {"subject": range(2 * size), "label": np.repeat([1, 0], size), "p0": 1 - scores, "p1": scores}
    )


def test_twelve_of_twelve_is_not_certainty():
    found = intervals(cohort(12, 12))
    assert found["sensitivity"] == pytest.approx((0.025 ** (1 / 12), 1))
    assert all(low < 0.9 and high == 1 for low, high in found.values()) and found["auc"][0] > 0.7


@pytest.mark.parametrize("size", [10, 20])
def test_a_proportion_of_subjects_has_the_exact_interval_and_so_covers_any_truth(size):
    bounds = np.array([intervals(cohort(k, size))["sensitivity"] for k in range(size + 1)])
    np.testing.assert_allclose(
        bounds, [binomtest(k, size).proportion_ci() for k in range(size + 1)], atol=1e-5
    )
    truths = np.linspace(0.01, 0.99, 99)[:, None]
    covered = (bounds[:, 0] <= truths) & (truths <= bounds[:, 1])
    assert (binom.pmf(np.arange(size + 1), size, truths) * covered).sum(axis=1).min() >= 0.95


@pytest.mark.parametrize(
    "case",
    [
        "chance",
        "many rows, 99% right, but a tenth of patients missed",
        "paired, 85% and 97% right",
        "detector, clear events, uneven noise",
    ],
)
def test_coverage_at_ten_subjects_a_class(case):
    found = coverage(CASES[case], (10,), 150)
    assert found["covered"].min() >= 0.92
    assert found["width"].drop(["false_per_hour", "mcc"], level="figure", errors="ignore").max() < 0.75


@pytest.mark.parametrize("classes", [2, 3])
def test_a_subjects_influence_is_the_slope_of_each_metric_in_its_weight(classes):
    table = predictions(classes, 60).assign(subject=np.arange(60) // 5, mix=np.arange(60) // 30)
    scorer, found = Scorer(table), estimates(table)
    moved = scorer.overall(1 + 1e-6 * (table["subject"] == 4).to_numpy())
    for name, estimate in found.items():
        assert estimate.influence["4"] == pytest.approx((moved[name] - estimate.value) / 1e-6, abs=1e-5)
    assert len(found) == 9


def test_models_that_agree_on_a_few_subjects_are_not_shown_to_be_equal():
    first, second = cohort(10, 10), cohort(10, 10).replace({0.9: 0.8, 0.1: 0.2})
    low, high = paired_interval(first, second, "sensitivity")
    assert low == pytest.approx(-high) and high > 0.2
    assert paired_interval(first, second, "sensitivity", confidence=0.8)[1] < high
    assert paired_difference(first, cohort(7, 10), "sensitivity") == pytest.approx(
        (-0.3, 0.021**0.5), abs=1e-5
    )


def test_there_are_none_for_two_subjects_or_when_switched_off():
    assert intervals(cohort(1, 1)) == intervals(cohort(5, 5), 0) == {}
    assert paired_interval(cohort(5, 5), cohort(4, 5), "auc", 0) is None
