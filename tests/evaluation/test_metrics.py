import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as peer

from neurofold.evaluation.audit.drift import drift, outlying
from neurofold.evaluation.intervals import intervals
from neurofold.evaluation.metrics import Scorer, roc, score
from neurofold.evaluation.paired import paired_interval
from neurofold.evaluation.pooling import MaxPooling, MeanPooling, at_level, levels_of, probabilities_in


def predictions(classes, rows=300, seed=0):
    rng = np.random.default_rng(seed)
    labels = np.arange(rows) % classes
    votes = rng.integers(1, 6, (rows, classes)) + 2 * np.eye(classes)[labels]  # Few values, so many ties.
    table = pd.DataFrame(votes / votes.sum(axis=1, keepdims=True)).add_prefix("p")
    return table.assign(label=labels, subject=[f"s{i:03}" for i in range(rows)])


@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("weighted", [False, True])
def test_metrics_equal_scikit_learns(classes, weighted):
    table = predictions(classes)
    weights = np.random.default_rng(1).integers(0, 4, len(table)).astype(float) if weighted else None
    y, p = table["label"], probabilities_in(table).to_numpy()
    answers, each = p.argmax(axis=1), {"sample_weight": weights}
    average, positives = ("binary", [1]) if classes == 2 else ("macro", range(classes))
    assert Scorer(table).overall(weights) == pytest.approx(
        {
            "auc": np.mean([peer.roc_auc_score(y == i, p[:, i], **each) for i in positives]),
            "average_precision": np.mean(
                [peer.average_precision_score(y == i, p[:, i], **each) for i in positives]
            ),
            "specificity": np.mean([peer.recall_score(y != i, answers != i, **each) for i in positives]),
            "accuracy": peer.accuracy_score(y, answers, **each),
            "balanced_accuracy": peer.balanced_accuracy_score(y, answers, **each),
            "sensitivity": peer.recall_score(y, answers, average=average, **each),
            "precision": peer.precision_score(y, answers, average=average, **each),
            "f1": peer.f1_score(y, answers, average=average, **each),
            "mcc": peer.matthews_corrcoef(y, answers, **each),
        }
    )


def test_the_roc_curve_equals_scikit_learns():
    table = predictions(2)
    false, true, _ = peer.roc_curve(table["label"], table["p1"], drop_intermediate=False)
    assert roc(table, 1).false_positive_rate == pytest.approx(false)
    assert roc(table, 1).true_positive_rate == pytest.approx(true)


def test_what_one_class_cannot_tell_is_none():
    found = score(predictions(2).query("label == 0"))
    assert found["auc"] is found["sensitivity"] is None
    assert found["specificity"] == found["accuracy"]


def test_intervals_match_the_binomial_and_do_not_shrink_with_more_segments():
    table = predictions(2)
    accuracy, (low, high) = score(table)["accuracy"], intervals(table, 500, 0)["accuracy"]
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(accuracy * (1 - accuracy) / 300), rel=0.15)
    assert intervals(pd.concat([table] * 10), 500, 0)["accuracy"] == pytest.approx((low, high))


def test_a_paired_interval_sees_a_gain_that_separate_ones_hide():
    table = predictions(2)
    better = table.copy()
    wrong = table.index[(table["label"] == 1) & (table["p1"] <= 0.5)][:8]
    better.loc[wrong, ["p0", "p1"]] = [0.0, 1.0]
    assert paired_interval(table, table, "accuracy", 200, 0) == (0, 0)
    assert paired_interval(table, better, "accuracy", 200, 0)[0] > 0
    assert intervals(better, 200, 0)["accuracy"][0] < score(table)["accuracy"]


def test_pooling_by_hand():
    table = pd.DataFrame(
        {"recording": list("aaabb"), "label": [0, 0, -1, 1, 1], "p1": [0.2, 0.4, 1, 0.9, 0.5], "subject": "s"}
    ).assign(p0=lambda rows: 1 - rows["p1"], channel="", control=False)
    assert levels_of(table, has_subjects=True) == ["segment", "recording"]
    assert list(at_level(MeanPooling(), table, "recording")["p1"]) == pytest.approx([0.3, 0.7])
    assert list(at_level(MaxPooling(), table, "recording")["p1"]) == pytest.approx([0.4, 0.9])
    weighted = at_level(MeanPooling(), table.assign(weight=[3, 1, 1, 1, 0]), "recording")
    assert list(weighted["p1"]) == pytest.approx([0.25, 0.9])


def test_drift_and_outliers_name_what_moved():
    training, new = np.random.default_rng(0).normal(0, 0.05, (2, 40, 7))
    new[:, 0] += 1
    found = drift(new, training)
    assert [name for name, measure in found.items() if measure["p"] < 0.01] == ["amplitude"]
    assert found["amplitude"]["ratio"] == pytest.approx(10, rel=0.1)
    assert [notice.code for notice in outlying(new[0], training)] == ["unusual-amplitude"]
    assert outlying(training[0], training) == []
