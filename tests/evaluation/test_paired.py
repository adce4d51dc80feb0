import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_1samp
from sklearn.metrics import accuracy_score, f1_score

from benchmarks.repeats import CASES, Rivals, trial
from neurofold.evaluation.paired import with_seeds
from neurofold.evaluation.scoring import OVERALL, mean_level, scoring_of
from neurofold.evaluation.summary import Level
from neurofold.study.schema import Study


def test_without_doubt_over_subjects_the_interval_is_students():
    values = [0.02, 0.1, 0.06]
    expected = tuple(ttest_1samp(values, 0).confidence_interval())
    assert with_seeds((0.06, 0.06), values, (-1, 1)) == pytest.approx(expected)
    assert with_seeds((0.06, 0.06), values, (0, 0.1)) == (0, 0.1)


@pytest.mark.parametrize("name", ["F1, better", "R², better"])
def test_seeds_that_change_nothing_add_no_subjects(name):
    case = CASES[name]
    pair = case.table(40, 0, 0, 0, 0), case.table(40, case.gain, 0, 1, 0)
    one, four = (case.scoring.paired_interval([pair] * count, case.metric) for count in (1, 4))
    assert four == pytest.approx(one)


@pytest.mark.parametrize("case", [Rivals("classes", "f1", 0, 0.6), Rivals("number", "r2", 0, 0.3)])
def test_equal_methods_seem_to_differ_with_one_seed_but_not_with_three(case):
    alarms = trial(case, 400, 40, (1, 3))["excluded"]
    assert alarms[1] > 0.3 and alarms[3] <= 0.1


def test_a_true_gain_is_found_with_several_seeds():
    assert trial(Rivals("classes", "auc", 0.8, 0.2), 400, 5, (5,))["excluded"][5] == 1


def test_a_metric_that_one_seed_cannot_tell_has_no_mean():
    seeds = [
        Level(count=9, metrics={"mae": 1, "r": 0.5}, intervals={"mae": (0.5, 2), "r": (0, 1)}, per_fold={}),
        Level(count=9, metrics={"mae": 3, "r": None}, intervals={"mae": (2, 4)}, per_fold={}),
    ]
    mean = mean_level(seeds, CASES["R², equal"].scoring)
    assert mean.metrics == {"mae": 2, "r": None}
    assert mean.intervals == {"mae": pytest.approx((0, 2 + np.hypot(1, 12.706)), abs=1e-3)}


def test_each_class_is_taken_against_the_rest():
    rng = np.random.default_rng(0)
    labels, scores = rng.integers(3, size=60), rng.dirichlet(np.ones(4), 60)
    table = pd.DataFrame(scores).add_prefix("p").assign(label=labels)
    found = scoring_of(Study.model_validate({"target": "classes"}), "abcd").by_class(table)
    f1 = f1_score(labels, scores.argmax(axis=1), labels=[0, 1, 2], average=None)
    assert [found[name]["f1"] for name in (*"abc", OVERALL)] == pytest.approx([*f1, f1.mean()])
    assert found["b"]["accuracy"] == pytest.approx(accuracy_score(labels == 1, scores.argmax(axis=1) == 1))
    assert set(found["d"].values()) == {None}
